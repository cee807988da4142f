"""The paper's promise, on functions of known RKHS norm. Regret is worked out here, in NumPy."""

import numpy as np
import pytest

import bkbtorch as bkb
from tests import kernels

X = np.arange(40)[:, None] / 39
NEAR = np.abs(np.arange(40) - np.arange(40)[:, None]) <= 2
PRIOR = bkb.Prior(kernels.matern(2.5, 0.2), noise_std=0.05)
SIZES = bkb.schedules.growing(600, a=0.55)
RKHS_NORM, DELTA, RUNS = 1.0, 0.05, 100
THEORETICAL_BETA = bkb.theory.beta(RKHS_NORM, candidates=len(X), rounds=len(SIZES), delta=DELTA)
ALGORITHMS = ["plain", "unrefined", "refined"]


def play(algorithm, problem, sizes, beta, seed):
    """The finished optimizer, and the regret or ξ-regret of each row."""
    values = problem.values.numpy()
    if algorithm == "plain":
        opt = bkb.BPE(X, problem.prior, sizes, beta=beta, seed=seed)
    else:
        options = {"beta": beta, "refine": algorithm == "refined", "seed": seed}
        opt = bkb.RobustBPE(X, problem.prior, sizes, bkb.Ball(2 / 39), **options)
        values = np.where(NEAR, values, np.inf).min(axis=1)
    opt.run(problem)
    return opt, values.max() - values


def outcomes(algorithm, beta, runs=RUNS):
    """The shares of runs that kept the optimum, that kept under every bound, and of survivors."""
    bound = bkb.theory.regret_bound(X, PRIOR, SIZES, beta=beta, robust=algorithm != "plain")
    results = []
    for seed in range(runs):
        problem = bkb.problems.rkhs_function(X, PRIOR, RKHS_NORM, seed=seed)
        opt, regret = play(algorithm, problem, SIZES, beta, seed)
        by_batch = np.array([regret[past.centers.numpy()].sum() for past in opt.history])
        kept = set(np.flatnonzero(regret == 0)) <= set(opt.active.tolist())
        results.append([kept, (by_batch <= bound.per_batch).all(), len(opt.active) / len(X)])
    return np.mean(results, axis=0)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_guarantee_holds_with_the_theoretical_beta(algorithm):
    kept_optimum, under_bound, survivors = outcomes(algorithm, THEORETICAL_BETA)
    assert kept_optimum >= 1 - DELTA
    assert under_bound >= 1 - DELTA
    assert survivors < 0.5  # Keeping everything would keep the optimum too.


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_regret_stays_under_a_bound_that_blind_picks_would_break(algorithm):
    """The bound says little until the norm dwarfs the noise and the first batch is very large."""
    prior, norm, sizes = bkb.Prior(kernels.rbf(), noise_std=0.05), 20.0, [100_000, 100]
    beta = bkb.theory.beta(norm, candidates=len(X), rounds=2, delta=DELTA)
    bound = bkb.theory.regret_bound(X, prior, sizes, beta=beta, robust=algorithm != "plain")
    for seed in range(3):
        problem = bkb.problems.rkhs_function(X, prior, norm, seed=seed)
        opt, regret = play(algorithm, problem, sizes, beta, seed)
        incurred = regret[opt.history[1].centers.numpy()].sum()
        assert incurred <= bound.per_batch[1] < sizes[1] * regret.mean()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_guarantee_fails_with_a_beta_far_too_small(algorithm):
    kept_optimum, under_bound, _ = outcomes(algorithm, 1e-3, runs=30)
    assert kept_optimum < 1 - DELTA
    assert under_bound < 1 - DELTA
