"""One round of elimination under a fitted model."""

from functools import partial

import torch
from torch import Tensor

from bkbtorch._engine.bounds import ConfidenceBounds
from bkbtorch._engine.worst_case import WorstCaseBounds
from bkbtorch._perturbations.neighbourhoods import Neighbourhoods
from bkbtorch.acquisition._belief import Belief


class Verdict:
    """Which choices are worth measuring.

    A choice's promise is its UCB. Under a perturbation, it is the highest min UCB of the centres
    that reach it. Either way, the choice is explored if its promise reaches `level`.

    Attributes:
        level: The best lower bound.
        explored: A mask of the survivors, or of the points that they may be perturbed to.
    """

    def __init__(self, belief: Belief, beta: float, neighbourhoods: Neighbourhoods | None) -> None:
        fit = partial(belief.bounds, beta=beta)
        self._choices = belief.choices
        self._bounds: ConfidenceBounds | WorstCaseBounds
        if neighbourhoods is None:
            self._bounds = fit(belief.choices)
            self.level, _ = self._bounds.highest_lower()
            self.explored = self._bounds.upper_reaches(self.level)
        else:
            self._bounds = WorstCaseBounds(fit, neighbourhoods)
            self.level, _ = self._bounds.highest_lower()
            self.explored = torch.zeros_like(belief.choices, dtype=torch.bool)
            self.explored[self._bounds.whose_upper_reaches(self.level).points] = True

    def promise(self) -> Tensor:
        if isinstance(self._bounds, WorstCaseBounds):
            return self._bounds.highest_upper_by_row()
        return self._bounds.interval(self._choices)[1]

    def next_best(self, on_offer: Tensor, count: int) -> Tensor:
        """The `count` most promising choices in a mask that are not explored, best first."""
        wanted = on_offer & ~self.explored
        if isinstance(self._bounds, WorstCaseBounds):
            ranked = self.promise().argsort(descending=True, stable=True)
        else:
            ranked = self._bounds.highest_uppers(count + int((~wanted).sum()))
        return ranked[wanted[ranked]][:count]
