import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bkbtorch as bkb
from bkbtorch import plots
from tests import dense, kernels
from tests.plots.drawn import BETA, LINE, NOISE_STD, axes, band, bpe, line, play, robust

K = kernels.matern_matrix(LINE)
x = LINE[:, 0]


def dense_bounds(rounds):
    picks = np.concatenate([past.indices for past in rounds])
    values = np.concatenate([past.values for past in rounds])
    return dense.bounds(K, picks, values, NOISE_STD**2, BETA)


def assert_band(ax, rows, lower, upper):
    expected = np.column_stack([x[rows], lower, upper])
    assert_allclose(band(ax), expected[x[rows].argsort()], atol=1e-7)


def assert_strips(ax, before, after):
    assert_array_equal(line(ax, "active")[:, 0], np.sort(x[after]))
    assert_array_equal(line(ax, "dropped")[:, 0], np.sort(x[np.setdiff1d(before, after)]))


@pytest.mark.parametrize(("sign", "reuse_data"), [(1, False), (-1, True)])
def test_each_round_shows_the_bounds_that_decided_it(sign, reuse_data):
    opt = bpe(maximize=sign > 0, reuse_data=reuse_data)
    active = play(opt, sign=sign, fails=[2])
    for number in (1, 2, 3):
        ax = plots.bounds(opt, round=number, ax=axes())
        used, rows = opt.history[0 if reuse_data else number - 1 : number], active[number - 1]
        lower, upper = (bound[rows] for bound in dense_bounds(used))
        assert_band(ax, rows, lower, upper)
        assert_allclose(line(ax, "mean")[:, 1], band(ax)[:, 1:].mean(axis=1), atol=1e-9)
        name, level = ("lower", lower.max()) if sign > 0 else ("upper", upper.min())
        assert_allclose(line(ax, f"best {name} bound")[:, 1], level, atol=1e-7)
        assert_strips(ax, rows, active[number])
        told = [(x[i], y) for past in used for i, y in zip(past.indices, past.values, strict=True)]
        assert_array_equal(line(ax, "readings"), [pair for pair in told if not pair[1].isnan()])
        assert_array_equal(line(ax, "failed runs")[:, 0], [x[past.indices[2]] for past in used])


@pytest.mark.parametrize(("sign", "refine"), [(1, True), (-1, False)])
def test_a_robust_round_shows_the_worst_cases_that_decided_it(sign, refine):
    # So wide that the refinement drops perturbations which would later set the bounds.
    opt = robust(radius=0.2, maximize=sign > 0, refine=refine)
    active = play(opt, sign=sign)
    allowed = dense.neighbours(abs(x[:, None] - x) <= 0.2)
    for number, past in enumerate(opt.history, start=1):
        ax = plots.bounds(opt, round=number, ax=axes())
        lower, upper = np.sort(sign * np.array(dense_bounds([past])), axis=0)
        worst = np.array([(lower[near].min(), upper[near].min()) for near in allowed.values()])
        assert_band(ax, list(allowed), *np.sort(sign * worst).T)
        level = line(ax, f"best {'lower' if sign > 0 else 'upper'} bound")[:, 1]
        assert_allclose(level, sign * worst[:, 0].max(), atol=1e-7)
        reached = sorted(set(np.concatenate(list(allowed.values()))), key=x.item)
        own = sign * (lower + upper)[reached] / 2
        assert_allclose(line(ax, "unperturbed mean")[:, 1], own, atol=1e-7)
        assert_array_equal(line(ax, "active")[:, 0], np.sort(x[active[number]]))
        allowed = dense.robust_survivors(lower, upper, allowed, refine)


@pytest.mark.parametrize(("sign", "perturbation"), [(1, None), (-1, bkb.Ball(0.06))])
def test_auto_bpe_shows_the_interval_that_it_recommended(sign, perturbation):
    opt = bkb.AutoBPE(LINE, [10, 6], maximize=sign > 0, perturbation=perturbation)
    assert not plots.bounds(opt, ax=axes()).collections
    stages = [(play(opt, 1, sign=sign)[-1], opt.recommend()) for _ in range(2)]
    for number, (active, best) in enumerate(stages, start=1):
        ax = plots.bounds(opt, round=number, ax=axes())
        drawn = band(ax)[np.sort(x).searchsorted(x[best.index])]
        assert_allclose(drawn[1:], [best.lower, best.upper], atol=1e-7)
        assert_strips(ax, np.arange(len(x)), active)


def test_before_any_success_the_bounds_are_the_priors():
    opt = bpe()
    before = plots.bounds(opt, ax=axes())
    play(opt, 1, fails=range(6))
    for ax in (before, plots.bounds(opt, ax=axes()), plots.bounds(opt, round=0, ax=axes())):
        assert_band(ax, np.arange(len(x)), *np.outer([-1, 1], np.full(len(x), BETA**0.5)))
        assert {found.get_label() for found in ax.lines} <= {"mean", "active", "failed runs"}


def test_equal_integer_rows_are_drawn_in_place():
    opt = bpe(np.array([[3], [0], [2], [0], [1]]), [5])
    active = play(opt)[-1]
    ax = plots.bounds(opt, ax=axes())
    assert line(ax, "mean")[:, 0].tolist() == [0, 0, 1, 2, 3]
    assert len(line(ax, "active")) == len(active)


def test_many_candidates_are_thinned_without_losing_the_survivors():
    # A clump that is far narrower than the spacing of the drawn candidates.
    X = np.concatenate([np.linspace(0, 1, 30_000), 500 + np.linspace(0, 1e-3, 50), [999]])[:, None]
    opt = bpe(X, [8])
    active = play(opt, f=lambda rows: 9.0 * (abs(rows[:, 0] - 500) < 1))[-1]
    ax = plots.bounds(opt, ax=axes())
    assert len(line(ax, "mean")) < 7000
    assert_array_equal(line(ax, "active")[:, 0], X[active, 0])
    assert ax.get_title() == "Round 1: 50 of 30,051 active"
