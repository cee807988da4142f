"""Functions drawn from a prior, and one made to show what robustness is for."""

import torch
from gpytorch.kernels import RBFKernel
from torch import Tensor

from bkbtorch import domains
from bkbtorch._checks import check_count, check_integer, check_non_negative
from bkbtorch._gp.domain import Domain
from bkbtorch._gp.posterior import invalid_kernel_error
from bkbtorch._gp.prior import Prior
from bkbtorch._memory import check_bytes
from bkbtorch._random import generator
from bkbtorch._tensors import Array, as_candidates, label_rows, resolve_device
from bkbtorch.problems._problem import Problem

_MOST_POINTS_DRAWN = 20_000
# Shares of the prior variance. Smooth kernels are singular to rounding on a fine grid.
_JITTERS = (1e-10, 1e-8, 1e-6)


def gp_draw(X: Array, prior: Prior, *, seed: int = 0) -> Problem:
    """An exact draw from `prior` on a grid, or on any set of up to 20,000 rows."""
    X = as_candidates(X)
    stream = generator(check_integer("seed", seed), "draw")
    remedy = "Use fewer rows, or rkhs_function, which takes any number."
    if len(X) > _MOST_POINTS_DRAWN:
        raise ValueError(
            f"A draw factors the whole kernel matrix, so it takes at most {_MOST_POINTS_DRAWN:,} "
            f"rows, not {len(X):,}. {remedy}"
        )
    device = resolve_device(None, X)
    check_bytes(f"A draw on {len(X):,} rows", remedy, 24 * len(X) ** 2, device)
    domain = Domain(X, prior, device)
    gram = domain.between(domain.points, domain.points)
    for jitter in _JITTERS:
        gram.diagonal().copy_(domain.prior_variance + jitter * domain.prior_variance.max())
        factor, failure = torch.linalg.cholesky_ex(gram)
        if not failure:
            draw = domain.prior_mean + factor @ _normal(len(X), stream, domain.device)
            return Problem(X, _one_value_a_point(X, draw), prior.noise_std, seed=seed, prior=prior)
    raise invalid_kernel_error()


def rkhs_function(
    X: Array, prior: Prior, rkhs_norm: float = 1.0, *, anchors: int = 30, seed: int = 0
) -> Problem:
    """The prior's mean plus Σ w_j k(x, x_j), with random weights scaled to an exact RKHS norm.

    Args:
        anchors: How many random rows x_j to use.
    """
    X, rkhs_norm = as_candidates(X), check_non_negative("rkhs_norm", rkhs_norm)
    stream = generator(check_integer("seed", seed), "draw")
    domain = Domain(X, prior, resolve_device(None, X))
    rows = torch.randperm(len(X), generator=stream, device="cpu")[: check_count("anchors", anchors)]
    points, weights = domain.points[rows], _normal(len(rows), stream, domain.device)
    tiles = domain.tiles(len(X), len(rows))
    shape = torch.cat([domain.between(domain.points[tile], points) @ weights for tile in tiles])
    norm = (shape[rows] @ weights).sqrt()
    if not norm > 0:
        raise invalid_kernel_error()
    values = _one_value_a_point(X, domain.prior_mean + rkhs_norm / norm * shape)
    return Problem(X, values, prior.noise_std, seed=seed, prior=prior, rkhs_norm=rkhs_norm)


def spike_and_plateau(*, noise_std: float = 0.02, seed: int = 0) -> Problem:
    """On 101 points from 0 to 1, a spike of height 1 at 0.2 and a wide bump of 0.7 at 0.7.

    The spike is best, but under `Ball(0.055)` the bump is.
    """
    X = domains.grid(0, 1, 101)
    spike, plateau = (X - 0.2) / 0.02, (X - 0.7) / 0.15
    values = (-spike.square() / 2).exp() + 0.7 * (-plateau.square() / 2).exp()
    with X.device:  # GPyTorch would follow the caller's default device.
        kernel = RBFKernel().double()
    kernel.lengthscale = X.new_tensor(0.02)
    return Problem(X, values, noise_std, seed=seed, prior=Prior(kernel, noise_std))


def _one_value_a_point(X: Tensor, values: Tensor) -> Tensor:
    """Jitter and rounding would leave equal rows with values that differ a little."""
    labels = label_rows(X.to(values.device))
    return values.scatter_reduce(0, labels, values, "amax", include_self=False)[labels]


def _normal(size: int, stream: torch.Generator, device: torch.device) -> Tensor:
    return torch.randn(size, generator=stream, dtype=torch.float64, device="cpu").to(device)
