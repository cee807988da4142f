import copy
import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import bkbtorch as bkb
from bkbtorch import _memory
from bkbtorch._learning import fitting
from tests.learning import reference
from tests.optimizers import runs
from tests.optimizers.test_state import ROOT, through_a_file

# A ligand, a base, and a temperature.
X = np.array([*itertools.product(range(6), range(4), np.linspace(20, 120, 11))])
LIGANDS, BASES = np.array([0.2, 1.0, 0.5, 0.1, 0.75, 0.3]), np.array([0.6, 0.3, 1.0, 0.8])
TRUTH = 90 * LIGANDS[X[:, 0].astype(int)] * BASES[X[:, 1].astype(int)]
TRUTH *= np.exp(-np.square((X[:, 2] - 62 - 4 * X[:, 1]) / 40))
SIZES = (20, 12, 12)
ROOT_2 = math.sqrt(2)
ROBUST = {"perturbation": bkb.Uncontrolled(1)}
MODES = [{}, {"repeats": True}, ROBUST, {**ROBUST, "repeats": True}]


def optimizer(candidates=X, sizes=SIZES, **options):
    return bkb.AutoBPE(candidates, sizes, **{"categorical": (0, 1), **options})


def play(opt, rounds=None, truth=TRUTH):
    while not opt.done and len(opt.history) != rounds:
        opt.tell(truth[opt.ask().indices.numpy()])
    return opt


def picks_of(opt):
    return [index for past in opt.history for index in past.indices.tolist()]


def dense_belief(opt):
    """The posterior of the warped results under the fitted parameters, and the noise."""
    indices, domain = np.array(picks_of(opt)), opt._last_fit._domain
    K = reference.kernel_matrix(X, [0, 1], copy.deepcopy(domain.covariance._kernel).cpu())
    return *reference.posterior(
        K, domain.noise, indices, reference.warp(TRUTH[indices])
    ), domain.noise


def greedy(covariance, noise, rows, size, score):
    """Rows of the highest `score(sd)`, where sd is given readings of the rows before."""
    order = []
    for _ in range(size):
        scores = score(np.sqrt(covariance.diagonal()))
        order.append(best := max(set(rows) - set(order), key=scores.__getitem__))
        column = covariance[best]
        covariance = covariance - np.outer(column, column) / (column[best] + noise)
    return order


def dense_ranking(opt, covariance, noise, promise):
    unmeasured, before = set(range(len(X))) - set(picks_of(opt)), np.sqrt(covariance.diagonal())
    return greedy(
        covariance, noise, unmeasured, opt.remaining, lambda sd: promise + ROOT_2 * (sd - before)
    )


def dense_picks(covariance, noise, ranked, size):
    ranks = np.ones(len(X))
    ranks[ranked] = np.arange(1, len(ranked) + 1)
    return greedy(covariance, noise, ranked, size, lambda sd: sd / ranks)


@pytest.mark.usefixtures("search")
@pytest.mark.parametrize("rounds", [1, 2])
def test_survivors_picks_and_recommendation_follow_the_dense_rule(rounds, device):
    opt = play(optimizer(device=device), rounds)
    mean, covariance, noise = dense_belief(opt)
    sd, measured = np.sqrt(covariance.diagonal()), np.array(picks_of(opt))
    ranked = dense_ranking(opt, covariance, noise, mean + ROOT_2 * sd)
    leader = measured[(mean - ROOT_2 * sd)[measured].argmax()]

    assert opt.active.tolist() == sorted([leader, *ranked])
    assert opt.history[-1].survivors == opt.remaining + 1
    assert opt.ask().indices.tolist() == dense_picks(covariance, noise, ranked, 12)
    best, results = opt.recommend(), np.sort(TRUTH[measured])
    scores = [mean[leader] - 2 * sd[leader], mean[leader]]
    lower, middle = np.interp(scores, reference.warp(results), results)
    assert (best.index, best.mean) == (leader, pytest.approx(middle))
    assert best.lower <= lower + 1e-9
    assert best.lower < best.mean < best.upper


