"""The problem that speed is measured on: uniform points in the unit cube, under Matérn 2.5."""

import torch
from gpytorch.kernels import MaternKernel
from torch import Tensor

import bkbtorch as bkb

LENGTHSCALE = 0.5
NOISE_STD = 0.1


def points(n: int, d: int) -> Tensor:
    return torch.rand(n, d, dtype=torch.float64, generator=torch.Generator().manual_seed(0))


def prior() -> bkb.Prior:
    kernel = MaternKernel(nu=2.5).double()
    kernel.lengthscale = LENGTHSCALE
    return bkb.Prior(kernel, noise_std=NOISE_STD)
