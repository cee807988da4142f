import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import bkbtorch as bkb
from tests import dense, kernels
from tests.optimizers import runs

SIZES = (30, 50, 60, 60)
# Groups of random points have no level in common.
pytestmark = pytest.mark.filterwarnings("ignore:Uncontrolled.*groups lack some")


def mostly_rightwards(A, B):
    return torch.cdist(A, B) + 0.6 * (A[:, :1] - B[:, :1].T)


BANDS = np.column_stack([np.round(12 * runs.X[:, 0]) / 12, runs.X[:, 1]])
CASES = {
    "ball": (runs.X, bkb.Ball(0.1), cdist(runs.X, runs.X) <= 0.1),
    "groups": (BANDS, bkb.Uncontrolled([1]), BANDS[:, :1] == BANDS[:, 0]),
    "asymmetric": (
        runs.X,
        bkb.Within(mostly_rightwards, 0.08),
        cdist(runs.X, runs.X) + 0.6 * (runs.X[:, :1] - runs.X[:, 0]) <= 0.08,
    ),
}


def follow_dense_version(opt, K, near, read, *, refine, beta=2.0, reuse_data=False):
    """Check every round against the pseudocode, and return the size of each explored set."""
    allowed, explored_sizes = dense.neighbours(near), []
    picks, values = [], []
    while not opt.done:
        explored = np.unique(np.concatenate(list(allowed.values())))
        explored_sizes.append(len(explored))
        if not reuse_data:
            picks, values = [], []
        batch = opt.ask()
        earlier = [pick for pick, value in zip(picks, values, strict=True) if not np.isnan(value)]
        shortfall = dense.greedy_shortfall(
            K, batch.indices, runs.NOISE, among=explored, earlier=earlier
        )
        assert shortfall < 1e-8
        for pick, center in zip(batch.indices.tolist(), batch.centers.tolist(), strict=True):
            assert center in allowed
            assert center == pick if pick in allowed else near[center, pick]

        results = read(opt)
        opt.tell(results)
        picks, values = [*picks, *batch.indices.tolist()], [*values, *results]
        if not np.isnan(results).all():
            bounds = dense.bounds(K, picks, values, runs.NOISE, beta)
            allowed = dense.robust_survivors(*bounds, allowed, refine)
        assert opt.active.tolist() == list(allowed)
        assert opt.history[-1].centers.tolist() == batch.centers.tolist()
    return explored_sizes


