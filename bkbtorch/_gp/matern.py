"""The Matérn kernel for any smoothness; GPyTorch has only 0.5, 1.5 and 2.5."""

import functools
import math
from typing import Any

import numpy as np
import torch
from gpytorch.kernels import Kernel
from numpy.typing import NDArray
from torch import Tensor

from bkbtorch._checks import check_positive

# Torch has no Bessel function of general order, so the correlation is a cubic spline in
# log(distance). That runs on any device, has gradients, and is right to about 1e-13.
_LOG_NEAREST = -40.0
_LOG_FARTHEST = 20.0
_KNOTS_PER_UNIT = 1024
_LARGEST_BESSEL_ORDER = 20.0


class GeneralMaternKernel(Kernel):
    """The paper's Matérn kernel, for any smoothness `nu` above 0.

    Other arguments, such as `ard_num_dims` and `active_dims`, are those of GPyTorch's kernels.
    """

    has_lengthscale = True

    def __init__(self, nu: float = 2.5, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.nu = check_positive("nu", nu, "For the limit of infinite nu, use RBFKernel.")

    def forward(
        self,
        x1: Tensor,
        x2: Tensor,
        diag: bool = False,
        last_dim_is_batch: bool = False,
        **params: Any,
    ) -> Tensor:
        if last_dim_is_batch:
            raise ValueError("last_dim_is_batch is not supported. Sum kernels with active_dims.")
        origin = x1.mean(dim=-2, keepdim=True)
        z1, z2 = (x1 - origin) / self.lengthscale, (x2 - origin) / self.lengthscale
        distance = torch.linalg.vector_norm(z1 - z2, dim=-1) if diag else exact_distances(z1, z2)
        return _correlation(distance, self.nu)


def exact_distances(a: Tensor, b: Tensor) -> Tensor:
    """Distances from differences, which do not cancel as the dot-product trick does."""
    return torch.cdist(a, b, compute_mode="donot_use_mm_for_euclid_dist")


def _correlation(distance: Tensor, nu: float) -> Tensor:
    coefficients = _spline(nu, distance.device)
    nearest = math.exp(_LOG_NEAREST)
    position = (distance.double().clamp(min=nearest).log() - _LOG_NEAREST) * _KNOTS_PER_UNIT
    position = position.clamp(0, coefficients.shape[1] - 1)
    knot = position.nan_to_num().long()
    fraction = position - knot
    value = coefficients[0].take(knot)
    for row in coefficients[1:]:
        value = torch.addcmul(row.take(knot), value, fraction)
    return value.masked_fill(distance <= nearest, 1.0).to(distance.dtype)


@functools.lru_cache(maxsize=8)
def _spline(nu: float, device: torch.device) -> Tensor:
    """Each interval's cubic, highest power first: (4, intervals)."""
    from scipy.interpolate import CubicSpline  # Slow to import, and most users never need it.

    knots = np.arange((_LOG_FARTHEST - _LOG_NEAREST) * _KNOTS_PER_UNIT + 1)
    distance = np.exp(_LOG_NEAREST + knots / _KNOTS_PER_UNIT)
    formula = _by_bessel if nu <= _LARGEST_BESSEL_ORDER else _by_gaussian_mixture
    with np.errstate(all="ignore"):
        return torch.from_numpy(CubicSpline(knots, formula(distance, nu)).c).to(device)


def _by_bessel(distance: NDArray[np.float64], nu: float) -> NDArray[np.float64]:
    from scipy.special import kv

    scaled = math.sqrt(2 * nu) * distance
    value = (scaled / 2) ** nu * kv(nu, scaled) * 2 / math.gamma(nu)
    # The factors overflow only where the correlation has long since reached 1 or 0.
    return np.where(np.isfinite(value), value, scaled < 1)


def _by_gaussian_mixture(distance: NDArray[np.float64], nu: float) -> NDArray[np.float64]:
    """Average exp(-distance² / 2t) over t ~ Gamma(nu, 1 / nu), for orders that overflow kv."""
    log_t = np.linspace(-14, 10, 97) / math.sqrt(nu)
    weights = np.exp(nu * (log_t - np.expm1(log_t)))
    gaussians = np.exp(np.outer(distance**2, -0.5 * np.exp(-log_t)))
    return np.asarray(np.average(gaussians, axis=1, weights=weights))
