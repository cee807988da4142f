"""The posterior, as a Cholesky factor that grows a block at a time."""

import copy

import torch
from torch import Tensor

from bkbtorch._gp.domain import Domain
from bkbtorch._progress import progress_bar

# Rows of L⁻¹ multiplied at once.
_STRIP_ROWS = 128
# Spare room in the factor, and the share of duplicate rows that is worth merging.
_SLACK = 1.2
# Floors on a row's noise, as shares of its prior variance.
SMALLEST_JITTER = 1e-13
LARGEST_JITTER = 1e-5


class Posterior:
    """The GP given where readings were taken. Their values matter only to `mean`.

    m readings of one candidate are a single row with noise λ / m, so the size follows the
    distinct candidates and not the readings.

    Attributes:
        indices: (r,), the candidate of each row, on the CPU.
        counts: (r,), the readings that each row stands for, on the CPU. A reading with
            noise variance v counts as λ / v.
        points: (r, width), the point of each row.
    """

    indices: Tensor
    counts: Tensor
    points: Tensor
    _factor: Tensor
    _inverse: Tensor

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        self._clear()

    def __len__(self) -> int:
        return len(self.indices)

    def copy(self) -> "Posterior":
        other = copy.copy(self)
        other._factor, other._inverse = self._factor.clone(), self._inverse.clone()
        return other

    def add(self, indices: Tensor, counts: Tensor) -> None:
        """Condition on `counts[i]` more readings of candidate `indices[i]`."""
        domain, old, new = self.domain, len(self), len(self) + len(indices)
        points = domain.points_at(indices)
        below = self.solve(points)
        corner = noisy_cholesky(domain, points, below, counts)

        self._reserve(new)
        self._factor[old:new, :old] = below
        self._factor[old:new, old:new] = corner
        del corner
        # Solving against L keeps L⁻¹ accurate as λ nears 0; updating it from itself does not.
        self._inverse[old:new, old:new].fill_diagonal_(1)
        self._inverse[old:new, :new] = torch.linalg.solve_triangular(
            self._factor[:new, :new], self._inverse[old:new, :new], upper=False, left=False
        )
        self.points = torch.cat([self.points, points])
        self.indices = torch.cat([self.indices, indices])
        self.counts = torch.cat([self.counts, counts])

    def merge_duplicates(self) -> bool:
        """Refactor with one row a candidate, if that saves much. True if the rows changed."""
        if len(self) <= _SLACK * len(self.indices.unique()) + _STRIP_ROWS:
            return False
        indices, counts = tally(self.indices, self.counts)
        self._clear()
        self.add(indices, counts)
        return True

    def whiten(self, points: Tensor, start: int = 0) -> Tensor:
        """The rows of V from `start` on, one column a point."""
        size, cross = len(self), self.domain.covariance.between(self.points, points)
        return multiply_lower(self._inverse[:size, :size], cross, start, _STRIP_ROWS)

    def covariance(self, indices: Tensor) -> Tensor:
        """The dense posterior covariance of a few candidates."""
        points = self.domain.points_at(indices)
        whitened = self.whiten(points).T if len(self) else points[:, :0]
        return self.domain.residual(points, whitened)

    def mean(self, indices: Tensor, averages: Tensor) -> Tensor:
        """The posterior mean of candidates, given the average reading of each row."""
        domain, size = self.domain, len(self)
        mean = domain.prior_mean[indices]
        if size == 0:
            return mean
        residuals = (averages.to(mean) - domain.shard.take(domain.prior_mean, self.indices))[
            :, None
        ]
        weights = torch.cholesky_solve(residuals, self._factor[:size, :size])[:, 0]
        with progress_bar("predicting", len(indices), "candidate") as advance:
            for tile in domain.tiles(len(indices), size):
                points = domain.points.index_select(0, indices[tile])
                mean[tile].addmv_(domain.covariance.between(points, self.points), weights)
                advance(len(points))
        return mean

    def solve(self, points: Tensor) -> Tensor:
        """Vᵀ by substitution: slower than `whiten`, but accurate enough to extend L."""
        size = len(self)
        if size == 0:
            return points[:, :0]
        cross = self.domain.between(points, self.points)
        solved: Tensor = torch.linalg.solve_triangular(
            self._factor[:size, :size].T, cross, upper=True, left=False
        )
        return solved

    def _reserve(self, size: int) -> None:
        capacity = len(self._factor)
        if size > capacity:
            extra = max(size, int(_SLACK * capacity)) - capacity
            self._factor = torch.nn.functional.pad(self._factor, (0, extra, 0, extra))
            self._inverse = torch.nn.functional.pad(self._inverse, (0, extra, 0, extra))

    def _clear(self) -> None:
        self.indices = torch.empty(0, dtype=torch.int64, device="cpu")
        self.counts = torch.empty(0, dtype=torch.int64, device="cpu")
        self.points = self.domain.points[:0]
        self._factor = self.points.new_empty((0, 0))
        self._inverse = self.points.new_empty((0, 0))


def multiply_lower(lower: Tensor, other: Tensor, start: int, height: int) -> Tensor:
    """Rows from `start` on of a lower triangle times `other`, in strips that skip most zeros."""
    size = lower.shape[-2]
    product = other.new_empty((*other.shape[:-2], size - start, other.shape[-1]))
    for top in range(start, size, height):
        end = min(top + height, size)
        strip = product[..., top - start : end - start, :]
        torch.matmul(lower[..., top:end, :end], other[..., :end, :], out=strip)
    return product


def tally(indices: Tensor, amounts: Tensor) -> tuple[Tensor, Tensor]:
    """The distinct indices and the total amount of each, in order of first appearance.

    Greedy picks are best kept in order: the first few then explain most of the variance.
    """
    distinct, group = indices.unique(return_inverse=True)
    positions = torch.arange(len(indices), device=indices.device)
    first = torch.full_like(distinct, len(indices)).scatter_reduce_(0, group, positions, "amin")
    order = first.argsort()
    return distinct[order], amounts.new_zeros(len(distinct)).index_add_(0, group, amounts)[order]


def average(indices: Tensor, values: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The distinct indices as `tally` orders them, and the count and average of their values."""
    distinct, counts = tally(indices, torch.ones_like(indices))
    return distinct, counts, tally(indices, values)[1] / counts


def noisy_cholesky(domain: Domain, points: Tensor, whitened: Tensor, counts: Tensor) -> Tensor:
    """Factor K - VᵀV + diag(λ / counts), raising noise that is too small to survive rounding."""
    covariance = domain.residual(points, whitened)
    noise = domain.noise / counts.to(points, non_blocking=True)
    prior_variance = domain.covariance.diagonal(points)
    variance = covariance.diagonal().clone()
    jitter = SMALLEST_JITTER
    while jitter <= LARGEST_JITTER:
        floor = (jitter * prior_variance).clamp_(min=torch.finfo(torch.float64).tiny)
        covariance.diagonal().copy_(variance + torch.maximum(noise, floor))
        factor: Tensor
        factor, failure = torch.linalg.cholesky_ex(covariance)
        if not failure:
            return factor
        jitter *= 10
    raise invalid_kernel_error()


def invalid_kernel_error() -> ValueError:
    return ValueError(
        "The kernel is not a valid covariance on these candidates: its matrix holds NaN or is not "
        "positive semi-definite. Check its parameters, or use another kernel."
    )
