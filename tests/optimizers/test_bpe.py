import math

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import bkbtorch as bkb
from tests import dense, kernels
from tests.optimizers import runs
from tests.optimizers.runs import NOISE, K, X

ZOO = kernels.zoo()


def assert_follows_the_pseudocode(opt, K, measure, noise, beta, mean=0.0, reuse_data=False):
    active, picks, values = np.arange(len(K)), [], []
    while not opt.done:
        if not reuse_data:
            picks, values = [], []
        batch = opt.ask().indices.tolist()
        earlier = [pick for pick, value in zip(picks, values, strict=True) if not math.isnan(value)]
        assert dense.greedy_shortfall(K, batch, noise, among=active, earlier=earlier) <= 1e-8

        y = measure(batch)
        opt.tell(y)
        picks, values = [*picks, *batch], [*values, *y]
        if not np.isnan(y).all():
            active = dense.survivors(K, active, picks, values, noise, beta, mean)
        assert opt.active.tolist() == active.tolist()
        assert opt.history[-1].survivors == len(active)


def drawn_function(K, rng):
    return K @ rng.normal(size=len(K)) / math.sqrt(len(K) * K.max()) * 2


@pytest.mark.parametrize("name", ZOO)
def test_rounds_follow_the_pseudocode(name, device):
    kernel, matrix = ZOO[name]
    points, rng = kernels.points(1200), np.random.default_rng(1)
    gram = matrix(points)
    truth = drawn_function(gram, rng)
    sizes = bkb.schedules.growing(1000)
    opt = bkb.BPE(points, bkb.Prior(kernel, 0.05), sizes, beta=2.0, device=device)
    assert_follows_the_pseudocode(opt, gram, lambda i: rng.normal(truth[i], 0.05), 0.05**2, 2.0)
    assert len(opt.active) < len(points) / 2


@given(
    n=st.integers(1, 400),
    sizes=st.lists(st.integers(1, 60), min_size=1, max_size=4),
    beta=st.sampled_from([0.0, 0.5, 2.0, 25.0]),
    mean=st.sampled_from([0.0, -1.0, 30.0]),
    failure_rate=st.sampled_from([0.0, 0.3, 0.9]),
    reuse_data=st.booleans(),
    seed=st.integers(0, 999),
)
def test_any_settings_follow_the_pseudocode(n, sizes, beta, mean, failure_rate, reuse_data, seed):
    rng = np.random.default_rng(seed)

    def measure(indices):
        y = rng.normal(mean + runs.TRUTH[indices], runs.NOISE_STD)
        return np.where(rng.random(len(y)) < failure_rate, np.nan, y)

    prior = bkb.Prior(kernels.matern(), runs.NOISE_STD, mean)
    opt = bkb.BPE(X[:n], prior, sizes, beta=beta, reuse_data=reuse_data, seed=seed)
    assert_follows_the_pseudocode(opt, K[:n, :n], measure, NOISE, beta, mean, reuse_data)


def test_five_readings_of_one_row():
    opt = bkb.BPE([[0.0]], bkb.Prior(kernels.rbf(), noise_std=0.5), [5], beta=4.0)
    best = opt.run(lambda _: [1, 2, 3, 4, 5])
    assert best.mean == pytest.approx(60 / 21)
    assert best.upper - best.mean == pytest.approx(2 / math.sqrt(21))
    assert best.mean - best.lower == pytest.approx(2 / math.sqrt(21))


def test_the_recommendation_is_the_best_survivor_given_all_rounds(device):
    opt = runs.play(runs.optimizer(device=device))
    picks = torch.cat([past.indices for past in opt.history])
    values = torch.cat([past.values for past in opt.history])
    lower, upper = dense.bounds(K, picks.numpy(), values.numpy(), NOISE, 2.0)
    active = opt.active.numpy()
    expected = active[(lower + upper)[active].argmax()]

    best = opt.recommend()
    assert best.index == expected
    assert best.x.tolist() == X[expected].tolist()
    assert (best.lower, best.upper) == pytest.approx((lower[expected], upper[expected]))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_region_where_runs_always_fail_is_not_recommended(sign):
    line = torch.linspace(0, 1, 101).double()[:, None]
    opt = bkb.BPE(line, bkb.Prior(kernels.rbf(0.1)), [20] * 5, beta=4.0, maximize=sign > 0)
    best = opt.run(lambda x: torch.where(x > 0.7, torch.nan, sign * (-1 - (x - 0.3) ** 2)))
    assert float(best.x) == pytest.approx(0.3, abs=0.1)


def test_a_filler_row_that_proves_best_is_recommended():
    line = torch.linspace(0, 1, 20).double()[:, None]
    opt = bkb.BPE(line, bkb.Prior(kernels.rbf(0.01)), [5, 15], beta=2.0, repeats=False)
    opt.ask()
    opt.tell([3.0, 0, 0, 0, 0])
    filler = int(opt.ask().indices[7])
    opt.tell([5.0 * (position == 7) for position in range(15)])
    assert filler not in opt.active
    assert opt.recommend().index == filler


