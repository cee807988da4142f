import numpy as np
import pytest
import torch
from botorch.models import SingleTaskGP
from gpytorch.means import ZeroMean
from hypothesis import given
from hypothesis import strategies as st

import bkbtorch as bkb
from bkbtorch._engine.bounds import condition
from bkbtorch._gp.domain import Domain
from bkbtorch._gp.posterior import Posterior
from bkbtorch._gp.variances import LazyVariances
from tests import dense, kernels


def domain_of(X, noise_std=0.1):
    return Domain(torch.as_tensor(X), bkb.Prior(kernels.matern(), noise_std), torch.device("cpu"))


def variances(posterior):
    everything = posterior.domain.all_indices()
    return LazyVariances(posterior, everything).refresh(everything)


def test_mean_and_covariance_equal_botorch():
    X = torch.tensor(kernels.points(400))
    picks = torch.arange(300) % 220
    y = (5 * X[picks]).sin().sum(dim=1) + torch.linspace(-0.1, 0.1, 300)
    noise = torch.full((300, 1), 0.01, dtype=X.dtype)
    parts = {"covar_module": kernels.matern(), "mean_module": ZeroMean(), "outcome_transform": None}
    expected = SingleTaskGP(X[picks], y[:, None], noise, **parts).posterior(X).distribution

    posterior, averages = condition(domain_of(X), picks, y)
    everything = torch.arange(400)
    torch.testing.assert_close(posterior.mean(everything, averages), expected.mean)
    torch.testing.assert_close(posterior.covariance(everything), expected.covariance_matrix)
    torch.testing.assert_close(variances(posterior), expected.variance)


@given(blocks=st.lists(st.integers(1, 90), min_size=1, max_size=6), seed=st.integers(0, 999))
def test_growing_the_factor_equals_a_full_refit(blocks, seed):
    X, rng = kernels.points(100), np.random.default_rng(seed)
    posterior = Posterior(domain_of(X))
    lazy = LazyVariances(posterior, torch.arange(100))
    readings = []
    for size in blocks:
        indices, counts = rng.permutation(100)[:size], rng.integers(1, 3, size)
        posterior.add(torch.tensor(indices), torch.tensor(counts))
        if posterior.merge_duplicates():
            lazy.restart()
        readings.extend(indices.repeat(counts))
        _, exact = dense.posterior(
            kernels.matern_matrix(X), readings, np.zeros(len(readings)), 0.01
        )

        slots = rng.permutation(100)[:40]
        np.testing.assert_allclose(lazy.refresh(torch.tensor(slots)), exact[slots], atol=1e-11)
        assert (lazy.bound.numpy() >= exact - 1e-11).all()


def test_the_factor_has_one_row_for_all_readings_of_a_candidate():
    picks = torch.arange(100_000) % 7
    posterior, _ = condition(domain_of(kernels.points(50)), picks, torch.zeros(100_000).double())
    assert len(posterior) == 7


@pytest.mark.parametrize("noise_std", [1e-5, 1e-12])
def test_nearly_exact_readings_of_equal_rows_leave_sound_variances(noise_std):
    X = kernels.points(5)[np.arange(10) % 5]
    picks = torch.arange(100) % 10
    posterior, _ = condition(domain_of(X, noise_std), picks, torch.zeros(100).double())
    assert ((variances(posterior) >= 0) & (variances(posterior) < 1e-10)).all()
