"""What the user believes about the objective before any result."""

import copy
from collections.abc import Callable
from typing import TYPE_CHECKING, Self

import torch
from gpytorch.kernels import Kernel
from torch import Tensor

from bkbtorch._checks import check_number, check_positive
from bkbtorch._freezing import frozen_copy

if TYPE_CHECKING:
    from botorch.models.model import Model

Mean = float | Callable[[Tensor], Tensor]


class Prior:
    """A Gaussian process prior, in the units of the candidates and of the results.

    Args:
        kernel: Any single-output GPyTorch kernel. It is copied, so later changes to it
            have no effect here.
        noise_std: Standard deviation of one reading's noise.
        mean: The value expected of a candidate before any result: a number, or a function from
            (n, d) float64 rows to n values. A torch module, such as a GPyTorch mean, is copied.
    """

    # Set by `from_model`: how many columns the kernel takes, after any input transform.
    _columns: int | None = None

    def __init__(self, kernel: Kernel, noise_std: float = 0.02, mean: Mean = 0.0) -> None:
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
        self._mean = copy_mean(mean, "cpu") if callable(mean) else check_number("mean", mean)
        self._kernel = frozen_copy(kernel, "cpu")

    @classmethod
    def from_model(cls, model: "Model") -> Self:
        """The kernel, mean and noise of a BoTorch GP, in the units of its train_X and train_Y.

        The prior is not conditioned on the model's data, and the model is not changed. Where
        each training row has its own noise variance, new readings have the mean of those.
        """
        from bkbtorch._models.priors import read_prior

        kernel, noise_std, mean, columns = read_prior(model)
        prior = cls(kernel, noise_std, mean)
        prior._columns = columns
        return prior

    @property
    def kernel(self) -> Kernel:
        """A float64 copy of the kernel. To change the kernel, make a new prior."""
        with torch.device("cpu"):  # Some kernels copy themselves by their constructor.
            return copy.deepcopy(self._kernel)

    @property
    def noise_std(self) -> float:
        return self._noise_std

    @property
    def mean(self) -> Mean:
        """A number, or a function of the rows."""
        return copy_mean(self._mean, "cpu")

    def __repr__(self) -> str:
        kernel, mean = _describe(self._kernel), self._mean
        shown = getattr(mean, "__name__", type(mean).__name__) if callable(mean) else f"{mean:g}"
        return f"Prior({kernel}, noise_std={self.noise_std:g}, mean={shown})"


def _describe(kernel: Kernel) -> str:
    """One line, with the parts and their scales. GPyTorch's own repr shows no values."""
    parts = [getattr(kernel, "base_kernel", None), *getattr(kernel, "kernels", ())]
    details = [_describe(part) for part in parts if isinstance(part, Kernel)]
    for name in ("nu", "lengthscale", "outputscale"):
        if isinstance(value := getattr(kernel, name, None), Tensor | float):
            numbers = torch.as_tensor(value, device="cpu").flatten().tolist()
            shown = [f"{number:.3g}" for number in numbers[:4]] + ["..."] * (len(numbers) > 4)
            details.append(
                f"{name}={shown[0]}" if len(shown) == 1 else f"{name}=[{', '.join(shown)}]"
            )
    return f"{type(kernel).__name__}({', '.join(details)})"


def copy_mean(mean: Mean, device: torch.device | str) -> Mean:
    return frozen_copy(mean, device) if isinstance(mean, torch.nn.Module) else mean
