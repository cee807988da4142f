import math

import cube
import numpy as np
import paper_speed
import pytest
import torch
from experiments import setting
from measuring import Stopwatch
from textbook import Textbook

import bkbtorch as bkb
from tests import dense

CPU = torch.device("cpu")
X = bkb.domains.grid([-2, -2], [2, 2], 12)
VALUES = (2 * X).sin().sum(dim=1) + X[:, 0] / 3


def matrix(prior):
    return prior.kernel(X).to_dense().detach().numpy()


@pytest.mark.parametrize("on_cpu", [True, False])
@pytest.mark.parametrize("kernel", cube.KERNELS)
def test_its_picks_are_greedy(kernel, on_cpu, monkeypatch):
    prior = cube.prior(kernel)
    with monkeypatch.context() as patch:
        patch.setattr(torch.Tensor, "is_cpu", on_cpu)
        picks = Textbook(prior).select(X, 200).picks
    assert dense.greedy_shortfall(matrix(prior), picks, prior.noise_std**2) < 1e-9


def test_off_the_cpu_it_never_waits_for_a_number(monkeypatch):
    textbook = Textbook(cube.prior())
    with monkeypatch.context() as patch:
        patch.setattr(torch.Tensor, "is_cpu", False)
        for reading in ("__int__", "__float__", "__bool__", "item", "tolist"):
            patch.setattr(torch.Tensor, reading, None)
        picks = textbook.select(X, 3).picks
    assert len(picks) == 3


@pytest.mark.parametrize("nu", [math.inf, 2.5])
@pytest.mark.parametrize("size", [40, 200])
def test_its_survivors_are_the_librarys_given_the_same_picks(nu, size, monkeypatch):
    prior, problem = setting.prior(nu), bkb.problems.Problem(X, VALUES, setting.NOISE_STD)
    batch = Textbook(prior).select(X, size)
    values = problem.observe(batch.picks)
    monkeypatch.setattr(bkb.BPE, "_pick", lambda *_: batch.picks)
    optimizer = bkb.BPE(X, prior, [size], beta=2.0)
    assert optimizer.ask().indices.equal(batch.picks)
    optimizer.tell(values)

    survivors = batch.survivors(values, 2.0).nonzero()[:, 0].tolist()
    everyone, noise = np.arange(len(X)), prior.noise_std**2
    assert survivors == optimizer.active.tolist()
    assert (
        survivors
        == dense.survivors(matrix(prior), everyone, batch.picks, values, noise, 2.0).tolist()
    )
    assert len(survivors) < len(X)


def test_a_whole_run_does_the_librarys_rounds():
    prior, sizes = setting.prior(2.5), (20, 30, 40, 10)
    problem = bkb.problems.Problem(X, VALUES, setting.NOISE_STD)
    observe, batches = problem.observe, []
    active_sets = paper_speed.library_run(problem, prior, sizes, Stopwatch(CPU))
    assert len(active_sets[0]) > len(active_sets[1]) > 1

    problem.observe = lambda picks: batches.append((picks, observe(picks))) or batches[-1][1]
    rounds = list(zip(active_sets, sizes, strict=True))
    kept = paper_speed.textbook_run(problem, Textbook(prior), rounds, Stopwatch(CPU))

    K, noise = matrix(prior), prior.noise_std**2
    for (active, size), (picks, values), survivors in zip(rounds, batches, kept, strict=True):
        assert len(picks) == size
        assert dense.greedy_shortfall(K, picks, noise, among=active) < 1e-9
        expected = dense.survivors(K, active.numpy(), picks, values, noise, setting.BETA)
        assert survivors.tolist() == expected.tolist()
