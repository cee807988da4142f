"""What AutoBPE judges a candidate by: its own value, or that of its worst perturbation.

`centers` are the sorted rows to be judged, and `free` masks the rows that may still be measured.
"""

import torch
from torch import Tensor

from bkbtorch._engine.bounds import ConfidenceBounds, Fit
from bkbtorch._engine.ties import tie_weights
from bkbtorch._engine.worst_case import WorstCaseBounds
from bkbtorch._learning.ranking import RANKING_SDS, rank_rows
from bkbtorch._learning.surrogate import Surrogate
from bkbtorch._optimizers.estimates import Estimate, estimate
from bkbtorch._perturbations.neighbourhoods import Neighbourhoods


class OwnValue:
    """A row is promising if its upper bound is high."""

    def __init__(self, seed: int) -> None:
        self._seed = seed

    def rank(
        self, model: Surrogate, centers: Tensor, free: Tensor, count: int
    ) -> tuple[Tensor, Tensor]:
        """The `count` most promising free rows, best first, and the centres that they serve."""
        rows = centers[free[centers]]
        bounds = model.bounds(RANKING_SDS)(rows)
        # Levels that were never measured tie, and the first of them would always win.
        bounds.mean += tie_weights(rows, self._seed) - 1
        rows = rank_rows(
            model.posterior,
            rows,
            count,
            self._seed,
            highest=bounds.highest_uppers,
            score=lambda slots: bounds.interval(slots)[1],
        )
        return rows, rows

    def contenders(self, fit: Fit, centers: Tensor) -> Tensor:
        """Those that the paper's rule would keep."""
        bounds = fit(centers)
        return centers[bounds.upper_reaches(bounds.highest_lower()[0])]

    def leaders(self, fit: Fit, measured: Tensor, count: int) -> Tensor:
        """The rows to recommend, best first: of those measured, the highest lower bounds."""
        return measured[_highest_lowers(fit(measured), count)]

    def estimate(self, fit: Fit, center: Tensor) -> Estimate:
        return estimate(fit(center), center, 0)

    def centers_of(self, picks: Tensor, centers: Tensor) -> Tensor:
        return picks


class WorstCase:
    """A row is promising if it may well be the worst case of a centre whose upper bound is high."""

    def __init__(self, neighbourhoods: Neighbourhoods, seed: int) -> None:
        self.neighbourhoods, self._seed = neighbourhoods, seed

    def rank(
        self, model: Surrogate, centers: Tensor, free: Tensor, count: int
    ) -> tuple[Tensor, Tensor]:
        sets = self.neighbourhoods.around(centers)
        members = sets.members.long()
        promise = WorstCaseBounds(model.bounds(RANKING_SDS), sets).promise_of_members()
        by_row = sets.highest_by_row(promise)
        rows = sets.points[free[sets.points]]
        scores = by_row[rows] + (tie_weights(rows, self._seed) - 1)
        rows = rank_rows(
            model.posterior,
            rows,
            count,
            self._seed,
            highest=lambda k: scores.topk(k).indices,
            score=scores.take,
        )
        chosen = torch.zeros_like(free).index_fill_(0, rows, True)
        is_served = sets.total(chosen[members] & (promise == by_row[members])) > 0
        return rows, sets.centers[is_served[sets.set_of]]

    def contenders(self, fit: Fit, centers: Tensor) -> Tensor:
        bounds = WorstCaseBounds(fit, self.neighbourhoods.around(centers))
        return bounds.whose_upper_reaches(bounds.highest_lower()[0]).centers

    def leaders(self, fit: Fit, measured: Tensor, count: int) -> Tensor:
        """Any centre will do, as it is judged by its perturbations."""
        every = self.neighbourhoods
        return every.first_centers()[_highest_lowers(WorstCaseBounds(fit, every), count)]

    def estimate(self, fit: Fit, center: Tensor) -> Estimate:
        return estimate(WorstCaseBounds(fit, self.neighbourhoods.around(center)), center, 0)

    def centers_of(self, picks: Tensor, centers: Tensor) -> Tensor:
        return self.neighbourhoods.around(centers).centers_of(picks.to(centers.device)).cpu()


def _highest_lowers(bounds: ConfidenceBounds | WorstCaseBounds, count: int) -> Tensor:
    """Their slots, best first."""
    if count == 1:
        return torch.tensor([bounds.highest_lower()[1]], device=bounds.mean.device)
    hopefuls = bounds.mean.topk(min(count, len(bounds.mean))).indices
    # A lower bound lies below its mean, so other slots need no variance.
    slots = (bounds.mean >= bounds.interval(hopefuls)[0].min()).nonzero()[:, 0]
    return slots[bounds.interval(slots)[0].argsort(descending=True, stable=True)[:count]]