def test_with_a_perturbation_they_follow_the_dense_rule_too(device):
    opt = play(optimizer(**ROBUST, device=device), rounds=1)
    mean, covariance, noise = dense_belief(opt)
    radius = ROOT_2 * np.sqrt(covariance.diagonal())
    together = cdist(X[:, [0, 2]], X[:, [0, 2]]) == 0
    least_lower, least_upper = (
        np.where(together, mean + s, np.inf).min(axis=1) for s in (-radius, radius)
    )
    promise = least_upper - (mean - radius - least_lower)
    ranked = dense_ranking(opt, covariance, noise, promise)
    leader = least_lower.argmax()

    assert opt.active.tolist() == sorted({leader, *together[ranked].any(axis=0).nonzero()[0]})
    assert opt.ask().indices.tolist() == dense_picks(covariance, noise, ranked, 12)
    assert opt.recommend().index == leader


@pytest.mark.parametrize("seed", range(3))
def test_a_sixth_of_the_table_is_enough_to_find_its_best_rows(seed):
    opt = play(optimizer(seed=seed))
    assert len(set(picks_of(opt))) == 44
    assert set(np.argsort(-TRUTH)[:3]) <= set(picks_of(opt))
    best = opt.recommend()
    assert opt.active.tolist() == [best.index] == [TRUTH.argmax()]
    assert best.lower < TRUTH.max() < best.upper
    assert best.mean == pytest.approx(TRUTH.max(), rel=0.1)


def test_a_ball_leads_to_the_broad_peak_and_not_the_narrow_one():
    x = np.linspace(0, 100, 401)
    truth = 2 * np.exp(-np.square((x - 20) / 3)) + np.exp(-np.square((x - 70) / 15))
    plain = play(bkb.AutoBPE(x[:, None], [30, 15, 15]), truth=truth)
    robust = play(bkb.AutoBPE(x[:, None], [30, 15, 15], perturbation=bkb.Ball(8)), truth=truth)
    assert float(plain.recommend().x) == pytest.approx(20, abs=1)
    assert float(robust.recommend().x) == pytest.approx(70, abs=2)
    assert robust.recommend().mean == pytest.approx(math.exp(-((8 / 15) ** 2)), abs=0.1)
    for past in robust.history:
        assert np.abs(x[past.indices] - x[past.centers]).max() <= 8


def test_a_motif_is_found_wherever_it_sits(device):
    words = np.random.default_rng(0).integers(4, size=(6000, 10))
    has_motif = np.array(["0132" in "".join(map(str, word)) for word in words])
    halves = np.array([sum(p in "".join(map(str, word)) for p in ("013", "132")) for word in words])
    opt = bkb.AutoBPE(words, [96, 32], categorical=range(10), device=device)
    play(opt, truth=halves + 2.0 * has_motif)
    assert has_motif.mean() < 0.03
    assert has_motif[opt.history[1].indices].mean() > 0.8


def test_repeats_go_to_the_arms_that_may_be_best():
    means, noise = np.array([0, 0.1, 0.2, 0.3, 1.8, 2.0]), np.random.default_rng(0)
    opt = bkb.AutoBPE(np.arange(6)[:, None], [120, 300, 600], categorical=0, repeats=True)
    best = opt.run(lambda arms: noise.normal(means[arms[:, 0]]))
    assert opt.history[0].indices.bincount().tolist() == [20] * 6
    assert set(opt.history[2].indices.tolist()) <= {4, 5}
    readings = torch.cat([past.values[past.indices == 5] for past in opt.history])
    assert (best.index, best.mean) == (5, pytest.approx(float(readings.mean()), abs=0.01))
    assert best.upper - best.lower == pytest.approx(4 / math.sqrt(len(readings)), rel=0.1)


def test_with_repeats_the_best_arm_is_that_of_the_highest_mean_and_not_median():
    noise = np.random.default_rng(0)
    opt = bkb.AutoBPE([[0], [1], [2]], [1500, 3000], categorical=0, repeats=True)
    # Arm 2 pays 20 one time in ten, and else nothing.
    best = opt.run(
        lambda arms: np.where(arms[:, 0] == 2, 20 * (noise.random(len(arms)) < 0.1), arms[:, 0])
    )
    assert (best.index, best.mean) == (2, pytest.approx(2, abs=0.4))


