import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import bkbtorch as bkb
from bkbtorch._engine.bounds import condition
from bkbtorch._gp.domain import Domain
from bkbtorch._gp.nearby import nearby_bounds, order_by_place
from tests import dense, kernels

ZOO = kernels.zoo()


def conditioned(X, kernel, noise_std, picks):
    domain = Domain(torch.as_tensor(X), bkb.Prior(kernel, noise_std), torch.device("cpu"))
    return condition(domain, torch.as_tensor(picks), torch.zeros(len(picks)))[0]


@settings(max_examples=30)
@given(
    name=st.sampled_from(sorted(ZOO)),
    n=st.sampled_from([1, 7, 600]),
    readings=st.integers(1, 150),
    noise_std=st.sampled_from([1e-3, 0.1, 3.0]),
    seed=st.integers(0, 999),
)
def test_a_bound_is_never_below_the_dense_variance(name, n, readings, noise_std, seed):
    (kernel, matrix), X = ZOO[name], kernels.points(n, seed=seed)
    picks = np.random.default_rng(seed).integers(n, size=readings)
    _, variance = dense.posterior(matrix(X), picks, np.zeros(readings), noise_std**2)
    bounds = nearby_bounds(conditioned(X, kernel, noise_std, picks), torch.arange(n))
    assert (bounds.numpy() >= variance).all()


def test_ordering_by_place_makes_the_bounds_tight():
    X, picks = kernels.points(4000, d=2), np.arange(300)
    K = kernels.matern_matrix(X, 2.5, 0.05)
    _, variance = dense.posterior(K, picks, np.zeros(300), 0.01)
    posterior, rows = conditioned(X, kernels.matern(2.5, 0.05), 0.1, picks), torch.arange(4000)
    order = order_by_place(posterior.domain, rows)
    assert np.median(nearby_bounds(posterior, order).numpy() / variance[order]) < 1.01
    assert np.median(nearby_bounds(posterior, rows).numpy() / variance) > 2


@pytest.mark.parametrize("X", [np.zeros((2000, 2)), np.eye(40)[np.arange(2000) % 40], [[1.0]]])
def test_the_order_is_a_permutation_even_of_rows_that_cannot_be_split(X):
    domain = conditioned(X, kernels.rbf(), 0.1, [0]).domain
    assert sorted(order_by_place(domain, domain.all_indices()).tolist()) == list(range(len(X)))


def test_survivors_that_passed_screening_are_those_of_the_dense_rule():
    X = kernels.points(4000, d=2)
    opt = bkb.BPE(X, bkb.Prior(kernels.matern(), 0.1), [200], beta=2.0)
    picks = opt.ask().indices.numpy()
    values = 0.2 * np.sin(6 * X[picks, 0])
    opt.tell(values)
    expected = dense.survivors(kernels.matern_matrix(X), np.arange(4000), picks, values, 0.01, 2.0)
    assert opt.active.tolist() == expected.tolist()
    assert 500 < len(expected) < 2000
