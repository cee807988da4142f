"""From a tree of GPyTorch kernels to the fastest covariance that equals it."""

import math

import torch
from gpytorch import kernels
from torch import Tensor

from bkbtorch._freezing import frozen_copy
from bkbtorch._gp.covariance import Combination, Covariance, Hamming, PublicCall, Radial
from bkbtorch._gp.matern import GeneralMaternKernel

# Types are matched exactly throughout: a subclass may compute anything.
_MATERN = (kernels.MaternKernel, GeneralMaternKernel)
# Known by name, because importing BoTorch changes GPyTorch's settings.
_CATEGORICAL = ("botorch.models.kernels.categorical", "CategoricalKernel")
# Centring these changes no value, and stops their distances cancelling on data like timestamps.
# `is_stationary` cannot be used, as it is true of any kernel that has a length scale.
_SHIFT_INVARIANT = (
    kernels.CosineKernel,
    kernels.PeriodicKernel,
    kernels.PiecewisePolynomialKernel,
    kernels.RQKernel,
    kernels.SpectralMixtureKernel,
)


def translate(kernel: kernels.Kernel, box: Tensor) -> Covariance:
    """The covariance of `kernel` on candidates that lie between the two rows of `box`."""
    every_column = torch.arange(box.shape[1], device=box.device)
    return _translate(kernel, box, _active_columns(kernel, every_column), scale=1.0)


def _translate(kernel: kernels.Kernel, box: Tensor, columns: Tensor, scale: float) -> Covariance:
    """`columns` already reflects the kernel's own `active_dims`."""
    kind = type(kernel)
    if kind is kernels.ScaleKernel:
        # It takes over its base's active_dims, so they must not apply twice.
        return _translate(kernel.base_kernel, box, columns, scale * float(kernel.outputscale))
    if kind in (kernels.AdditiveKernel, kernels.ProductKernel):
        parts = [
            _translate(part, box, _active_columns(part, columns), 1.0) for part in kernel.kernels
        ]
        combine = Tensor.add_ if kind is kernels.AdditiveKernel else Tensor.mul_
        return Combination(parts, combine, scale)

    _check_dimension(kernel, len(columns))
    if kind is kernels.RBFKernel or (kind in _MATERN and kernel.nu in (0.5, 1.5, 2.5)):
        nu = math.inf if kind is kernels.RBFKernel else kernel.nu
        return Radial(nu, kernel.lengthscale.to(box), scale, box, columns)
    if (kind.__module__, kind.__name__) == _CATEGORICAL:
        return Hamming(kernel.lengthscale.to(box), scale, columns)

    # One object may stand at several places in the tree, so change only a copy.
    kernel = frozen_copy(kernel, "cpu")
    kernel.active_dims = None
    _try_out(kernel, box[:, columns].cpu())
    for part in kernel.modules():
        if isinstance(part, kernels.GridInterpolationKernel):
            part.grid_is_dynamic = False  # It now covers X, and must not move between tiles.
    origin = box[:, columns].mean(dim=0) if kind in _SHIFT_INVARIANT else box.new_zeros(())
    call = PublicCall(frozen_copy(kernel, box.device), columns, origin)
    return call if scale == 1 else Combination([call], Tensor.add_, scale)


def _active_columns(kernel: kernels.Kernel, columns: Tensor) -> Tensor:
    if kernel.active_dims is None:
        return columns
    wanted = kernel.active_dims.reshape(-1).tolist()
    if not wanted or not all(-len(columns) <= column < len(columns) for column in wanted):
        raise ValueError(
            f"{type(kernel).__name__} has active_dims={wanted}, but its input has dimension "
            f"{len(columns)}. Use column numbers from 0 to {len(columns) - 1}."
        )
    return columns[wanted]


def _check_dimension(kernel: kernels.Kernel, dimension: int) -> None:
    # GPyTorch checks this only in debug mode, which importing BoTorch turns off.
    if kernel.ard_num_dims not in (None, dimension):
        raise ValueError(
            f"{type(kernel).__name__} was made for dimension {kernel.ard_num_dims}, but is given "
            f"{dimension} column(s) of X. Make it with ard_num_dims={dimension}, or choose its "
            "columns with active_dims."
        )


def _try_out(kernel: kernels.Kernel, points: Tensor) -> None:
    """Call the kernel once, so that a misfit is reported before any work is done."""
    name = type(kernel).__name__
    # Some kernels, such as RFFKernel, draw random weights on their first call.
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(0)
        try:
            shape = kernel(points, points).to_dense().shape
        except (RuntimeError, IndexError, ValueError) as error:
            raise ValueError(
                f"{name} cannot be evaluated on {points.shape[1]} column(s) of X: {error} "
                "Check the kernel's dimension and the range of inputs that it accepts."
            ) from error
    if shape != (len(points), len(points)):
        raise ValueError(
            f"{name} gives several outputs for each candidate. Use a single-output kernel."
        )
