"""Confidence bounds on each centre's worst case, and the elimination that they drive."""

import math

import torch
from torch import Tensor

from bkbtorch._engine.bounds import Fit, find_highest
from bkbtorch._perturbations.neighbourhoods import Neighbourhoods


class WorstCaseBounds:
    """The least mean, LCB and UCB within each set of `neighbourhoods`.

    Attributes:
        mean: The least signed posterior mean of each set.
    """

    def __init__(self, fit: Fit, neighbourhoods: Neighbourhoods) -> None:
        self._neighbourhoods = neighbourhoods
        self._bounds = fit(neighbourhoods.points)
        self.mean = neighbourhoods.minimum(self._bounds.mean)

    def interval(self, sets: Tensor) -> tuple[Tensor, Tensor]:
        """min LCB and min UCB of some sets."""
        part = self._neighbourhoods.take(sets)
        lower, upper = self._at_points(part)
        return part.minimum(lower), part.minimum(upper)

    def highest_lower(self) -> tuple[float, int]:
        """The highest min LCB, and its set."""
        return find_highest(self.mean, lambda sets: self.interval(sets)[0])

    def whose_upper_reaches(self, level: float) -> Neighbourhoods:
        """The sets with min UCB ≥ level."""
        every, reaches = self._neighbourhoods, self._bounds.upper_reaches(level)
        if reaches.all():
            return every
        falls_short = every.total(every.by_member(~reaches)) > 0
        return every.take((~falls_short).nonzero()[:, 0])

    def possible_worst_cases(self, part: Neighbourhoods) -> Neighbourhoods:
        """Some of the sets, keeping only members with LCB ≤ their set's min UCB."""
        lower, upper = self._at_points(part)
        return part.keep_members(part.by_member(lower) <= part.spread(part.minimum(upper)))

    def highest_upper_by_row(self, favoured: Tensor | None = None) -> Tensor:
        """For each row, the highest min UCB of the sets that hold it. `favoured` sets have ∞."""
        every = self._neighbourhoods
        upper = every.minimum(self._at_points(every)[1])
        if favoured is not None:
            upper[favoured] = math.inf
        return every.highest_by_row(every.spread(upper))

    def promise_of_members(self) -> Tensor:
        """Each member's set's min UCB, less the height of the member's LCB above the min LCB."""
        every = self._neighbourhoods
        lower, upper = self._at_points(every)
        both = every.minimum(upper) + every.minimum(lower)
        return every.spread(both) - every.by_member(lower)

    def _at_points(self, part: Neighbourhoods) -> tuple[Tensor, Tensor]:
        return self._bounds.interval(torch.searchsorted(self._neighbourhoods.points, part.points))