@pytest.mark.parametrize("reuse_data", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_each_round_agrees_with_the_dense_version(case, reuse_data, device):
    X, perturbation, near = CASES[case]
    explored = {}
    for refine in (False, True):
        options = {"refine": refine, "reuse_data": reuse_data}
        opt = runs.robust_optimizer(perturbation, X, SIZES, device=device, **options)
        K = kernels.matern_matrix(X)
        explored[refine] = follow_dense_version(opt, K, near, runs.results, **options)
        assert len(opt.active) < len(X)
    assert explored[True][-1] < explored[False][-1]


@given(
    n=st.integers(1, 40),
    density=st.floats(0, 0.5),
    beta=st.floats(0.1, 6),
    failure_rate=st.sampled_from([0, 0.3, 0.8]),
    refine=st.booleans(),
    seed=st.integers(0, 10**6),
)
def test_any_graph_of_neighbours_agrees_with_the_dense_version(
    n, density, beta, failure_rate, refine, seed
):
    rng = np.random.default_rng(seed)
    near, truth = rng.random((n, n)) < density, rng.normal(size=n)
    X = np.arange(n)[:, None]

    def read(opt):
        values = rng.normal(truth[opt.ask().indices.numpy()], runs.NOISE_STD)
        return np.where(rng.random(len(values)) < failure_rate, np.nan, values)

    graph = bkb.Within(lambda A, B: ~near[np.ix_(A[:, 0].numpy(), B[:, 0].numpy())], 0)
    prior = bkb.Prior(kernels.matern(2.5, 5.0), runs.NOISE_STD)
    opt = bkb.RobustBPE(X, prior, [6, 9, 12], graph, beta=beta, refine=refine, seed=seed)
    K = kernels.matern_matrix(X * 0.3 / 5)
    follow_dense_version(opt, K, near, read, refine=refine, beta=beta)


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize(
    "options", [{}, {"maximize": False}, {"reuse_data": True}, {"repeats": False, "seed": 4}]
)
@pytest.mark.parametrize("perturbation", [bkb.Ball(0), bkb.Ball(1e-9), bkb.Within(cdist, 0)])
@pytest.mark.filterwarnings("ignore:Ball.1e-09.*reaches no other row")
def test_radius_0_is_bpe(perturbation, options, refine):
    robust = runs.play(runs.robust_optimizer(perturbation, refine=refine, **options))
    plain = runs.play(runs.optimizer(**options))
    assert runs.trace(robust) == runs.trace(plain)
    assert [past.centers.tolist() for past in robust.history] == runs.trace(plain)[0]
    best, plain_best = robust.recommend(), plain.recommend()
    assert (best.index, best.lower) == (plain_best.index, pytest.approx(plain_best.lower))


@pytest.mark.parametrize(("radius", "expected"), [(0, 0.2), (0.055, 0.7)])
def test_robustness_prefers_a_plateau_to_a_spike(radius, expected):
    def f(x):
        return (-0.5 * ((x - 0.2) / 0.02) ** 2).exp() + 0.7 * (-0.5 * ((x - 0.7) / 0.15) ** 2).exp()

    X, prior = torch.linspace(0, 1, 101)[:, None], bkb.Prior(kernels.rbf(0.02), 0.005)
    opt = bkb.RobustBPE(X, prior, bkb.schedules.growing(500), bkb.Ball(radius), beta=4.0)
    assert float(opt.run(f).x) == pytest.approx(expected)


@pytest.mark.parametrize("failed", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_the_recommendation_is_the_active_centre_with_the_best_pooled_worst_case(
    case, failed, device
):
    X, perturbation, near = CASES[case]
    opt = runs.play(runs.robust_optimizer(perturbation, X, device=device), rounds=1)
    last = runs.results(opt)
    last[: 5 * failed] = np.nan
    opt.tell(last)

    picks = np.concatenate([past.indices for past in opt.history])
    values = np.concatenate([past.values for past in opt.history])
    lower, upper = dense.bounds(kernels.matern_matrix(X), picks, values, runs.NOISE, 2.0)
    worst = {
        x: [figure[near[x]].min() for figure in ((lower + upper) / 2, lower, upper)]
        for x in opt.active.tolist()
    }
    best = opt.recommend()
    assert best.index == max(worst, key=lambda x: worst[x][1 if failed else 0])
    assert [best.mean, best.lower, best.upper] == pytest.approx(worst[best.index])


def test_minimising_guards_against_the_highest_neighbour():
    high = runs.play(runs.robust_optimizer())
    low = runs.play(runs.robust_optimizer(maximize=False), sign=-1)
    assert runs.trace(low) == runs.trace(high)
    best, mirror = high.recommend(), low.recommend()
    assert (mirror.mean, mirror.lower, mirror.upper) == (-best.mean, -best.upper, -best.lower)


def test_without_repeats_perturbations_of_survivors_fill_a_batch_before_other_rows():
    X, perturbation, near = CASES["ball"]
    opt = runs.robust_optimizer(perturbation, X, [60, 40, 250, 999], repeats=False)
    runs.play(opt, rounds=2)
    measured = {pick for picks in runs.trace(opt)[0] for pick in picks}
    reachable = set(np.flatnonzero(near[opt.active.numpy()].any(axis=0))) - measured
    batch = opt.ask()
    assert set() < reachable < set(batch.indices.tolist())
    for pick, center in zip(batch.indices.tolist(), batch.centers.tolist(), strict=True):
        assert center in opt.active if pick in reachable else center == pick

    picks, _ = runs.trace(runs.play(opt))
    assert sorted(np.concatenate(picks)) == list(range(len(X)))


@pytest.mark.parametrize(("radius", "expected"), [(0, 30), (1, 41)])
def test_without_repeats_later_readings_can_overrule_a_wrong_elimination(radius, expected):
    X, truth = np.arange(60)[:, None], np.zeros(60)
    truth[[30, 40, 41, 42]] = [9, 5, 5, 5]
    prior = bkb.Prior(kernels.matern(0.5, 10.0), 0.01)
    opt = bkb.RobustBPE(X, prior, [3, 57], bkb.Ball(radius), beta=0.01, repeats=False)
    opt.tell(-opt.ask().X / 60)  # Misleading readings, which favour the first rows.
    opt.tell(truth[opt.ask().indices])
    assert expected not in opt.active
    assert opt.recommend().index == expected


def test_without_a_perturbation_each_pick_is_its_own_centre():
    batch = runs.optimizer().ask()
    assert batch.centers.tolist() == batch.indices.tolist()
    assert bkb.Batch(batch.indices, batch.X).centers is batch.indices
    assert bkb.Round(batch.indices, batch.X[:, 0], 3).centers is batch.indices


@pytest.mark.parametrize("case", CASES)
def test_the_default_device_is_not_used(case):
    X, perturbation, _ = CASES[case]
    prior = bkb.Prior(kernels.matern(), runs.NOISE_STD)
    with torch.device("meta"):
        opt = runs.play(bkb.RobustBPE(X, prior, runs.SIZES, perturbation, beta=2.0))
        opt.load_state_dict(opt.state_dict())
        opt.recommend()
    assert runs.trace(opt) == runs.trace(runs.play(runs.robust_optimizer(perturbation, X)))
