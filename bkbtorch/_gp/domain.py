"""The candidates under a prior, held on the device that does the work."""

from collections.abc import Iterator

import torch
from torch import Tensor

from bkbtorch._freezing import frozen_copy
from bkbtorch._gp.prior import Mean, Prior, copy_mean
from bkbtorch._gp.transformed import TransformedKernel, check_columns, transform_rows
from bkbtorch._gp.translation import translate
from bkbtorch._memory import tile_entries
from bkbtorch._shard import Shard
from bkbtorch._tensors import as_tensor

# Shares of the largest prior variance.
_RESOLUTION = 1e-12
_ROUNDING_LIMIT = 1e-3


class Domain:
    """All that the posterior needs to know of the candidates, in memory linear in n.

    Attributes:
        shard: Which of the candidates these n are.
        points: (n, width), the candidates as `covariance` takes them.
        prior_mean: (n,).
        prior_variance: (n,), k(x, x).
        noise: λ.
        resolution: The least variance that can be told from zero.
        rounding_limit: A variance further below zero than this is the kernel's fault.
    """

    def __init__(
        self, X: Tensor, prior: Prior, device: torch.device, shard: Shard | None = None
    ) -> None:
        if not isinstance(prior, Prior):
            raise TypeError(
                f"prior must be a bkbtorch.Prior, not {type(prior).__name__}. "
                "Make one with Prior(kernel, noise_std=...)."
            )
        X = X.to(device)
        self.device = device
        self.shard = shard = shard or Shard(len(X))
        self.noise = prior.noise_std * prior.noise_std
        kernel, inputs = prior._kernel, X
        if type(kernel) is TransformedKernel:
            inputs = transform_rows(frozen_copy(kernel.transform, device), X)
            kernel = kernel.base_kernel
        check_columns(inputs, prior._columns)
        box = shard.extremes(inputs)
        self.covariance = translate(kernel, box)
        self.points = X.new_empty((len(X), self.covariance.width), dtype=torch.float64)
        for tile in self.tiles(len(X), self.covariance.width):
            self.points[tile] = self.covariance.embed(inputs[tile].double())
        self.prior_mean = self._evaluate_mean(copy_mean(prior.mean, device), X)
        self.prior_variance = self.covariance.diagonal(self.points)
        largest = self._checked_largest_variance() if len(X) else 0.0
        largest = shard.highest(largest)
        self.resolution = _RESOLUTION * largest
        self.rounding_limit = _ROUNDING_LIMIT * largest

    def __len__(self) -> int:
        return len(self.points)

    def all_indices(self) -> Tensor:
        return torch.arange(len(self), device=self.device)

    def points_at(self, indices: Tensor) -> Tensor:
        """The points of candidates that any process may hold."""
        return self.shard.take(self.points, indices)

    def tiles(self, rows: int, columns: int, least: int = 256) -> Iterator[slice]:
        """Slices of `rows`, of `least` or more, that keep a rows-by-columns array small."""
        step = max(tile_entries(self.device) // max(columns, self.covariance.width), least)
        return (slice(start, min(start + step, rows)) for start in range(0, rows, step))

    def between(self, a: Tensor, b: Tensor) -> Tensor:
        """The kernel matrix of two sets of points, built a tile at a time."""
        matrix = a.new_empty((len(a), len(b)))
        for tile in self.tiles(len(a), len(b)):
            matrix[tile] = self.covariance.between(a[tile], b)
        return matrix

    def residual(self, points: Tensor, whitened: Tensor) -> Tensor:
        """The posterior covariance K - VᵀV of some points, given their Vᵀ."""
        prior = self.between(points, points)
        prior.diagonal().copy_(self.covariance.diagonal(points))
        return prior.addmm_(whitened, whitened.T, alpha=-1)

    def _evaluate_mean(self, mean: Mean, X: Tensor) -> Tensor:
        if not callable(mean):
            return self.points.new_full((), mean).expand(len(X))
        values = self.points.new_empty(len(X))
        for tile in self.tiles(len(X), X.shape[1]):
            rows = X[tile].to(torch.float64, copy=True)
            try:
                part = as_tensor("Its result", mean(rows))
            except (IndexError, RuntimeError, TypeError) as error:
                raise ValueError(
                    f"The prior mean fails on rows of {X.shape[1]} column(s): {error} "
                    "Give a function from (n, d) float64 rows to n values."
                ) from error
            if part.shape not in ((len(rows),), (len(rows), 1)) or not part.isfinite().all():
                raise ValueError(
                    f"The prior mean must give one finite value a row. For {len(rows)} rows, it "
                    f"gave shape {tuple(part.shape)} with {int((~part.isfinite()).sum())} NaN or "
                    "infinite values."
                )
            values[tile] = part.reshape(-1)
        return values

    def _checked_largest_variance(self) -> float:
        extremes = torch.stack([*self.points.aminmax(), *self.prior_variance.aminmax()]).cpu()
        if not extremes.isfinite().all() or extremes[2] < 0:
            raise ValueError(
                "The kernel gives a NaN, infinite or negative variance on these candidates. "
                "Check its length scales and output scale, or rescale X."
            )
        return float(extremes[3])