def test_a_candidate_comes_back_when_the_model_changes_its_mind():
    opt = play(optimizer(), rounds=1)
    dropped = np.flatnonzero(X[:, 0] == 3)
    assert not np.isin(dropped, opt.active).any()
    opt.observe(dropped[::4], 200 + TRUTH[dropped[::4]])
    assert np.isin(opt.ask().indices, dropped).all()


def test_minimising_is_maximising_the_negative():
    up, down = play(optimizer()), play(optimizer(maximize=False), truth=-TRUTH)
    assert runs.trace(up) == runs.trace(down)
    high, low = up.recommend(), down.recommend()
    assert (high.mean, high.lower, high.upper) == (-low.mean, -low.upper, -low.lower)


def test_units_level_codes_and_constant_columns_change_nothing():
    other = np.column_stack([X[:, 0] * 100 - 250, np.ones(len(X)), X[:, 1], X[:, 2] * 1e6 + 1e9])
    opt = optimizer(other, categorical=[0, 1, -2])
    assert runs.trace(play(opt, truth=TRUTH * 1e-9 + 1e-8)) == runs.trace(play(optimizer()))


def test_the_seed_decides_the_first_batch():
    first, again, other = (optimizer(seed=seed).ask().indices.tolist() for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("earlier", [[], [7.0], [0.0] * 12, [1.0, 5.0, 2.0], [math.nan] * 12])
def test_until_results_tell_rows_apart_a_batch_is_spread_out(earlier):
    points = np.random.default_rng(0).random((3000, 2))
    opt = bkb.AutoBPE(points, [30, 30])
    opt.observe(range(len(earlier)), earlier)
    rows = [*range(len(earlier)), *opt.ask().indices.tolist()]
    # Thirty random rows leave a gap of about 0.3.
    assert cdist(points, points[rows]).min(axis=1).max() < 0.2
    assert len(set(rows)) == len(rows)
    assert len(opt.active) == 3000


@pytest.mark.parametrize(("n", "size"), [(101, 1), (101, 2), (3000, 1000)])
def test_spreading_repeats_no_row_while_others_are_unmeasured(n, size):
    opt = bkb.AutoBPE(np.arange(n)[:, None], [size] * 3, repeats=True)
    assert len(set(picks_of(play(opt, truth=np.zeros(n))))) == 3 * size


def test_a_batch_on_a_fine_grid_is_not_all_on_one_spot():
    x = np.linspace(0, 1, 50_000)
    opt = bkb.AutoBPE(x[:, None], [8])
    opt.observe([2000, 12_000, 22_000, 32_000], [0.0, 1.0, 0.0, 1.0])
    assert np.ptp(opt.ask().X.numpy()) > 0.1


def test_near_ties_at_the_top_do_not_shrink_the_interval():
    readings = np.random.default_rng(0).normal(np.arange(30) / 3)
    readings[-4:] = 11 + 1e-6 * np.arange(4)
    opt = bkb.AutoBPE(np.arange(30)[:, None], [1])
    opt.observe(range(30), readings)
    best = opt.recommend()
    assert min(best.upper - best.mean, best.mean - best.lower) > 0.3


def test_a_radius_of_zero_is_no_perturbation():
    plain, robust = play(optimizer()), play(optimizer(perturbation=bkb.Ball(0)))
    assert picks_of(plain) == picks_of(robust)


def test_equal_results_give_a_finite_recommendation():
    best = play(optimizer(), truth=np.full(len(X), 3.0)).recommend()
    assert 0 < best.lower < best.mean == 3 < best.upper < 6


def test_observed_results_cost_no_budget_and_are_not_measured_again():
    opt, earlier = optimizer(), np.arange(0, len(X), 5)
    opt.observe(earlier, TRUTH[earlier])
    assert (opt.remaining, opt.history) == (44, [])
    assert opt.recommend().index == earlier[TRUTH[earlier].argmax()]
    assert TRUTH[opt.ask().indices].mean() > 2 * TRUTH.mean()
    assert not set(picks_of(play(opt))) & set(earlier)


def test_observing_leaves_an_open_batch_as_it_is():
    opt = play(optimizer(**ROBUST), rounds=1)
    before = opt.ask()
    opt.observe([0, int(before.indices[0])], [500.0, 0.0])
    assert runs.plain(vars(opt.ask())) == runs.plain(vars(before))
    assert len(set(picks_of(play(opt)))) == 44


@settings(max_examples=25)
@given(
    st.data(),
    st.integers(1, 14),
    st.lists(st.integers(1, 6), min_size=1, max_size=3),
    st.booleans(),
    st.booleans(),
)
def test_any_small_run_keeps_its_budget_and_its_rules(data, n, sizes, repeats, is_robust):
    result = st.sampled_from([math.nan, 0.0, 1.0, -3.0, 1e12])
    rows = np.column_stack([np.arange(n) % 3, np.arange(n) // 4])
    perturbation = bkb.Ball(1) if is_robust else None
    opt = bkb.AutoBPE(rows, sizes, categorical=0, repeats=repeats, perturbation=perturbation)
    earlier = data.draw(st.lists(st.tuples(st.integers(0, n - 1), result), max_size=4))
    opt.observe([row for row, _ in earlier], [value for _, value in earlier])
    while not opt.done:
        active, batch = opt.active, opt.ask()
        assert torch.isin(batch.centers, active).all()
        opt.tell([data.draw(result) for _ in range(len(batch))])

    picks, seen = picks_of(opt), {row for row, _ in earlier}
    if repeats:
        assert len(picks) == sum(sizes)
    else:
        assert len(picks) == len(set(picks) - seen) == min(sum(sizes), n - len(seen))
    if not opt._state.results()[1].isnan().all():
        best = opt.recommend()
        assert best.index in opt.active
        assert -math.inf < best.lower <= best.mean <= best.upper < math.inf


def test_failed_runs_spend_budget_and_are_neither_repeated_nor_recommended():
    opt = play(optimizer(), rounds=1)
    failed = opt.ask().indices.tolist()
    opt.tell([math.nan] * 12)
    assert opt.remaining == len(opt.active) - 1 == 12
    assert len(set(picks_of(play(opt)))) == 44
    assert opt.recommend().index not in failed


@pytest.mark.parametrize(
    "fault", [lambda *_, **__: 1 / 0, lambda *_, **__: type("Result", (), {"fval": math.nan})]
)
def test_a_fit_that_fails_warns_and_keeps_the_round(monkeypatch, fault):
    opt = optimizer()
    with monkeypatch.context() as patch:
        patch.setattr(fitting, "scipy_minimize", fault)
        with pytest.warns(RuntimeWarning, match="could not fit its model.*keeps every result"):
            play(opt, rounds=1)
    assert len(opt.history) == 1
    assert TRUTH[opt.ask().indices].mean() > 2 * TRUTH.mean()
    assert play(opt).recommend().index == TRUTH.argmax()


@pytest.mark.parametrize("options", MODES)
@pytest.mark.parametrize(("rounds", "ask"), [(0, False), (1, True)])
def test_a_loaded_run_ends_as_an_unbroken_one(options, rounds, ask):
    saved, loaded = optimizer(**options), optimizer(**options)
    saved.observe(range(0, 264, 20), TRUTH[::20])
    play(saved, rounds)
    if ask:
        saved.ask(7)
    loaded.load_state_dict(through_a_file(saved.state_dict()))
    assert runs.plain(play(loaded).state_dict()) == runs.plain(play(saved).state_dict())


def test_a_stored_file_of_format_3_opens_whole():
    stored = torch.load(ROOT / "tests/data/auto_bpe_state_v3.pt", weights_only=True)
    opt = bkb.AutoBPE([[i % 3, i // 3] for i in range(12)], [3, 2, 2], categorical=0, seed=7)
    opt.load_state_dict(stored)

    assert stored["version"] == 3
    observed = opt.state_dict()["observed"]
    assert observed["indices"].tolist() == [4, 4, 9]
    assert observed["values"].nan_to_num(-1).tolist() == [1.0, 1.5, -1]
    assert opt.history[0].values.tolist() == [0.5, 3.0, 2.0]
    assert opt.history[0].indices.tolist() == [11, 0, 6]
    assert opt.active.tolist() == [0, 1, 2, 3, 5]
    assert opt.ask().indices.tolist() == [2, 3]
    assert opt.remaining == 4


@pytest.mark.parametrize(
    ("change", "message"), [({"categorical": 0}, "categorical"), (ROBUST, "perturbation")]
)
def test_a_state_is_refused_under_other_settings(change, message):
    with pytest.raises(ValueError, match=f"different {message}"):
        optimizer(**change).load_state_dict(optimizer().state_dict())


def test_damaged_observations_are_refused():
    state = optimizer().state_dict()
    state["observed"] = {"indices": torch.tensor([1, 2]), "values": torch.ones(3)}
    with pytest.raises(ValueError, match=r"damaged: .*observations"):
        optimizer().load_state_dict(state)


@pytest.mark.parametrize(
    ("categorical", "error", "message"),
    [
        ([3], ValueError, "names column 3, but X has 3"),
        (["ligand"], TypeError, r"categorical\[0\] must be an integer"),
        ([True, True, False], TypeError, "must be an integer"),
        ([2], ValueError, "Column 2 is categorical, but row 1 holds 7.5"),
    ],
)
def test_bad_categorical_columns_are_named(categorical, error, message):
    with pytest.raises(error, match=message):
        optimizer(X * [1, 1, 0.25], categorical=categorical)


@pytest.mark.parametrize(
    ("indices", "y", "error", "message"),
    [
        ([1, 264], [1, 2], ValueError, "no row 264"),
        ([1.0, 2.0], [1, 2], TypeError, "must be row numbers"),
        ([[1, 2], [3, 4]], [1, 2], ValueError, "not the rows themselves"),
        ([1, 2], [1], ValueError, "2 indices, but y has 1"),
        ([1, 2], [1, math.inf], ValueError, "position 1 is infinite"),
    ],
)
def test_refused_observations_change_nothing(indices, y, error, message):
    opt = optimizer()
    with pytest.raises(error, match=message):
        opt.observe(indices, y)
    assert runs.plain(opt.state_dict()) == runs.plain(optimizer().state_dict())


def test_more_results_than_memory_holds_are_refused_before_they_are_measured(monkeypatch):
    monkeypatch.setattr(_memory, "_free_bytes", lambda _: 10**9)
    opt = bkb.AutoBPE(np.arange(9000)[:, None], [5000])
    with pytest.raises(MemoryError, match="Use smaller batches"):
        opt.ask()
    with pytest.raises(MemoryError, match="Observe fewer"):
        opt.observe(range(5000), range(5000))


@pytest.mark.parametrize("options", [{}, ROBUST])
@pytest.mark.parametrize(
    "context",
    [
        torch.no_grad,
        torch.inference_mode,
        lambda: torch.autocast("cpu"),
        lambda: torch.device("meta"),
    ],
)
def test_the_callers_torch_modes_change_nothing(context, options):
    with context():
        opt = play(optimizer(**options), rounds=2)
    assert runs.trace(play(opt)) == runs.trace(play(optimizer(**options)))


def test_a_run_changes_no_global_state():
    opt, before = optimizer(), runs.global_state()
    play(opt).recommend()
    assert runs.global_state() == before


@pytest.mark.skipif(sys.platform != "linux", reason="It reads the peak from /proc.")
def test_96_of_46656_rows_after_5_results_take_under_a_gigabyte():
    script = """
import torch, bkbtorch as bkb
opt = bkb.AutoBPE(torch.cartesian_prod(*[torch.arange(6)] * 6), [96, 96], categorical=range(6))
opt.observe([5, 900, 20_000, 31_000, 46_000], [1.0, 4.0, 2.0, 8.0, 3.0])
for _ in range(2):
    print(len(opt.ask().indices.unique()))
    opt.tell(opt.ask().X.sum(dim=1))
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    *sizes, kilobytes = map(int, output.split())
    assert sizes == [96, 96]
    assert kilobytes < 10**6
