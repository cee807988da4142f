"""The problem that speed is measured on: points in the unit cube, by default under Matérn 2.5."""

import torch
from gpytorch.kernels import MaternKernel, RBFKernel, RQKernel
from torch import Tensor

import bkbtorch as bkb

LENGTHSCALE = 0.5
NOISE_STD = 0.1
# The engine has no fast path for RQ, so it stands for any kernel that a user may bring.
KERNELS = {"matern": MaternKernel, "rbf": RBFKernel, "rq": RQKernel}
KERNEL_LABELS = {"matern": "Matérn 2.5", "rbf": "RBF", "rq": "RQ"}


def points(n: int, d: int, device: torch.device) -> Tensor:
    """Uniform, and drawn on the CPU so that every device gets the same."""
    stream = torch.Generator().manual_seed(0)
    return torch.rand(n, d, dtype=torch.float64, generator=stream).to(device)


def grid(side: int, d: int, device: torch.device) -> Tensor:
    return bkb.domains.grid([0] * d, [1] * d, side).to(device)


def prior(name: str = "matern") -> bkb.Prior:
    kernel = KERNELS[name]().double()
    kernel.lengthscale = LENGTHSCALE
    return bkb.Prior(kernel, noise_std=NOISE_STD)
