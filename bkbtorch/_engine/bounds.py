"""Confidence bounds, exact wherever they decide something and loose elsewhere."""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from bkbtorch._gp.domain import Domain
from bkbtorch._gp.posterior import Posterior, average
from bkbtorch._gp.variances import LazyVariances
from bkbtorch._progress import progress_bar

_FIRST_CHUNK = 256
_LARGEST_CHUNK = 2**16
# Shares of the posterior's rows to try. The cost is quadratic, so early verdicts are cheap.
_STAGES = (0.0, 0.25, 0.5, 1.0)


def condition(domain: Domain, indices: Tensor, values: Tensor) -> tuple[Posterior, Tensor]:
    """The posterior given readings, and each of its rows' average. NaN readings are left out."""
    succeeded = ~values.isnan()
    distinct, counts, averages = average(indices[succeeded], values[succeeded])
    posterior = Posterior(domain)
    if len(distinct):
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
        self._rows = len(posterior)
        self._root_beta = math.sqrt(beta)

    def radius(self, slots: Tensor, rows: int | None = None) -> Tensor:
        """√β·sd. Given only the first `rows` rows of the posterior, an upper bound on that."""
        return self._root_beta * self._variances.refresh(slots, rows).sqrt()

    def interval(self, slots: Tensor) -> tuple[Tensor, Tensor]:
        """LCB and UCB."""
        mean, radius = self.mean[slots], self.radius(slots)
        return mean - radius, mean + radius

    def highest_lower(self) -> tuple[float, int]:
        """max LCB and its slot."""
        return find_highest(self.mean, lambda slots: self.interval(slots)[0])

    def upper_reaches(self, level: float) -> Tensor:
        """A mask of UCB ≥ level. Only slots whose mean falls short need a variance."""
        reaches = self.mean >= level
        undecided = (~reaches).nonzero()[:, 0]
        with progress_bar("eliminating", len(undecided), "candidate") as advance:
            for chunk in undecided.split(_LARGEST_CHUNK):
                slots = chunk
                for share in _STAGES:
                    upper = self.mean[slots] + self.radius(slots, int(share * self._rows))
                    slots = slots[upper >= level]
                reaches[slots] = True
                advance(len(chunk))
        return reaches

    def highest_uppers(self, count: int) -> Tensor:
        """The `count` slots of highest UCB, best first."""
        leaders = self.mean.topk(count).indices
        level = float(self.interval(leaders)[1].min())
        slots = self.upper_reaches(level).nonzero()[:, 0]
        _, upper = self.interval(slots)
        return slots[upper.argsort(descending=True, stable=True)[:count]]


# A posterior that has been factored once, as a function from indices to their bounds.
Fit = Callable[[Tensor], ConfidenceBounds]
