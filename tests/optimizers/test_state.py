import io
import subprocess
import sys
from pathlib import Path

import pytest
import torch

import bkbtorch as bkb
from tests import kernels
from tests.optimizers import runs

ROOT = Path(__file__).parents[2]


def through_a_file(state):
    file = io.BytesIO()
    torch.save(state, file)
    file.seek(0)
    return torch.load(file, weights_only=True)


@pytest.mark.parametrize("options", [{}, {"repeats": False, "reuse_data": True, "seed": 3}])
@pytest.mark.parametrize(("rounds", "ask"), [(0, False), (0, True), (1, True), (3, False)])
@pytest.mark.parametrize("make", [runs.optimizer, runs.robust_optimizer])
def test_a_loaded_run_ends_as_an_unbroken_one(make, options, rounds, ask):
    saved, loaded = runs.play(make(**options), rounds), make(**options)
    if ask:
        saved.ask(7)
    loaded.load_state_dict(through_a_file(saved.state_dict()))
    assert runs.plain(runs.play(loaded).state_dict()) == runs.plain(runs.play(saved).state_dict())


def test_a_run_saved_between_ask_and_tell_goes_on_in_a_new_process(tmp_path):
    opt = runs.play(runs.optimizer(), rounds=1)
    opt.ask()
    torch.save(opt.state_dict(), tmp_path / "run.pt")
    script = """
import sys, torch
from tests.optimizers import runs
opt = runs.optimizer()
opt.load_state_dict(torch.load(sys.argv[1], weights_only=True))
print(len(opt.history), runs.trace(runs.play(opt)))
"""
    command = [sys.executable, "-c", script, tmp_path / "run.pt"]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert output.strip() == f"1 {runs.trace(runs.play(opt))}"


def test_a_stored_file_of_format_1_opens_whole():
    stored = torch.load(ROOT / "tests/data/bpe_state_v1.pt", weights_only=True)
    grid = torch.arange(12.0)[:, None]
    prior = bkb.Prior(kernels.matern(2.5, 2.0), noise_std=0.25, mean=1.0)
    opt = bkb.BPE(grid, prior, [5, 4, 3], beta=2.0, seed=7)
    opt.load_state_dict(stored)

    assert stored["version"] == 1
    [first] = opt.history
    assert first.indices.tolist() == [9, 0, 5, 11, 2]
    assert first.values.nan_to_num(-1).tolist() == [0.5, 3.0, -1, 1.0, 2.0]
    assert opt.active.tolist() == [0, 1]
    assert opt.ask().indices.tolist() == [0, 1, 0, 1]
    assert opt.remaining == 7
    assert first.centers.tolist() == first.indices.tolist()


def test_a_stored_file_of_format_2_opens_whole():
    stored = torch.load(ROOT / "tests/data/robust_bpe_state_v2.pt", weights_only=True)
    grid = torch.arange(12.0)[:, None]
    prior = bkb.Prior(kernels.matern(2.5, 2.0), noise_std=0.25, mean=1.0)
    opt = bkb.RobustBPE(grid, prior, [12, 4, 3], bkb.Ball(1), beta=2.0, seed=7)
    opt.load_state_dict(stored)

    assert stored["version"] == 2
    assert opt.active.tolist() == [3, 4]
    assert opt.history[1].indices.tolist() == [5, 2, 5, 2]
    assert opt.history[1].centers.tolist() == [4, 3, 4, 3]
    assert opt.ask().indices.tolist() == [5, 2, 5]
    assert opt.state_dict()["retained"]["members"].tolist() == [2, 5]


def test_a_stored_file_of_format_4_from_two_ranks_opens_whole():
    stored = torch.load(ROOT / "tests/data/sharded_bpe_state_v4.pt", weights_only=True)
    opt = with_a_mean(1.0)
    opt.load_state_dict(stored)
    assert (stored["version"], stored["active"]) == (4, None)
    assert opt.history[0].indices.tolist() == [9, 0, 5, 11, 2]
    assert opt.active.tolist() == [0, 1]
    assert opt.ask().indices.tolist() == [0, 1, 0, 1]


def with_a_mean(mean):
    prior = bkb.Prior(kernels.matern(2.5, 2.0), noise_std=0.25, mean=mean)
    return bkb.BPE(torch.arange(12.0)[:, None], prior, [5, 4, 3], beta=2.0, seed=7)


