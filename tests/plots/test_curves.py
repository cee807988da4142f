import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bkbtorch as bkb
from bkbtorch import plots
from tests.plots.drawn import LINE, axes, bpe, line, play, robust, truth

NEAR = abs(LINE - LINE.T) <= 0.06


def test_survivors_of_several_runs_share_axes():
    ax = axes()
    for name, opt in {"plain": bpe(), "robust": robust()}.items():
        counts = [len(active) for active in play(opt)]
        plots.survivors(opt, label=name, ax=ax)
        assert_array_equal(line(ax, name), list(enumerate(counts)))
    assert len({(found.get_color(), found.get_marker()) for found in ax.lines}) == 2
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["plain", "robust"]


def test_the_count_axis_has_whole_numbers_and_room_for_every_run():
    ax = axes()
    for rows in (np.linspace(0, 1, 5000)[:, None], LINE[:1]):
        plots.survivors(bpe(rows), ax=ax)
    ax.figure.draw_without_rendering()
    low, high = ax.get_ylim()
    shown = [t.get_text() for t in ax.get_yticklabels() if low <= t.get_position()[1] <= high]
    assert shown == ["1", "10", "100", "1,000"]
    assert high > 5000


@pytest.mark.parametrize("sign", [1, -1])
def test_best_so_far_passes_over_failed_runs(sign):
    opt = robust(maximize=sign > 0)
    for y in ([np.nan, np.nan], [1, np.nan], [0, -3], [np.nan, np.nan], [2, 5]):
        opt.ask(size=2)
        opt.tell(sign * np.array(y))
    ax = plots.best_so_far(opt, label="run", ax=axes())
    assert_array_equal(line(ax, "run"), [(2, sign), (3, sign), (4, sign), (5, 5 * sign)])
    assert ax.get_ylabel().startswith("highest" if sign > 0 else "lowest")
    assert "not a worst case" in ax.get_ylabel()


def test_observed_results_are_round_zero():
    opt = bkb.AutoBPE(LINE, [2, 40])
    opt.observe([0, 1], [4.0, 7.0])
    opt.ask()
    opt.tell([9.0, 1.0])
    assert_array_equal(line(plots.best_so_far(opt, label="a", ax=axes()), "a"), [(0, 7), (1, 9)])


def test_a_campaign_shows_its_earlier_results_and_an_open_round(tmp_path):
    table = pd.DataFrame({"x": np.arange(60.0), "cost": [8.5, 9.0] + [np.nan] * 58})
    campaign = bkb.Campaign.create(
        tmp_path / "a.db", table, target="cost", batch_sizes=[3, 3, 40], maximize=False
    )
    campaign.tell(campaign.ask().assign(cost=[9.5, "failed", 6.5]))
    sheet = campaign.ask()
    ax = plots.best_so_far(campaign, label="asked", ax=axes())
    campaign.tell(sheet.assign(cost=[np.nan, 2.5, np.nan]))
    plots.best_so_far(campaign, label="told", ax=ax)
    assert_array_equal(line(ax, "asked"), [(0, 8.5), (1, 6.5)])
    assert_array_equal(line(ax, "told"), [(0, 8.5), (1, 6.5), (2, 2.5)])
    assert ax.get_ylabel() == "lowest cost so far"
    with pytest.raises(TypeError, match=r"For a Campaign, use plots\.best_so_far"):
        plots.survivors(campaign)


def test_a_campaign_with_no_runs_has_an_empty_curve(tmp_path):
    table = pd.DataFrame({"x": np.arange(9.0)})
    campaign = bkb.Campaign.create(tmp_path / "a.db", table, target="y", batch_sizes=[3])
    assert not len(line(plots.best_so_far(campaign, label="a", ax=axes()), "a"))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("make", "perturbation"), [(bpe, None), (bpe, bkb.Ball(0.06)), (robust, None)]
)
def test_regret_adds_up_the_gaps_and_marks_the_batches(make, perturbation, sign):
    opt, worth = make(maximize=sign > 0), truth(LINE)
    play(opt, sign=sign)
    problem = bkb.problems.Problem(LINE, sign * worth)
    ax = plots.regret(opt, problem, perturbation=perturbation, ax=axes())
    is_robust = make is robust or perturbation is not None
    if is_robust:
        worth = np.array([worth[near].min() for near in NEAR])
    gaps = [worth.max() - worth[row] for past in opt.history for row in past.centers]
    assert_allclose(ax.lines[0].get_xydata(), list(enumerate(np.cumsum([0, *gaps]))))
    assert ax.lines[0].get_markevery() == [6, 16, 30]
    assert ("ξ" in ax.get_ylabel()) == is_robust


def test_two_kinds_of_regret_do_not_share_axes():
    problem = bkb.problems.Problem(LINE, truth(LINE))
    ax = plots.regret(bpe(), problem, ax=axes())
    with pytest.raises(ValueError, match="Give every run the same perturbation"):
        plots.regret(robust(), problem, ax=ax)


def test_schedules_are_bars_cut_at_the_ends_of_their_batches():
    ax = plots.schedules({"a": [1, 300, 699], "b": np.array([400, 400])}, ax=axes())
    bars = [(bar.get_center()[1], bar.get_x(), bar.get_width()) for bar in ax.patches]
    expected = [(0, 0, 1), (0, 1, 300), (0, 301, 699), (1, 0, 400), (1, 400, 400)]
    assert_allclose(bars, expected, atol=1e-12)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "b"]
    assert [text.get_text() for text in ax.texts] == ["300", "699", "400", "400"]
