import math
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bkbtorch import schedules

budgets = st.integers(1, 10**9)


@pytest.mark.parametrize(
    ("a", "sizes"),
    [
        (0.31, (118, 515, 367)),
        (0.36, (84, 409, 507)),
        (0.4, (64, 332, 604)),
        (0.5, (32, 178, 422, 368)),
        (0.52, (28, 155, 379, 438)),
        (0.6, (16, 84, 225, 409, 266)),
        (0.65, (12, 55, 151, 292, 449, 41)),
    ],
)
def test_growing_sizes_of_the_papers_experiments(a, sizes):
    assert schedules.growing(1000, a) == sizes


def test_rounding_error_does_not_raise_a_ceiling():
    assert schedules.growing(1024, a=0.7)[0] == 8


def test_square_root():
    assert schedules.square_root(1000) == (32, 179, 424, 365)


def test_refined_fixed_rounds():
    assert schedules.fixed_rounds(1000, 4, dim=2) == (596, 205, 128, 71)
    assert schedules.fixed_rounds(1000, 3, dim=2, nu=2.5) == (198, 455, 347)


def test_original_fixed_rounds():
    # η = 5/14, so the exponents of T are 196/291 and 266/291.
    assert schedules.fixed_rounds(1000, 3, dim=2, nu=2.5, rule="original") == (105, 553, 342)


@pytest.mark.parametrize(("dim", "rule"), [(2, "original"), (3, "refined"), (5000, "refined")])
def test_a_rule_that_overspends_falls_back_with_a_warning(dim, rule):
    with pytest.warns(UserWarning, match="without its log factor"):
        sizes = schedules.fixed_rounds(1000, 4, dim=dim, rule=rule)
    # The ends are 1000 to the powers 8/15, 12/15 and 14/15: 40, 252 and 631.
    assert sizes == (40, 212, 379, 369)


def test_the_fallback_leaves_late_rounds_a_useful_size():
    with pytest.warns(UserWarning, match="Falling back"):
        sizes = schedules.fixed_rounds(1000, 6, dim=10, nu=1.5)
    # A quarter of an equal share is 41.
    assert sizes == (451, 385, 41, 41, 41, 41)


def test_equal():
    assert schedules.equal(10, 4) == (3, 3, 2, 2)


def assert_spends(sizes, budget):
    assert type(sizes) is tuple
    assert all(type(size) is int and size > 0 for size in sizes)
    assert sum(sizes) == budget


@given(budgets, st.floats(0.01, 0.99))
def test_open_ended_schedules_spend_the_budget(budget, a):
    assert_spends(schedules.growing(budget, a), budget)
    assert_spends(schedules.square_root(budget), budget)


@given(
    spare=st.one_of(st.integers(0, 30), budgets),
    rounds=st.integers(1, 70),
    dim=st.integers(1, 50),
    nu=st.sampled_from([0.1, 0.5, 2.5, math.inf]),
    rule=st.sampled_from(["refined", "original"]),
)
def test_a_number_of_rounds_is_always_met(spare, rounds, dim, nu, rule):
    budget = rounds + spare
    with warnings.catch_warnings(action="ignore"):
        fixed = schedules.fixed_rounds(budget, rounds, dim=dim, nu=nu, rule=rule)
    for sizes in (fixed, schedules.equal(budget, rounds)):
        assert_spends(sizes, budget)
        assert len(sizes) == rounds


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: schedules.growing(0), ValueError, "budget must be at least 1"),
        (lambda: schedules.growing(10.5), TypeError, "budget must be an integer"),
        (lambda: schedules.growing(10, a=1), ValueError, "a must lie strictly between 0 and 1"),
        (lambda: schedules.equal(3, 4), ValueError, "at most 3 rounds"),
        (lambda: schedules.fixed_rounds(9, 2, dim=0), ValueError, "dim must be at least 1"),
        (lambda: schedules.fixed_rounds(9, 2, dim=1, nu=0), ValueError, "nu must be"),
        (lambda: schedules.fixed_rounds(9, 2, dim=1, rule="new"), ValueError, "'original'"),
    ],
)
def test_bad_arguments_are_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()