def test_a_stored_file_with_a_mean_function_opens_under_that_function_alone():
    stored = torch.load(ROOT / "tests/data/bpe_state_v2_mean_function.pt", weights_only=True)
    opt = with_a_mean(lambda rows: rows / 10)
    opt.load_state_dict(stored)
    assert opt.history[0].values.tolist() == [0.5, 3.0, 2.5, 1.0, 2.0]
    assert opt.active.tolist() == [0, 1, 3, 4, 5, 6]
    for other in (lambda rows: rows / 10.1, 0.0):
        with pytest.raises(ValueError, match="different mean"):
            with_a_mean(other).load_state_dict(stored)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (runs.optimizer, r"optimizer \(RobustBPE then, BPE now\)"),
        (lambda: runs.robust_optimizer(bkb.Ball(0.101)), "perturbation"),
        (lambda: runs.robust_optimizer(refine=False), "refine"),
    ],
)
def test_a_robust_run_is_refused_under_another_perturbation(other, message):
    with pytest.raises(ValueError, match=f"different {message}"):
        other().load_state_dict(runs.robust_optimizer().state_dict())


@pytest.mark.filterwarnings("ignore:Uncontrolled.*groups lack some")
def test_perturbations_that_give_the_same_neighbourhoods_are_the_same():
    X = runs.X.round(1)
    saved = runs.play(runs.robust_optimizer(bkb.Uncontrolled(1), X), rounds=1)
    opt = runs.robust_optimizer(bkb.Within(lambda A, B: A[:, :1] != B[:, 0], 0), X)
    opt.load_state_dict(saved.state_dict())
    assert runs.trace(runs.play(opt)) == runs.trace(runs.play(saved))


@pytest.mark.parametrize("part", ["set_of", "sizes", "members"])
@pytest.mark.parametrize("damage", [lambda part: part[1:], lambda part: part + 700])
def test_damaged_perturbations_are_refused(part, damage):
    state = runs.play(runs.robust_optimizer(), rounds=1).state_dict()
    state["retained"][part] = damage(state["retained"][part])
    with pytest.raises(ValueError, match=r"damaged: .*retained perturbations"):
        runs.robust_optimizer().load_state_dict(state)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"candidates": runs.X[::-1]}, "candidates"),
        ({"candidates": runs.X[:-1]}, "candidates"),
        ({"prior": bkb.Prior(kernels.matern(2.5, 0.301), 0.1)}, "kernel"),
        ({"prior": bkb.Prior(kernels.matern(1.5), 0.1)}, "kernel"),
        ({"prior": bkb.Prior(kernels.matern(), 0.2)}, r"noise_std \(0.1 then, 0.2 now\)"),
        ({"prior": bkb.Prior(kernels.matern(), 0.1, mean=1)}, "mean"),
        ({"prior": bkb.Prior(kernels.matern(), 0.1, lambda rows: rows[:, 0])}, "mean"),
        ({"batch_sizes": (20, 100)}, "batch_sizes"),
        ({"beta": 3}, "beta"),
        ({"maximize": False}, "maximize"),
        ({"repeats": False}, "repeats"),
        ({"reuse_data": True}, "reuse_data"),
        ({"seed": 1}, "seed"),
    ],
)
def test_other_candidates_or_settings_are_refused(change, message):
    other = runs.optimizer(**change)
    with pytest.raises(ValueError, match=f"different {message}"):
        other.load_state_dict(runs.play(runs.optimizer(), rounds=1).state_dict())
    assert other.history == []


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda state: state.pop("version"), "not a bkbtorch state"),
        (lambda state: state.update(version=99), "version 99.*Upgrade"),
        (lambda state: state.pop("rounds"), "damaged: 'rounds' is missing"),
        (lambda state: state.update(active=state["active"][1:]), "does not match its rounds"),
        (lambda state: state.update(active=state["active"].flip(0)), "not sorted"),
        (lambda state: state.update(open_picks=torch.tensor([700])), "not rows of X"),
        (lambda state: state.update(open_picks=torch.arange(101)), "more picks than its budget"),
        (lambda state: state["rounds"][0].update(values=torch.ones(3)), "do not fit its picks"),
    ],
)
def test_a_damaged_state_is_refused(damage, message):
    state = runs.play(runs.optimizer(), rounds=1).state_dict()
    damage(state)
    opt = runs.play(runs.optimizer(), rounds=2)
    with pytest.raises(ValueError, match=message):
        opt.load_state_dict(state)
    assert len(opt.history) == 2


def test_a_kernel_that_differs_only_by_float32_rounding_is_the_same():
    saved = runs.play(runs.optimizer(), rounds=1)
    opt = runs.optimizer(prior=bkb.Prior(kernels.matern().float(), runs.NOISE_STD))
    opt.load_state_dict(saved.state_dict())
    assert runs.trace(opt) == runs.trace(saved)
