import math

import numpy as np
import pytest
import torch

import bkbtorch as bkb
from bkbtorch._engine.bounds import ConfidenceBounds
from tests import kernels
from tests.optimizers import runs

PRIOR = bkb.Prior(kernels.rbf())
each_entry_point = pytest.mark.parametrize(
    "start",
    [
        lambda X, prior=PRIOR, **options: bkb.BPE(X, prior, [2], beta=2.0, **options),
        lambda X, prior=PRIOR, **options: bkb.select_max_variance(X, prior, 2, **options),
    ],
    ids=["BPE", "select_max_variance"],
)


def assert_refused(opt, call, error, message):
    before = runs.plain(opt.state_dict())
    with pytest.raises(error, match=message):
        call()
    assert runs.plain(opt.state_dict()) == before


@each_entry_point
@pytest.mark.parametrize(
    ("X", "error", "message"),
    [
        ([[0, 1], [2, math.nan]], ValueError, "row 1, column 1 is nan"),
        ([[0, 1], [-math.inf, 3]], ValueError, "row 1, column 0 is -inf"),
        (np.ones(4), ValueError, r"shape \(n, d\).*reshape\(-1, 1\)"),
        (np.ones((2, 2, 2)), ValueError, r"not \(2, 2, 2\)"),
        (np.ones((0, 2)), ValueError, "X is empty"),
        (np.ones((2, 0)), ValueError, "X is empty"),
        ([[1, 2], [3]], TypeError, "rows of equal length"),
        ([["a"], ["b"]], TypeError, "real numbers"),
        (np.ones((2, 2), dtype=complex), TypeError, "real numbers"),
        (None, TypeError, "got NoneType"),
    ],
)
def test_bad_candidates(start, X, error, message):
    with pytest.raises(error, match=message):
        start(X)


@each_entry_point
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"device": "cuda:99"}, ValueError, "'cuda:99' is not available.*device='cpu'"),
        ({"device": "gpu"}, ValueError, "'gpu' is not available"),
        ({"device": "meta"}, ValueError, "'meta' is not available"),
        ({"repeats": "no"}, TypeError, "repeats must be True or False"),
        ({"progress": "no"}, TypeError, "progress must be True or False"),
        ({"seed": 1.5}, TypeError, "seed must be an integer"),
        ({"prior": kernels.rbf()}, TypeError, "must be a bkbtorch.Prior"),
        ({"prior": bkb.Prior(kernels.rbf([1, 1, 1], ard_num_dims=3))}, ValueError, "dimension 3"),
    ],
)
def test_bad_options(start, options, error, message):
    with pytest.raises(error, match=message):
        start(runs.X, **options)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"beta": None}, ValueError, "exactly one of beta and rkhs_norm"),
        ({"rkhs_norm": 1}, ValueError, "exactly one of beta and rkhs_norm"),
        ({"beta": -1}, ValueError, "beta must be 0 or more"),
        ({"delta": 1.5}, ValueError, "delta must lie"),
        ({"batch_sizes": 100}, TypeError, "schedules.growing"),
        ({"batch_sizes": {1: 48, 2: 48}}, TypeError, "pass a list"),
        ({"batch_sizes": []}, ValueError, "batch_sizes is empty"),
        ({"batch_sizes": [4, 0]}, ValueError, r"batch_sizes\[1\] must be at least 1"),
        ({"batch_sizes": [4.5]}, TypeError, r"batch_sizes\[0\] must be an integer"),
    ],
)
def test_bad_settings(options, error, message):
    with pytest.raises(error, match=message):
        runs.optimizer(**options)


@pytest.mark.parametrize(
    ("y", "error", "message"),
    [
        ([1, 2, math.inf], ValueError, "position 2 is infinite"),
        ([1, 2], ValueError, "position 2 on are missing"),
        ([1, 2, 3, 4], ValueError, "position 3 on are extra"),
        (np.ones((3, 2)), ValueError, r"shape \(3,\) or \(3, 1\)"),
        (["1", "2", ">90"], TypeError, "real numbers"),
        ([1e308, -1e308, 1.7e308], ValueError, "Rescale"),
    ],
)
def test_bad_results_leave_the_batch_open(y, error, message):
    opt = runs.optimizer(prior=bkb.Prior(kernels.rbf(5.0)), batch_sizes=[3])
    opt.ask()
    assert_refused(opt, lambda: opt.tell(y), error, message)
    opt.tell([1, 2, 3])
    assert opt.done


def test_calls_out_of_turn():
    opt = runs.optimizer()
    assert_refused(opt, lambda: opt.tell([1.0]), RuntimeError, r"Call ask\(\) first")
    assert_refused(opt, opt.recommend, RuntimeError, "no run has succeeded")
    assert_refused(opt, lambda: opt.ask(121), ValueError, "120 picks left")
    assert_refused(opt, lambda: opt.ask(0), ValueError, "at least 1")
    assert_refused(opt, lambda: opt.run([1.0]), TypeError, "must be a function")
    opt.ask()
    assert_refused(opt, lambda: opt.ask(7), ValueError, "batch of 20 is already open")
    runs.play(opt)
    assert_refused(opt, opt.ask, RuntimeError, "The run is done")
    assert_refused(opt, lambda: opt.tell([1.0]), RuntimeError, r"call recommend\(\)")


def test_an_interrupted_tell_can_be_repeated(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    opt = runs.optimizer()
    y = runs.results(opt)
    with monkeypatch.context() as patch:
        patch.setattr(ConfidenceBounds, "upper_reaches", interrupt)
        assert_refused(opt, lambda: opt.tell(y), KeyboardInterrupt, None)
    assert runs.trace(runs.play(opt)) == runs.trace(runs.play(runs.optimizer()))


def test_more_different_rows_than_there_are():
    with pytest.raises(ValueError, match="q=701 different rows from 700"):
        bkb.select_max_variance(runs.X, PRIOR, 701, repeats=False)


@pytest.mark.parametrize(("n", "q"), [(1_000_000, 1_000_000), (10, 10**13)])
def test_a_batch_too_large_for_memory(n, q):
    X = torch.arange(n)[:, None]
    with pytest.raises(MemoryError, match=r"too large for memory.*smaller q"):
        bkb.select_max_variance(X, PRIOR, q)
    opt = bkb.BPE(X, PRIOR, [q], beta=2.0)
    assert_refused(opt, opt.ask, MemoryError, r"too large for memory.*ask\(size=")
    assert len(opt.ask(3)) == 3
