import math
import warnings

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import bkbtorch as bkb
from bkbtorch import _memory
from bkbtorch._perturbations.kinds import find_neighbourhoods
from tests import dense, kernels


def find(perturbation, X):
    return find_neighbourhoods(perturbation, torch.as_tensor(X), torch.device("cpu"))


def found(perturbation, X):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        neighbourhoods = find(perturbation, X)
    sets = neighbourhoods.members.split(neighbourhoods.sizes.tolist())
    return [sorted(sets[number].tolist()) for number in neighbourhoods.set_of]


def listed(near):
    return [points.tolist() for points in dense.neighbours(near).values()]


@given(
    radii=st.lists(st.sampled_from([0, 0.7, 1.3, 2.9, math.inf]), min_size=1, max_size=4),
    p=st.sampled_from([1, 2, 3.5, math.inf]),
    n=st.integers(1, 60),
    seed=st.integers(0, 100),
)
def test_a_ball_holds_the_rows_whose_scaled_difference_has_norm_1_or_less(radii, p, n, seed):
    X = np.random.default_rng(seed).integers(-2, 3, (n, len(radii))).astype(float)
    gaps = X[:, None] - X
    with np.errstate(all="ignore"):
        scaled = np.where(gaps == 0, 0, gaps / radii)
    assert found(bkb.Ball(radii, p), X) == listed(np.linalg.norm(scaled, p, axis=2) <= 1)


@pytest.mark.parametrize("radius", [0.2, torch.tensor(0.2), np.array([0.2] * 3), [0.2]])
def test_one_radius_serves_every_column(radius):
    X = kernels.points(300)
    assert found(bkb.Ball(radius), X) == listed(cdist(X, X) <= 0.2)


@pytest.mark.parametrize(
    "cast", [torch.Tensor.double, torch.Tensor.float, lambda X: X.float().double()]
)
@pytest.mark.parametrize(("low", "step"), [(0, 0.01), (-5, 10 / 49), (20, 0.1)])
@pytest.mark.parametrize(
    "make",
    [
        bkb.Ball,
        lambda step: bkb.Ball(step, p=1),
        lambda step: bkb.Within(torch.cdist, step),
        lambda step: bkb.Within(lambda A, B: cdist(A, B) / step, 1),
    ],
)
def test_a_radius_of_one_step_reaches_the_next_grid_point_and_stops_at_the_edge(
    cast, low, step, make
):
    steps = torch.cartesian_prod(torch.arange(30.0), torch.arange(20.0)).double()
    X = cast(low + step * steps)
    assert found(make(step), X) == listed(cdist(steps, steps) <= 1)


@pytest.mark.parametrize(
    ("X", "radius"),
    [
        (torch.linspace(20, 120, 1001), 0.1),
        (torch.linspace(0, 1, 1001), 0.2),
        (torch.arange(5000.0, 5101), 1),
        (torch.arange(5000, 5101), 1),
        (torch.tensor([20.1, 20.2, 20.3, 20.4, 20.5, 21, 22]), 0.1),
    ],
)
def test_torch_cdist_is_exact_on_coarse_dtypes(X, radius):
    thousandths = (1000 * X.double()[:, None]).round()
    near = cdist(thousandths, thousandths) <= round(1000 * radius)
    assert found(bkb.Within(torch.cdist, radius), X[:, None]) == listed(near)


@pytest.mark.parametrize("make", [bkb.Ball, lambda radius: bkb.Within(cdist, radius)])
@pytest.mark.parametrize(("start", "step"), [(0, 0.01), (1e7, 1), (1.7e9, 60)])
def test_a_radius_just_short_of_a_step_reaches_nothing(make, start, step):
    X = start + step * np.arange(50.0)[:, None]
    assert found(make(0.9999 * step), X) == [[row] for row in range(50)]


@pytest.mark.parametrize("dtype", [torch.float32, torch.int64, torch.uint8, torch.bool])
@pytest.mark.parametrize("columns", [[], 1, [0, -1], range(3), np.array([2, 2])])
def test_uncontrolled_rows_agree_in_the_other_columns(dtype, columns):
    X = torch.tensor(np.random.default_rng(0).integers(0, 3, (80, 3))).to(dtype)
    held = np.delete(X.numpy(), columns, axis=1)
    assert found(bkb.Uncontrolled(columns), X) == listed((held[:, None] == held).all(axis=2))


def test_groups_compare_values_exactly():
    assert found(bkb.Uncontrolled(1), [[0.0, 1], [-0.0, 2]]) == [[0, 1], [0, 1]]
    assert found(bkb.Uncontrolled(1), [[2**60, 1], [2**60 + 1, 2]]) == [[0], [1]]


