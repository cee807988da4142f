import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bkbtorch as bkb
from bkbtorch import theory
from tests import kernels

FAR_APART = 1000.0 * np.arange(4)[:, None]


def test_beta_of_a_worked_example():
    # |X| B / δ = e^8, so the square root is 4.
    delta = 200 / math.exp(8)
    assert theory.beta(1.5, candidates=50, rounds=4, delta=delta) == pytest.approx(5.5**2)


@pytest.mark.parametrize(
    "bad", [{"rkhs_norm": -1}, {"rkhs_norm": 1e200}, {"delta": 0}, {"delta": 1}, {"rounds": 0}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        theory.beta(**{"rkhs_norm": 1, "candidates": 5, "rounds": 2, **bad})


@given(
    n=st.integers(1, 6),
    readings=st.integers(1, 6),
    noise_std=st.sampled_from([0.01, 0.3, 3]),
    slope=st.sampled_from([1e-6, 2]),
    seed=st.integers(0, 100),
)
def test_the_information_gain_bound_is_just_above_the_best_of_all_batches(
    n, readings, noise_std, slope, seed
):
    X = np.random.default_rng(seed).random((n, 2))
    K = (kernels.matern_matrix(X) + slope * X @ X.T) / noise_std**2
    most = max(
        np.linalg.slogdet(np.eye(readings) + K[np.ix_(batch, batch)])[1] / 2
        for batch in itertools.combinations_with_replacement(range(n), readings)
    )
    prior = bkb.Prior(kernels.matern() + kernels.linear(slope), noise_std)
    assert most - 1e-9 <= theory.information_gain_bound(X, prior, readings) <= 1.59 * most


def test_the_information_gain_of_independent_candidates_is_exact():
    gain = theory.information_gain_bound(FAR_APART, bkb.Prior(kernels.rbf(), 0.5), 40_000)
    assert gain == pytest.approx(4 / 2 * math.log(1 + 10_000 / 0.25))


def test_the_regret_bounds_of_a_worked_example():
    # With λ = 1, 4 independent candidates read once give γ = 2 log 2, and thrice 4 log 2.
    # So C γ / N is 1 and 2/3, where C = 2 / log 2.
    arguments = (FAR_APART, bkb.Prior(kernels.rbf(), 1.0), [4, 12, 100])
    plain = theory.regret_bound(*arguments, beta=9)
    robust = theory.regret_bound(*arguments, beta=9, robust=True)
    assert plain.per_batch == pytest.approx((24, 144, 1200 * math.sqrt(2 / 3)))
    assert robust.per_batch == pytest.approx((24, 216, 1800 * math.sqrt(2 / 3)))
    assert plain.total == pytest.approx(168 + 1200 * math.sqrt(2 / 3))


@pytest.mark.parametrize("sizes", [[7], [10, 30, 20]])
def test_the_regret_bound_is_in_the_units_of_the_results(sizes):
    X = kernels.points(50)
    unit = theory.regret_bound(X, bkb.Prior(kernels.rbf(), 0.1), sizes, beta=4)
    prior = bkb.Prior(kernels.scaled(kernels.rbf(), 50.0**2), 5.0, mean=7)
    assert theory.regret_bound(X, prior, sizes, beta=4).total == pytest.approx(50 * unit.total)


def test_an_information_gain_that_cannot_fit_is_refused():
    with pytest.raises(MemoryError, match="fewer readings"):
        theory.information_gain_bound(FAR_APART, bkb.Prior(kernels.rbf()), 10**13)
