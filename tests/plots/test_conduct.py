"""What every plot owes its caller."""

import matplotlib
import numpy as np
import pytest
import torch
from matplotlib import pyplot
from numpy.testing import assert_allclose

import bkbtorch as bkb
from bkbtorch import plots
from tests.devices import stand_in
from tests.optimizers.runs import global_state, plain
from tests.plots.drawn import LINE, axes, bpe, play, robust, truth

PLANE = np.column_stack([LINE, LINE[::-1]])


def regret(opt, X=LINE, **options):
    return plots.regret(opt, bkb.problems.Problem(X, truth(LINE)), **options)


OF_A_RUN = [plots.bounds, plots.active_set, plots.survivors, plots.best_so_far, regret]


def candidates_for(plot):
    return PLANE if plot is plots.active_set else LINE


@pytest.mark.parametrize(
    ("plot", "rounds"),
    [*((plot, 0) for plot in OF_A_RUN), (plots.bounds, 2), (plots.active_set, 2)],
)
def test_it_makes_a_labelled_figure_and_changes_nothing_else(plot, rounds):
    opt = robust(candidates_for(plot))
    play(opt, rounds)
    opt.ask()

    def snapshot():
        return plain(opt.state_dict()), global_state(), dict(matplotlib.rcParams)

    before = snapshot()
    ax = plot(opt)
    ax.figure.canvas.draw()
    assert snapshot() == before
    assert pyplot.get_fignums() == [ax.figure.number]
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    if legend := ax.get_legend():
        box = legend.get_window_extent()
        assert ax.bbox.x1 <= box.x0 < box.x1 <= ax.figure.bbox.x1


@pytest.mark.parametrize("plot", [plots.bounds, plots.active_set, regret])
def test_float32_on_another_device_draws_as_on_the_cpu(plot):
    def draw(device):
        X = torch.tensor(candidates_for(plot), dtype=torch.float32).to(device)
        opt, ax = robust(X), axes()
        play(opt, 2)
        options = {"X": X, "perturbation": bkb.Ball(0.1)} if plot is regret else {}
        with torch.device("meta"):
            assert plot(opt, ax=ax, **options) is ax
        if plot is plots.active_set:
            return ax.collections[0].get_array()
        return np.concatenate([found.get_xydata() for found in ax.lines])

    assert_allclose(draw(stand_in.device()), draw("cpu"), atol=1e-9)
    assert not pyplot.get_fignums()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: plots.bounds(bpe().history), TypeError, "not a list. Pass the optimizer"),
        (lambda: plots.bounds(bpe(PLANE)), ValueError, "X has 2. Use plots.active_set"),
        (lambda: plots.bounds(bpe(), round=1), ValueError, "no round 1.* from 0 to 0"),
        (lambda: plots.bounds(bpe(), round=-1), ValueError, "no round -1"),
        (lambda: plots.bounds(bpe(), round=0.5), TypeError, "round must be an integer"),
        (lambda: plots.survivors(bpe(), ax=axes().figure), TypeError, "one matplotlib Axes"),
        (lambda: plots.active_set(bpe()), ValueError, "X has one. Use plots.bounds"),
        (lambda: plots.active_set(bpe(np.eye(3))), ValueError, r"columns=\(0, 1\)"),
        (lambda: plots.active_set(bpe(PLANE), columns=(0, 2)), ValueError, "from 0 to 1"),
        (lambda: plots.active_set(bpe(PLANE), columns=(1, 1)), ValueError, "two different"),
        (lambda: plots.active_set(bpe(PLANE), columns=1), ValueError, "two different"),
        (lambda: plots.regret(bpe(), truth), TypeError, "must be a Problem"),
        (lambda: regret(bpe(LINE[::-1])), ValueError, "same rows in the same order"),
        (lambda: plots.schedules([10, 20]), TypeError, "dictionary of named schedules"),
        (lambda: plots.schedules({}), ValueError, "at least one schedule"),
        (lambda: plots.schedules({"mine": [3, 0]}), ValueError, "'mine'.* at least 1"),
    ],
)
def test_bad_input_is_explained_and_leaves_no_figure(call, error, message):
    with pytest.raises(error, match=message):
        call()
    assert not pyplot.get_fignums()
