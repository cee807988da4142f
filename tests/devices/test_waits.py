"""A GPU is fast only if the host seldom waits for it, and if its tiles are large."""

import torch

import bkbtorch as bkb
from bkbtorch import _memory
from tests import kernels
from tests.devices import stand_in
from tests.test_memory import LargestTensor

PRIOR = bkb.Prior(kernels.matern(2.5, 0.5), 0.1)


def cube(n):
    return torch.rand(n, 6, dtype=torch.float64, generator=torch.Generator().manual_seed(0))


def test_a_thousand_picks_of_100_000_take_at_most_250_waits():
    X = cube(100_000).to(stand_in.device())
    with stand_in.counting() as seen:
        picks = bkb.select_max_variance(X, PRIOR, 1000)
    assert len(picks.unique()) == 1000
    assert 10 < seen.waits <= 250, seen.causes


def test_tell_sends_nothing_of_the_size_of_the_candidates_to_the_host():
    opt = bkb.BPE(cube(20_000).to(stand_in.device()), PRIOR, [70], beta=2.0)
    values = 3 * opt.ask().X[:, 0]
    with stand_in.counting() as seen:
        opt.tell(values)
    assert 0 < opt.history[0].survivors < 20_000
    assert seen.elements < 1000
    assert seen.waits < 40


def test_tiles_follow_the_free_memory_and_leave_the_picks_alone(monkeypatch):
    X, largest, picks = cube(20_000).to(stand_in.device()), [], []
    for free in (2**24, 2**27):
        monkeypatch.setattr(_memory, "_free_bytes", lambda device, free=free: free)
        monkeypatch.setattr("bkbtorch._engine.selection._LARGEST_STORED_FACTOR", 0)
        with LargestTensor() as tensor:
            picks.append(bkb.select_max_variance(X, PRIOR, 65).tolist())
        largest.append(tensor.entries)
    assert largest[0] * 8 <= 2**24 / 4
    assert largest[1] > 1.5 * largest[0]
    assert picks[0] == picks[1]
