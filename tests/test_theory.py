import math

import pytest

from bkbtorch import theory


def test_beta_of_a_worked_example():
    # |X| B / δ = e^8, so the square root is 4.
    delta = 200 / math.exp(8)
    assert theory.beta(1.5, candidates=50, rounds=4, delta=delta) == pytest.approx(5.5**2)


@pytest.mark.parametrize(
    "bad", [{"rkhs_norm": -1}, {"rkhs_norm": 1e200}, {"delta": 0}, {"delta": 1}, {"rounds": 0}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        theory.beta(**{"rkhs_norm": 1, "candidates": 5, "rounds": 2, **bad})
