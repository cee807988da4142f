import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bkbtorch import theory

# η = 1/3, so two rounds give the exponent 3/4, and three give 9/13.
MATERN = {"dim": 1, "nu": 1.0}


def test_exponents():
    assert theory.regret_exponent(1, **MATERN) == 1
    assert theory.regret_exponent(3, **MATERN) == pytest.approx(9 / 13)
    assert theory.regret_exponent(dim=3, nu=2.5) == pytest.approx((2.5 + 3) / (5 + 3))
    assert theory.regret_exponent(dim=3) == 0.5


def test_rates_for_the_matern_kernel():
    assert theory.lower_bound_rate(10**4, 2, **MATERN) == pytest.approx(1000)
    adaptive = theory.lower_bound_rate(10**4, 2, **MATERN, adaptive=True)
    assert adaptive == pytest.approx(1000 / 2 ** (5 / 3))


def test_rates_for_the_se_kernel():
    # For B = 3 the powers are 4/7 of T, and 3d/14 of log T.
    fixed = 128 ** (4 / 7) * math.log(128) ** (15 / 14)
    assert theory.lower_bound_rate(128, 3, dim=5) == pytest.approx(fixed)
    assert theory.lower_bound_rate(128, 3, dim=5, adaptive=True) == pytest.approx(fixed / 9)


def test_reference_batch_ends():
    assert theory.reference_batch_ends(2**13, 3, **MATERN) == (2**9, 2**12, 2**13)
    # 16 (log 128)^(3/7) is 31.5, and 64 (log 128)^(1/7) is 80.2.
    assert theory.reference_batch_ends(128, 3, dim=2) == (32, 81, 128)


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [([32, 49, 47], (0,)), ([31, 50, 47], (1,)), ([31, 49, 48], (2,)), ([32, 48, 48], (0, 2))],
)
def test_a_bad_batch_starts_early_and_ends_late(sizes, expected):
    assert theory.bad_batches(sizes, dim=2) == expected


@given(
    sizes=st.lists(st.integers(1, 3000), min_size=1, max_size=8),
    dim=st.integers(1, 30),
    nu=st.sampled_from([0.5, 2.5, math.inf]),
)
def test_every_schedule_has_a_bad_batch(sizes, dim, nu):
    assert theory.bad_batches(sizes, dim=dim, nu=nu)


@pytest.mark.parametrize("bad", [{"budget": 0}, {"rounds": 101}, {"dim": 0}, {"nu": -1}])
@pytest.mark.parametrize("function", [theory.lower_bound_rate, theory.reference_batch_ends])
def test_bad_arguments_are_named(function, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        function(**{"budget": 100, "rounds": 2, "dim": 1, **bad})