@pytest.mark.parametrize(
    ("perturbation", "X", "message"),
    [
        (bkb.Ball(0.5), [[0], [1]], "reaches no other row"),
        (bkb.Within(cdist, 0.5), [[0], [1]], "reaches no other row"),
        (bkb.Uncontrolled(1), [[0, 0], [0, 1], [1, 0], [1, 0]], "2 levels.*1 of the 2 groups"),
        (bkb.Uncontrolled(1), kernels.points(8), "8 levels.*8 of the 8 groups"),
    ],
)
def test_a_perturbation_that_protects_less_than_it_seems_to_warns(perturbation, X, message):
    with pytest.warns(UserWarning, match=message) as caught:
        bkb.RobustBPE(X, bkb.Prior(kernels.rbf()), [2], perturbation, beta=2.0)
    assert caught[0].filename == __file__


def test_a_group_is_stored_once_however_large():
    X = torch.cartesian_prod(torch.arange(2), torch.arange(100_000))
    assert len(find(bkb.Uncontrolled(1), X).members) == len(X)


def test_a_distance_runs_from_the_centre_and_a_row_is_always_its_own_neighbour():
    def only_upwards(A, B):
        rise = B.T - A
        return torch.where(rise > 0, rise, math.inf)

    X = torch.arange(4.0)[:, None]
    assert found(bkb.Within(only_upwards, 2), X) == [[0, 1, 2], [1, 2, 3], [2, 3], [3]]


def test_a_distance_that_needs_the_callers_dtype_gets_it_in_small_tiles_that_it_cannot_spoil():
    X, calls, position = torch.arange(5000)[:, None], [], torch.arange(5000)

    def distance(A, B):
        gaps = (position[A] - position[B].T).abs()
        calls.append((A.dtype, B.dtype, len(A) * len(B) <= 2**20))
        A.zero_(), B.zero_()
        return gaps

    assert found(bkb.Within(distance, 1), X) == found(bkb.Ball(1), X)
    assert set(calls) == {(torch.int64, torch.int64, True)}


@pytest.mark.parametrize("make", [bkb.Ball, lambda radius: bkb.Within(torch.cdist, radius)])
def test_neighbourhoods_are_refused_only_if_they_cannot_fit(make, monkeypatch):
    monkeypatch.setattr(_memory, "_free_bytes", lambda device: 10**7)
    X = torch.arange(3000.0, dtype=torch.float64)[:, None]
    assert find(make(20), X).sizes.max() == 41
    with pytest.raises(MemoryError, match=r"about 3,000 neighbours each.*smaller radius"):
        find(make(5000), X)


def test_one_dense_cluster_is_enough_to_be_refused(monkeypatch):
    monkeypatch.setattr(_memory, "_free_bytes", lambda device: 10**8)
    with pytest.raises(MemoryError):
        find(bkb.Ball(0.5), torch.arange(50_000.0).clamp(max=47_000)[:, None])


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: bkb.Ball(-1), ValueError, "radius must be 0 or more"),
        (lambda: bkb.Ball([1, math.nan, 1]), ValueError, r"radius\[1\]"),
        (lambda: bkb.Ball("1"), TypeError, "radius must be a single number"),
        (lambda: bkb.Ball([1, 2]), ValueError, "2 values, but X has 3"),
        (lambda: bkb.Ball(1, p=0.5), ValueError, "p must be 1 or more"),
        (lambda: bkb.Ball(0.01, p=1000), ValueError, "overflow"),
        (lambda: bkb.Uncontrolled([3]), ValueError, "column 3, but X has 3"),
        (lambda: bkb.Uncontrolled("base"), TypeError, "must be an integer"),
        (lambda: bkb.Uncontrolled([True, False, False]), TypeError, "must be an integer"),
        (lambda: bkb.Within(1, torch.cdist), TypeError, "distance must be a function"),
        (lambda: bkb.Within(torch.cdist, -1), ValueError, "radius must be 0 or more"),
        (lambda: bkb.Within(lambda A, B: A - B, 1), ValueError, "must have shape"),
        (lambda: bkb.Within(lambda A, B: (A @ -B.T).sqrt(), 1), ValueError, "gave NaN"),
        (lambda: bkb.Within(lambda A, B: None, 1), TypeError, "result of distance"),
        (lambda: 0.1, TypeError, "perturbation must be bkbtorch.Ball"),
    ],
)
def test_bad_perturbations_are_named(make, error, message):
    with pytest.raises(error, match=message):
        find(make(), kernels.points(20))


def test_too_many_pairs_for_a_distance_are_refused():
    with pytest.raises(ValueError, match=r"at most 500,000 candidates.*Use Ball"):
        find(bkb.Within(torch.cdist, 0), torch.zeros(500_001, 1))


def test_reprs_read_as_the_calls_that_made_them():
    made = [bkb.Ball(0.5), bkb.Ball([1, 0], math.inf), bkb.Uncontrolled(2), bkb.Within(cdist, 1)]
    assert repr(made) == (
        "[Ball(0.5, p=2), Ball([1.0, 0.0], p=inf), Uncontrolled([2]), Within(cdist, 1.0)]"
    )