@pytest.mark.parametrize("repeats", [True, False])
def test_minimising_f_is_maximising_minus_f(repeats):
    def make(mean, maximize):
        prior = bkb.Prior(kernels.matern(), 0.1, mean)
        return runs.optimizer(X, prior, (40, 200, 200), maximize=maximize, repeats=repeats)

    up, down = runs.play(make(0.3, True)), runs.play(make(-0.3, False), sign=-1)
    assert runs.trace(up) == runs.trace(down)
    assert down.history[0].values.tolist() == (-up.history[0].values).tolist()
    high, low = up.recommend(), down.recommend()
    assert (low.index, low.mean) == (high.index, -high.mean)
    assert (low.lower, low.upper) == (-high.upper, -high.lower)


def test_failed_runs_give_no_information():
    opt = runs.optimizer(batch_sizes=(8, 8), beta=0.5)
    picks, y = opt.ask().indices.numpy(), runs.results(opt)
    expected = dense.survivors(K, np.arange(len(X)), picks[2:], y[2:], NOISE, 0.5).tolist()
    opt.tell([math.nan, math.nan, *y[2:]])
    assert opt.active.tolist() == expected != list(range(len(X)))

    opt.ask()
    opt.tell([math.nan] * 8)
    assert opt.active.tolist() == expected
    assert opt.done


@pytest.mark.parametrize("value", [0.0, 5.0])
def test_equal_results_still_give_a_recommendation(value):
    best = runs.optimizer().run(lambda rows: [value] * len(rows))
    assert best.lower < value < best.upper


def test_equal_rows_live_and_die_together():
    opt = runs.optimizer(np.tile(X[:333], (3, 1)), beta=0.0)
    opt.run(lambda rows: (5 * rows).sin().sum(dim=1))
    assert opt.active.tolist() == [int(opt.active[0]) + shift for shift in (0, 333, 666)]


def test_nearly_exact_readings_find_the_best_of_ten():
    grid = torch.linspace(0, 1, 10).double()[:, None]
    opt = bkb.BPE(grid, bkb.Prior(kernels.rbf(), noise_std=1e-5), [100, 100], beta=2.0)
    best = opt.run(lambda rows: (3 * rows).sin())
    assert opt.active.tolist() == [best.index] == [5]
    assert 0 <= best.upper - best.lower < 1e-4


@pytest.mark.usefixtures("search")
@pytest.mark.parametrize("noise_std", [0.1, 1e-4])
def test_reused_data_steers_picks_and_elimination(noise_std, device):
    prior = bkb.Prior(kernels.matern(), noise_std)
    opt = runs.optimizer(X, prior, (8, 30, 150), beta=9.0, reuse_data=True, device=device)
    measure = runs.TRUTH.__getitem__
    assert_follows_the_pseudocode(opt, K, measure, noise_std**2, 9.0, reuse_data=True)


def test_rkhs_norm_sets_the_papers_beta():
    opt = runs.optimizer(beta=None, rkhs_norm=1.5, delta=0.1)
    beta = (1.5 + math.sqrt(2 * math.log(700 * 3 / 0.1))) ** 2
    assert opt.beta == pytest.approx(beta)
    assert_follows_the_pseudocode(opt, K, lambda i: runs.TRUTH[i], NOISE, beta)


def test_without_repeats_survivors_come_first_and_then_the_highest_upper_bounds(device):
    opt = runs.play(runs.optimizer(batch_sizes=(100, 150), repeats=False, device=device), rounds=1)
    first = opt.history[0]
    unmeasured = np.setdiff1d(np.arange(len(X)), first.indices)
    fresh = np.intersect1d(opt.active, unmeasured)
    assert 0 < len(fresh) < 150

    _, upper = dense.bounds(K, first.indices.numpy(), first.values.numpy(), NOISE, 2.0)
    others = np.setdiff1d(unmeasured, fresh)
    filling = others[np.argsort(-upper[others])[: 150 - len(fresh)]]
    assert sorted(opt.ask().indices.tolist()) == sorted([*fresh, *filling])


def test_without_repeats_picks_are_greedy_among_unmeasured_survivors():
    opt = runs.play(runs.optimizer(batch_sizes=(15, 20), repeats=False), rounds=1)
    fresh = np.setdiff1d(opt.active, opt.history[0].indices)
    assert dense.greedy_shortfall(K, opt.ask().indices, NOISE, among=fresh, repeats=False) <= 1e-8


@given(n=st.integers(1, 60), sizes=st.lists(st.integers(1, 30), min_size=1, max_size=5))
def test_without_repeats_no_row_is_picked_twice_and_the_run_ends(n, sizes):
    opt = runs.play(runs.optimizer(X[:n], batch_sizes=sizes, repeats=False))
    picks = torch.cat([past.indices for past in opt.history]).tolist()
    assert len(set(picks)) == len(picks) == min(n, sum(sizes))
