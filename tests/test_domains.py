import numpy as np
import pytest
import torch

from bkbtorch import domains


def test_a_grid_includes_the_faces_and_its_last_column_changes_fastest():
    X = domains.grid([0, -1], [1, 1], [2, 3])
    assert X.dtype == torch.float64
    assert X.tolist() == [[0, -1], [0, 0], [0, 1], [1, -1], [1, 0], [1, 1]]


def test_a_grid_takes_plain_numbers_and_botorch_bounds():
    assert domains.grid(0, 1, 3).tolist() == [[0], [0.5], [1]]
    assert domains.grid(*torch.tensor([[0, 0, 0], [1, 2, 3]]), 4).shape == (64, 3)


def test_a_column_with_no_room_is_held_at_its_middle():
    assert domains.grid([5, 0, 0], [5, 4, 1], [9, 1, 2]).tolist() == [[5, 2, 0], [5, 2, 1]]


def test_a_sobol_set_has_one_point_in_each_slice_of_each_column():
    X = domains.sobol([10, -64], [74, 0], 64).numpy()
    assert np.sort(np.floor(X - [10, -64]), axis=0).T.tolist() == [list(range(64))] * 2


def test_a_sobol_set_depends_on_its_seed_alone():
    before = torch.get_rng_state()
    first, again, other = (domains.sobol(0, 1, 8, seed=seed).tolist() for seed in (1, 1, 2**70))
    assert first == again != other
    assert torch.get_rng_state().equal(before)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([0, 0], [1], 3), ValueError, "lower has 2 values and upper has 1"),
        (([], [], 3), ValueError, "lower has 0 values"),
        (([0, 2], [1, 1], 3), ValueError, "column 1, lower"),
        ((0, np.inf, 3), ValueError, "upper must be a finite"),
        ((0, 1, 0), ValueError, "points must be at least 1"),
        ((0, 1, 2.5), TypeError, "points must be an integer"),
        (([0] * 8, [1] * 8, 10**12), MemoryError, "too large for memory.*fewer points"),
    ],
)
@pytest.mark.parametrize("make", [domains.grid, domains.sobol])
def test_bad_boxes_are_named(make, arguments, error, message):
    with pytest.raises(error, match=message):
        make(*arguments)
