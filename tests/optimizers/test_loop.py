import gpytorch
import numpy as np
import pytest
import torch

import bkbtorch as bkb
from tests import kernels
from tests.optimizers import runs


def sizes_of(opt):
    return [len(past.indices) for past in opt.history]


def test_ask_gives_the_open_batch_until_tell():
    opt = runs.optimizer()
    batch = opt.ask()
    assert batch.X.tolist() == runs.X[batch.indices].tolist()
    assert opt.ask().indices.tolist() == opt.ask(20).indices.tolist() == batch.indices.tolist()


def test_run_calls_f_once_a_batch():
    shapes = []

    def f(rows):
        shapes.append(tuple(rows.shape))
        return rows.sum(dim=1, keepdim=True)

    opt = runs.optimizer()
    best = opt.run(f)
    assert shapes == [(20, 2), (40, 2), (60, 2)]
    assert opt.done
    assert best.x.sum() > 1.8


def test_a_run_resumes_after_f_raises():
    opt = runs.optimizer()
    with pytest.raises(ZeroDivisionError):
        opt.run(lambda rows: runs.results(opt) if len(rows) < 40 else 1 / 0)
    assert runs.trace(runs.play(opt)) == runs.trace(runs.play(runs.optimizer()))


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ([5], [5, 40, 75]),
        ([100], [100, 20]),
        ([120], [120]),
        ([None, None, 10, 1], [20, 40, 10, 1, 49]),
    ],
)
def test_adaptive_sizes_keep_the_budget(overrides, expected):
    opt = runs.optimizer()
    for size in overrides:
        opt.ask(size)
        opt.tell(runs.results(opt))
    assert sizes_of(runs.play(opt)) == expected


@pytest.mark.parametrize(
    "wrap",
    [
        list,
        tuple,
        torch.tensor,
        lambda y: y[:, None],
        lambda y: y[::-1].copy()[::-1],
        lambda y: y.astype(">f8"),
        lambda y: torch.tensor(y, requires_grad=True),
        lambda y: list(torch.tensor(y, requires_grad=True)),
    ],
)
def test_results_may_come_in_many_forms(wrap):
    opt = runs.optimizer()
    y = runs.results(opt)
    opt.tell(wrap(y))
    assert opt.history[0].values.tolist() == y.tolist()


@pytest.mark.parametrize("y", [[1, None, 3], np.ma.array([1, 2, 3], mask=[0, 1, 0])])
def test_none_and_masked_results_are_failed_runs(y):
    opt = runs.optimizer(batch_sizes=[3])
    opt.ask()
    opt.tell(y)
    assert opt.history[0].values.isnan().tolist() == [False, True, False]


@pytest.mark.parametrize(
    "dtype", [torch.float32, torch.float16, torch.bfloat16, torch.int32, torch.uint8, torch.bool]
)
def test_rows_keep_the_callers_dtype_and_work_is_in_float64(dtype):
    X = torch.tensor(runs.X * 8).floor().to(dtype)
    narrow, wide = runs.play(runs.optimizer(X)), runs.play(runs.optimizer(X.double()))
    assert runs.trace(narrow) == runs.trace(wide)
    assert runs.optimizer(X).ask().X.dtype == narrow.recommend().x.dtype == dtype


def test_nothing_handed_in_or_out_is_shared():
    X = torch.tensor(runs.X)
    opt = runs.optimizer(X)
    assert X.tolist() == runs.X.tolist()
    X.zero_()
    y = torch.tensor(runs.results(opt))
    opt.ask().indices.zero_()
    opt.ask().X.zero_()
    opt.tell(y)
    past = opt.history[0]
    for tensor in (y, opt.active, past.indices, past.values, opt.recommend().x):
        tensor.zero_()
    opt.state_dict()["rounds"][0]["values"].zero_()
    untouched = runs.play(runs.optimizer())
    assert runs.plain(runs.play(opt).state_dict()) == runs.plain(untouched.state_dict())


def test_no_global_state_changes():
    prior = bkb.Prior(gpytorch.kernels.RFFKernel(20) + kernels.rbf(), 0.1)
    before = runs.global_state()
    runs.play(runs.optimizer(prior=prior)).recommend()
    assert runs.global_state() == before


@pytest.mark.parametrize(
    "context",
    [torch.inference_mode, lambda: torch.autocast("cpu"), lambda: torch.device("meta")],
)
def test_the_callers_torch_modes_change_nothing(context):
    prior = bkb.Prior(kernels.matern(), runs.NOISE_STD)
    with context():
        opt = runs.play(runs.optimizer(prior=prior), rounds=1)
    assert runs.trace(runs.play(opt)) == runs.trace(runs.play(runs.optimizer()))


def test_candidates_that_track_gradients_are_accepted():
    opt = runs.optimizer(torch.tensor(runs.X, requires_grad=True), device="auto")
    assert opt.ask().indices.tolist() == runs.optimizer().ask().indices.tolist()


def test_repr_says_where_the_run_stands():
    assert repr(runs.optimizer()) == (
        "<BPE: 700 of 700 candidates active, 0 of 120 picks spent in 0 round(s)>"
    )
