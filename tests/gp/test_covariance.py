import numpy as np
import pytest
import torch
from botorch.models.kernels import CategoricalKernel
from gpytorch import kernels as gpk
from gpytorch.likelihoods import GaussianLikelihood

import bkbtorch as bkb
from bkbtorch._gp.covariance import Hamming, Radial
from bkbtorch._gp.domain import Domain
from tests import kernels

ZOO = kernels.zoo()


def domain_of(X, kernel):
    return Domain(torch.as_tensor(X), bkb.Prior(kernel), torch.device("cpu"))


def assert_matrix(X, kernel, K, tolerance=1e-11):
    domain = domain_of(X, kernel)
    tile = domain.covariance.between(domain.points[:30], domain.points[10:])
    np.testing.assert_allclose(tile, K[:30, 10:], rtol=0, atol=tolerance * K.max())
    np.testing.assert_allclose(domain.prior_variance, np.diag(K), rtol=tolerance)


@pytest.mark.parametrize("name", ZOO)
@pytest.mark.parametrize("offset", [0, 1e6])
def test_tiles_equal_the_written_formula(name, offset):
    kernel, matrix = ZOO[name]
    X = kernels.points(80) + offset
    # GPyTorch divides by the length scale before it centres, and a subclass is left to it.
    assert_matrix(X, kernel, matrix(X), 1e-9 if name == "rbf subclass" else 1e-11)


@pytest.mark.parametrize("nu", [0.5, 1.5, 2.5])
def test_timestamps_that_span_many_length_scales(nu):
    seconds = 1.7e9 + np.concatenate([np.arange(40.0), 3e7 + np.arange(40.0)])[:, None]
    assert_matrix(seconds, kernels.matern(nu, 8.0), kernels.matern_matrix(seconds, nu, 8.0), 1e-8)


@pytest.mark.parametrize(
    "build",
    [
        lambda: gpk.RQKernel(ard_num_dims=3),
        lambda: gpk.PolynomialKernel(2, active_dims=[1]),
        lambda: gpk.PiecewisePolynomialKernel(),
        lambda: gpk.SpectralMixtureKernel(2, ard_num_dims=3),
        lambda: gpk.ScaleKernel(gpk.ScaleKernel(gpk.RBFKernel(active_dims=[1, 2]))),
        lambda: gpk.ScaleKernel(gpk.RBFKernel(), active_dims=[0]),
        lambda: gpk.ScaleKernel(gpk.LinearKernel(active_dims=[2]) + gpk.ConstantKernel()),
        lambda: gpk.RFFKernel(16, num_dims=3),
    ],
)
def test_other_kernels_equal_their_own_call(build):
    X, kernel = torch.tensor(kernels.points(80)), build().double()
    assert_matrix(X, kernel, kernel(X).to_dense().detach().numpy())


@pytest.mark.parametrize(
    ("lengthscale", "options"),
    [(0.7, {}), (kernels.ARD, {"ard_num_dims": 3}), (0.01, {"active_dims": [2, 0]})],
)
def test_the_categorical_kernel_has_a_fast_path(lengthscale, options):
    X = torch.tensor(3 * kernels.points(80)).round()
    kernel = kernels.scaled(kernels.make(CategoricalKernel, lengthscale=lengthscale, **options), 4)
    assert isinstance(domain_of(X, kernel).covariance, Hamming)
    assert_matrix(X, kernel, kernel(X).to_dense().detach().numpy())


@pytest.mark.filterwarnings("ignore:Sparse invariant", "ignore::DeprecationWarning")
@pytest.mark.parametrize(
    "build",
    [
        lambda X: gpk.InducingPointKernel(gpk.RBFKernel(), X[:10].clone(), GaussianLikelihood()),
        lambda X: gpk.NewtonGirardAdditiveKernel(gpk.RBFKernel(ard_num_dims=3), 3),
        lambda X: gpk.GridInterpolationKernel(gpk.RBFKernel(), 10, num_dims=3),
    ],
)
@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_variance_does_not_depend_on_the_other_points_in_its_tile(build, count):
    X = torch.tensor(kernels.points(80))
    domain = domain_of(X, build(X))
    few = domain.covariance.diagonal(domain.points[20 : 20 + count])
    np.testing.assert_allclose(few, domain.prior_variance[20 : 20 + count], rtol=1e-6)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.uint64, np.int16])
def test_integer_candidates(dtype):
    X = np.arange(80.0)[:, None]
    assert_matrix(X.astype(dtype), kernels.rbf(9.0), kernels.rbf_matrix(X, 9.0))


@pytest.mark.parametrize("name", ["rbf", "matern 0.5", "ard matern", "scaled", "active_dims"])
def test_rbf_and_matern_take_the_fast_path(name):
    assert isinstance(domain_of(kernels.points(5), ZOO[name][0]).covariance, Radial)


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        (gpk.RBFKernel(ard_num_dims=2), "made for dimension 2.*ard_num_dims=3"),
        (gpk.ScaleKernel(gpk.PeriodicKernel(ard_num_dims=5)), "made for dimension 5"),
        (gpk.RBFKernel() + gpk.MaternKernel(ard_num_dims=4), "made for dimension 4"),
        (gpk.RBFKernel(active_dims=[0, 3]), r"active_dims=\[0, 3\].*0 to 2"),
        (gpk.RFFKernel(4, num_dims=2), "cannot be evaluated on 3 column"),
        (gpk.MultitaskKernel(gpk.RBFKernel(), num_tasks=2), "single-output"),
    ],
)
def test_a_kernel_that_does_not_fit_is_refused(kernel, message):
    with pytest.raises(ValueError, match=message):
        domain_of(kernels.points(5), kernel)


def test_a_kernel_with_a_nan_parameter_is_refused():
    kernel = kernels.rbf()
    kernel.raw_lengthscale.data.fill_(torch.nan)
    with pytest.raises(ValueError, match="NaN"):
        domain_of(kernels.points(5), kernel)


@pytest.mark.usefixtures("search")
def test_a_kernel_that_is_no_covariance_is_refused():
    # The cosine of a distance is a covariance only in one dimension.
    prior = bkb.Prior(kernels.tune(kernels.make(gpk.CosineKernel), period_length=0.2))
    with pytest.raises(ValueError, match="not a valid covariance"):
        bkb.select_max_variance(kernels.points(300), prior, 50)
