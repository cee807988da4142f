"""Confidence bounds, exact wherever they decide something and loose elsewhere."""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from bkbtorch._gp.domain import Domain
from bkbtorch._gp.nearby import nearby_bounds, order_by_place
from bkbtorch._gp.posterior import Posterior, average
from bkbtorch._gp.variances import LazyVariances
from bkbtorch._progress import progress_bar

_ALL = slice(None)
_FIRST_CHUNK = 256
_LARGEST_CHUNK = 2**16
# With fewer rows in the posterior, or fewer kernel values in all, screening saves nothing.
_FEWEST_ROWS_TO_SCREEN = 64
_FEWEST_ENTRIES_TO_SCREEN = 2**18


def condition(domain: Domain, indices: Tensor, values: Tensor) -> tuple[Posterior, Tensor]:
    """The posterior given readings, and each of its rows' average. NaN readings are left out."""
    posterior, succeeded = Posterior(domain), ~values.isnan()
    if not succeeded.any():
        return posterior, values[:0]
    distinct, counts, averages = average(indices[succeeded], values[succeeded])
    posterior.add(distinct, counts)
    return posterior, averages


def find_highest(ceilings: Tensor, evaluate: Callable[[Tensor], Tensor]) -> tuple[float, int]:
    """The highest value and its slot. A slot is evaluated only if its ceiling tops the best yet."""
    waiting = torch.arange(len(ceilings), device=ceilings.device)
    best, slot, step = -math.inf, 0, _FIRST_CHUNK
    with progress_bar("bounding", len(waiting), "candidate") as advance:
        while before := len(waiting):
            hopes = ceilings[waiting]
            top = hopes.topk(min(step, before), sorted=False).indices
            leaders = waiting[top]
            value, position = evaluate(leaders).max(dim=0)
            best, slot = max((best, slot), (float(value), int(leaders[position])))
            hopes[top] = -math.inf
            waiting = waiting[hopes > best]
            step = min(4 * step, _LARGEST_CHUNK)
            advance(before - len(waiting))
    return best, slot


class ConfidenceBounds:
    """mean ± √β·sd on a set of candidates, signed so that higher is better.

    A `slot` is a position in `indices`.

    Attributes:
        mean: The signed posterior mean of each slot.
    """

    def __init__(
        self, posterior: Posterior, averages: Tensor, indices: Tensor, beta: float, sign: int
    ) -> None:
        self.mean = posterior.mean(indices, averages).mul_(sign)
        if not self.mean.isfinite().all():
            raise ValueError(
                "The posterior mean is not finite. Rescale very large results, and check that "
                "the kernel gives no NaN on these candidates."
            )
        self._variances = LazyVariances(posterior, indices)
        self._posterior, self._indices = posterior, indices
        self._root_beta = math.sqrt(beta)

    def interval(self, slots: Tensor) -> tuple[Tensor, Tensor]:
        """LCB and UCB."""
        mean, radius = self.mean[slots], self._root_beta * self._variances.refresh(slots).sqrt()
        return mean - radius, mean + radius

    def highest_lower(self) -> tuple[float, int]:
        """max LCB and its slot."""
        return find_highest(self.mean, lambda slots: self.interval(slots)[0])

    def upper_reaches(self, level: float) -> Tensor:
        """A mask of UCB ≥ level. Only slots whose mean falls short need a variance."""
        reaches = self.mean >= level
        undecided = (~reaches & self._could_reach(level, self._variances.bound)).nonzero()[:, 0]
        rows = len(self._posterior)
        screens = (
            rows >= _FEWEST_ROWS_TO_SCREEN and rows * len(undecided) >= _FEWEST_ENTRIES_TO_SCREEN
        )
        if screens:
            undecided = undecided[order_by_place(self._posterior.domain, self._indices[undecided])]
        with progress_bar("eliminating", len(undecided), "candidate") as advance:
            for chunk in undecided.split(_LARGEST_CHUNK) if len(undecided) else ():
                slots = chunk
                if screens:
                    ceilings = nearby_bounds(self._posterior, self._indices[slots])
                    slots = slots[self._could_reach(level, ceilings, slots)]
                reaches[slots] = self.interval(slots)[1] >= level
                advance(len(chunk))
        return reaches

    def highest_uppers(self, count: int) -> Tensor:
        """The `count` slots of highest UCB, best first."""
        leaders = self.mean.topk(count).indices
        level = float(self.interval(leaders)[1].min())
        slots = self.upper_reaches(level).nonzero()[:, 0]
        _, upper = self.interval(slots)
        return slots[upper.argsort(descending=True, stable=True)[:count]]

    def _could_reach(self, level: float, ceilings: Tensor, slots: Tensor | slice = _ALL) -> Tensor:
        """A mask of the slots whose UCB would reach `level` if their variances were `ceilings`."""
        return self.mean[slots] + self._root_beta * ceilings.sqrt() >= level


# A posterior that has been factored once, as a function from indices to their bounds.
Fit = Callable[[Tensor], ConfidenceBounds]
