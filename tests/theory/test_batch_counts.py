import pytest
from hypothesis import given
from hypothesis import strategies as st

from bkbtorch import schedules, theory


@pytest.mark.parametrize(
    ("budget", "a", "expected"),
    [(1000, 0.6, (2, 6)), (2**16, 0.5, (2, 5)), (2**16 + 1, 0.5, (2, 6)), (2, 0.9, (1, 1))],
)
def test_worked_examples(budget, a, expected):
    assert theory.batch_count_bounds(budget, a) == expected


def test_the_papers_lower_bound_is_not_used_where_it_is_false():
    # Its formula gives 4 batches for a budget of 3.
    assert theory.batch_count_bounds(3, 0.6) == (2, 2)


@given(budget=st.integers(1, 10**9), a=st.floats(0.01, 0.97))
def test_the_growing_schedule_lies_between_the_bounds(budget, a):
    fewest, most = theory.batch_count_bounds(budget, a)
    assert 1 <= fewest <= len(schedules.growing(budget, a)) <= most


@pytest.mark.parametrize(
    ("kernel", "least"), [({}, 0.5), ({"nu": 1.5}, 0.3), ({"nu": 2.5}, 5 / 14)]
)
def test_the_range_of_a_for_the_papers_kernels(kernel, least):
    assert theory.valid_a(dim=2, **kernel) == pytest.approx((least, 1))
