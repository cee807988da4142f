from unittest import mock

import linear_operator
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import bkbtorch as bkb
from bkbtorch._engine import selection
from tests import dense, kernels, searches

ZOO = kernels.zoo()
each_search = pytest.mark.usefixtures("search")
each_kernel = pytest.mark.parametrize("name", ZOO)
with_and_without_repeats = pytest.mark.parametrize("repeats", [True, False])


def assert_greedy(X, kernel, K, q, noise_std=0.1, repeats=True, seed=0, device=None):
    prior = bkb.Prior(kernel, noise_std)
    picks = bkb.select_max_variance(X, prior, q, repeats=repeats, seed=seed, device=device)
    assert picks.shape == (q,)
    assert dense.greedy_shortfall(K, picks, noise_std**2, repeats=repeats) <= 1e-8


@each_search
@each_kernel
@pytest.mark.parametrize(("repeats", "offset"), [(True, 1e6), (False, 0)])
def test_each_pick_has_the_highest_variance(name, repeats, offset, device):
    kernel, matrix = ZOO[name]
    X = kernels.points(800)[np.arange(1000) % 800] + offset
    assert_greedy(X, kernel, matrix(X), 250, repeats=repeats, device=device)


@each_kernel
def test_more_picks_than_candidates(name, device):
    kernel, matrix = ZOO[name]
    X = kernels.points(40)[np.arange(50) % 40]
    assert_greedy(X, kernel, matrix(X), 600, device=device)


def test_the_dense_check_catches_picks_that_are_not_greedy():
    X = kernels.points(200)
    K = kernels.rbf_matrix(X)
    picks = bkb.select_max_variance(X, bkb.Prior(kernels.rbf(0.33), 0.1), 50)
    assert dense.greedy_shortfall(K, picks, 0.01) > 1e-3
    assert dense.greedy_shortfall(K, [3, 3], 0.01, repeats=False) == np.inf


@each_search
def test_many_repeats_among_more_candidates_than_a_shortlist():
    X = kernels.points(1000, d=1)
    assert_greedy(X, kernels.rbf(0.1), kernels.rbf_matrix(X, 0.1), 900, noise_std=0.5)


@with_and_without_repeats
@pytest.mark.parametrize(("d", "switches"), [(1, 1), (6, 0)])
def test_only_a_crowded_set_turns_to_the_stored_search(d, switches, repeats, monkeypatch, device):
    stored = mock.Mock(wraps=selection.StoredSearch)
    monkeypatch.setattr(selection, "StoredSearch", stored)
    monkeypatch.setattr(selection, "_LARGEST_STORED_FACTOR", 0)
    monkeypatch.setattr(selection, "_SHORTLIST_SIZE", 16)
    X = kernels.points(2000, d=d)
    K = kernels.matern_matrix(X)
    assert_greedy(X, kernels.matern(), K, 120, repeats=repeats, device=device)
    assert stored.call_count == switches


def test_a_batch_of_several_blocks():
    X = kernels.points(30)
    assert_greedy(X, kernels.matern(), kernels.matern_matrix(X), 20_000)


def test_a_long_batch_is_greedy_and_the_same_by_every_search():
    X, batches = kernels.points(3000), []
    for name in searches.NAMES:
        with searches.forced(name):
            batches.append(bkb.select_max_variance(X, bkb.Prior(kernels.matern(), 0.1), 1100))
    assert dense.greedy_shortfall(kernels.matern_matrix(X), batches[0], 0.01) <= 1e-8
    assert all(batch.tolist() == batches[0].tolist() for batch in batches)


@each_search
@with_and_without_repeats
@pytest.mark.parametrize("noise_std", [1e-3, 1e-5, 10.0])
def test_extreme_noise(repeats, noise_std, device):
    X = kernels.points(1500, d=2)
    assert_greedy(X, kernels.rbf(), kernels.rbf_matrix(X), 300, noise_std, repeats, device=device)


@each_search
@pytest.mark.parametrize("lengthscale", [1e-4, 5e-3, 1e3])
def test_extreme_length_scales(lengthscale, device):
    X = kernels.points(1500, d=2)
    K = kernels.matern_matrix(X, 2.5, lengthscale)
    assert_greedy(X, kernels.matern(2.5, lengthscale), K, 600, device=device)


@given(
    n=st.integers(1, 120),
    q=st.integers(1, 200),
    name=st.sampled_from(sorted(ZOO)),
    noise_std=st.sampled_from([0.003, 0.1, 2.0]),
    levels=st.sampled_from([2, 5, 1000]),
    search_name=st.sampled_from(searches.NAMES),
    shortlist=st.integers(1, 20),
    repeats=st.booleans(),
    seed=st.integers(0, 2**32),
)
def test_picks_are_greedy_whatever_the_shortlist(
    n, q, name, noise_std, levels, search_name, shortlist, repeats, seed
):
    kernel, matrix = ZOO[name]
    X = np.ceil(kernels.points(n, seed=seed) * levels) / levels
    with searches.forced(search_name, shortlist):
        assert_greedy(X, kernel, matrix(X), q if repeats else min(q, n), noise_std, repeats, seed)


def test_picks_equal_the_pivots_of_linear_operator():
    X = torch.tensor(kernels.points(900))
    # The linear part gives each row its own prior variance, so nothing ties.
    kernel = kernels.linear(0.6) + kernels.rbf()
    noisy = kernel(X).to_dense().detach() + 0.01 * torch.eye(len(X), dtype=X.dtype)
    _, pivots = linear_operator.pivoted_cholesky(noisy, rank=60, error_tol=0, return_pivots=True)
    picks = bkb.select_max_variance(X, bkb.Prior(kernel, 0.1), 60, repeats=False)
    assert picks.tolist() == pivots[:60].tolist()


def test_a_batch_starts_with_any_smaller_batch():
    X, prior = kernels.points(3000), bkb.Prior(kernels.matern(), 0.1)
    longest = bkb.select_max_variance(X, prior, 400)
    for q in (1, 4, 150):
        assert bkb.select_max_variance(X, prior, q).tolist() == longest[:q].tolist()


def test_ties_follow_the_seed_and_do_not_sweep_the_grid():
    X, prior = torch.arange(2000)[:, None], bkb.Prior(kernels.rbf(0.01), 0.1)
    first, again, other = (bkb.select_max_variance(X, prior, 200, seed=s) for s in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()
    assert np.histogram(first, bins=4, range=(0, 2000))[0].min() > 30


@each_search
@pytest.mark.parametrize("noise_std", [1e-5, 1e-9, 1e-200])
def test_nearly_exact_readings_are_shared_evenly(noise_std):
    X = np.linspace(0, 1, 10)[:, None]
    picks = bkb.select_max_variance(X, bkb.Prior(kernels.matern(), noise_std), 100)
    assert picks.bincount().tolist() == [10] * 10


@each_search
def test_a_kernel_of_no_variance_still_gives_distinct_rows():
    picks = bkb.select_max_variance(
        np.zeros((6, 2)), bkb.Prior(kernels.linear(1.0)), 6, repeats=False
    )
    assert sorted(picks.tolist()) == list(range(6))
