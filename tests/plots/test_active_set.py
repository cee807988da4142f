import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bkbtorch as bkb
from bkbtorch import plots
from tests.plots.drawn import axes, bpe, play, robust

CLOUD = np.random.default_rng(1).random((150, 2))


def fates(active_sets, n):
    """One more than the last round after which each row was active."""
    sets = [set(active.tolist()) for active in active_sets]
    return np.array(
        [max((i + 1 for i, rows in enumerate(sets) if r in rows), default=0) for r in range(n)]
    )


def auto(observed=()):
    opt = bkb.AutoBPE(CLOUD, [10, 8, 6])
    opt.observe(list(observed), CLOUD[list(observed), 1])
    return opt


@pytest.mark.parametrize(
    "make",
    [
        lambda: bpe(CLOUD),
        lambda: bpe(CLOUD, reuse_data=True, repeats=False, maximize=False),
        lambda: robust(CLOUD, 0.1),
        lambda: auto(range(12)),
    ],
    ids=["BPE", "options", "RobustBPE", "AutoBPE"],
)
def test_each_dot_has_the_round_that_dropped_it(make):
    opt = make()
    expected = fates(play(opt, fails=[1]), len(CLOUD))
    ax = plots.active_set(opt, ax=axes())
    (dots,) = ax.collections
    drawn = dict(zip(map(tuple, dots.get_offsets().tolist()), dots.get_array(), strict=True))
    assert [drawn[tuple(row)] for row in CLOUD] == expected.tolist()
    assert len(set(expected)) >= 3
    key = ax.child_axes[0]
    names = dict(zip(key.get_yticks(), (t.get_text() for t in key.get_yticklabels()), strict=True))
    assert (names[1], names[3], names[4]) == ("1", "3", "active")


def test_a_grid_cell_shows_the_candidate_that_lasted_longest():
    X = bkb.domains.grid([0, 0, 0], [1, 0.2, 1], [9, 3, 7])
    opt = bpe(X)
    expected = fates(play(opt), len(X)).reshape(9, 3, 7).max(axis=1)
    (mesh,) = plots.active_set(opt, columns=(2, 0), ax=axes()).collections
    assert_array_equal(mesh.get_array(), expected)
    assert mesh.get_coordinates()[0, 0].tolist() == pytest.approx([-1 / 12, -1 / 16])


def test_a_large_cloud_is_drawn_as_cells():
    X = np.random.default_rng(2).random((25_000, 2))
    opt = bpe(X, [12])
    active = play(opt)[-1]
    (mesh,) = plots.active_set(opt, ax=axes()).collections
    corners = np.asarray(mesh.get_coordinates())
    counts, *_ = np.histogram2d(*X[active].T, bins=(corners[0, :, 0], corners[:, 0, 1]))
    assert counts.size < len(X)
    assert_array_equal(mesh.get_array().filled(0) == 2, counts.T > 0)


def test_a_replay_that_differs_from_the_record_warns():
    opt = bpe(CLOUD)
    play(opt)
    state = opt.state_dict()
    state["rounds"][0]["survivors"] += 1
    opt.load_state_dict(state)
    with pytest.warns(UserWarning, match="Round 1 left .* but replaying"):
        plots.active_set(opt, ax=axes())


def test_results_observed_between_rounds_are_refused():
    opt = auto()
    play(opt, 1)
    opt.observe(range(12), CLOUD[:12, 1])
    with pytest.raises(ValueError, match=r"observe\(\) was called after the first ask"):
        plots.active_set(opt, ax=axes())
