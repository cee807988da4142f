"""What the user believes about the objective before any result."""

import copy

import torch
from gpytorch.kernels import Kernel

from bkbtorch._checks import check_number, check_positive


class Prior:
    """A Gaussian process prior, in the units of the candidates and of the results.

    Args:
        kernel: Any single-output GPyTorch kernel. It is copied, so later changes to it
            have no effect here.
        noise_std: Standard deviation of one reading's noise.
        mean: The value expected of a candidate before any result.
    """

    def __init__(self, kernel: Kernel, noise_std: float = 0.02, mean: float = 0.0) -> None:
        if not isinstance(kernel, Kernel):
            raise TypeError(
                "kernel must be a GPyTorch kernel such as gpytorch.kernels.RBFKernel(), "
                f"not {kernel!r}."
            )
        if kernel.batch_shape:
            raise ValueError(
                f"The kernel has batch shape {tuple(kernel.batch_shape)}, so it describes several "
                "functions. Pass one of them, such as kernel[0]."
            )
        self._noise_std = check_positive(
            "noise_std", noise_std, "For exact readings, use a small value such as 1e-6."
        )
        self._mean = check_number("mean", mean)
        self._kernel = copy.deepcopy(kernel).to("cpu", torch.float64).requires_grad_(False).eval()

    @property
    def kernel(self) -> Kernel:
        """A float64 copy of the kernel. To change the kernel, make a new prior."""
        return copy.deepcopy(self._kernel)

    @property
    def noise_std(self) -> float:
        return self._noise_std

    @property
    def mean(self) -> float:
        return self._mean

    def __repr__(self) -> str:
        kernel = type(self._kernel).__name__
        return f"Prior({kernel}, noise_std={self.noise_std:g}, mean={self.mean:g})"
