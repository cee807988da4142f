import mpmath
import numpy as np
import pytest
import torch

import bkbtorch as bkb
from tests import kernels


def paper_formula(distance, nu):
    with mpmath.workdps(40):
        t = mpmath.sqrt(2 * mpmath.mpf(nu)) * distance
        return float(2 ** (1 - mpmath.mpf(nu)) / mpmath.gamma(nu) * t**nu * mpmath.besselk(nu, t))


@pytest.mark.parametrize("nu", [0.05, 0.3, 1.0, 2.0, 3.7, 19.9, 20.1, 150.5])
def test_values_equal_the_bessel_formula(nu):
    distances = np.geomspace(1e-9, 30, 25)
    kernel = kernels.make(bkb.GeneralMaternKernel, nu, lengthscale=1.0)
    row = kernel(torch.zeros(1, 1).double(), torch.tensor(distances)[:, None]).to_dense()[0]
    expected = [paper_formula(distance, nu) for distance in distances]
    np.testing.assert_allclose(row.detach(), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("nu", [0.5, 1.5, 2.5])
def test_values_and_gradients_equal_gpytorch(nu):
    X = torch.tensor(kernels.points(40)).reshape(2, 20, 3)
    ours = kernels.make(bkb.GeneralMaternKernel, nu, lengthscale=kernels.ARD, ard_num_dims=3)
    theirs = kernels.matern(nu, kernels.ARD, ard_num_dims=3)
    for kernel in (ours, theirs):
        kernel(X).to_dense().square().sum().backward()
    torch.testing.assert_close(ours(X).to_dense(), theirs(X).to_dense())
    torch.testing.assert_close(ours(X, diag=True), theirs(X, diag=True))
    torch.testing.assert_close(ours.raw_lengthscale.grad, theirs.raw_lengthscale.grad)


@pytest.mark.parametrize("nu", [0, -1.5, float("nan"), float("inf")])
def test_smoothness_must_be_positive_and_finite(nu):
    with pytest.raises(ValueError, match="nu must be finite and above 0"):
        bkb.GeneralMaternKernel(nu)
