"""What a fitted model believed before its data, in raw units."""

import torch
from botorch.models import MultiTaskGP
from botorch.models.model import Model
from gpytorch.kernels import Kernel, ScaleKernel
from gpytorch.means import ConstantMean, ZeroMean
from gpytorch.models import ExactGP
from torch import Tensor, nn

from bkbtorch._gp.transformed import TransformedKernel, TransformedMean
from bkbtorch._models.opening import open_model
from bkbtorch._models.parts import Parts, exact_parts, variational_parts
from bkbtorch._models.queries import QueriedMean, read_by_queries


def read_prior(model: Model) -> tuple[Kernel, float, float | nn.Module, int | None]:
    """The kernel, the noise's standard deviation, the mean, and the kernel's columns if known."""
    model = open_model(model, "cpu")
    if parts := exact_parts(model) or variational_parts(model):
        noise_std = parts.scale * parts.new_noise_std
        with torch.device("cpu"):  # GPyTorch would follow the caller's default device.
            kernel = _raw_kernel(parts)
        return kernel, noise_std, _raw_mean(parts), parts.columns
    if isinstance(model, ExactGP):
        source = QueriedMean(model, None, forget_data=True)
        return *read_by_queries(source, _raw_inputs(model)), None
    raise ValueError(
        f"The prior of a {type(model).__name__} cannot be read. Use an exact GP or a "
        "SingleTaskVariationalGP, with one output, a Gaussian likelihood and no non-Gaussian "
        "outcome transform, or build Prior(kernel, noise_std, mean) yourself."
    )


def _raw_kernel(parts: Parts) -> Kernel:
    kernel = ScaleKernel(parts.kernel).double()
    kernel.outputscale = torch.tensor(parts.scale**2, dtype=torch.float64, device="cpu")
    if isinstance(parts.transform, nn.Identity):
        return kernel
    return TransformedKernel(kernel, parts.transform)


def _raw_mean(parts: Parts) -> float | nn.Module:
    if type(parts.mean) is ZeroMean:
        return parts.offset
    if type(parts.mean) is ConstantMean:
        return parts.offset + parts.scale * float(parts.mean.constant)
    return TransformedMean(parts.mean, parts.transform, parts.scale, parts.offset)


def _raw_inputs(model: Model) -> Tensor:
    """Rows that `posterior` accepts."""
    original = model._original_train_inputs
    X: Tensor = (model.train_inputs[0] if original is None else original).cpu().double()
    X = X.reshape(-1, X.shape[-1])  # A model of several outputs repeats its rows for each.
    if isinstance(model, MultiTaskGP):
        return X[:, [column for column in range(X.shape[1]) if column != model._task_feature]]
    return X
