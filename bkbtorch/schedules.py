"""Batch sizes for a budget T. Each schedule is a tuple of positive integers that sum to T."""

import itertools
import math
import warnings
from collections.abc import Iterable, Iterator
from typing import Literal

from bkbtorch._checks import check_count, check_fraction, check_rounds
from bkbtorch._exponents import ceiling, early_terms, kernel_eta

__all__ = ["equal", "fixed_rounds", "growing", "square_root"]


def growing(budget: int, a: float = 0.6) -> tuple[int, ...]:
    """The paper's N_i = ceil(T^(1 - a^i)). A larger `a` gives more and smaller batches.

    The regret bound holds for a > 1/2, and for the Matérn kernel for a > nu / (2 nu + d).
    """
    budget, a = check_count("budget", budget), check_fraction("a", a)
    return _spend(budget, (ceiling(budget ** (1 - a**i)) for i in itertools.count(1)))


def square_root(budget: int) -> tuple[int, ...]:
    """Li and Scarlett's N_i = ceil(sqrt(T N_(i-1))) with N_0 = 1: "Orig" in the paper's tables."""
    budget = check_count("budget", budget)

    def sizes() -> Iterator[int]:
        size = 1
        while True:
            size = math.isqrt(budget * size - 1) + 1
            yield size

    return _spend(budget, sizes())


def fixed_rounds(
    budget: int,
    rounds: int,
    *,
    dim: int,
    nu: float = math.inf,
    rule: Literal["refined", "original"] = "refined",
) -> tuple[int, ...]:
    """The paper's sizes for a constant number of rounds. There are always exactly that many.

    The formulas are asymptotic, and at practical budgets they often leave a round no picks. A
    warning then says so, and the rounds end at T^((1 - η^i) / (1 - η^B)) instead: the refined rule
    without its logarithm.

    Args:
        budget: T.
        rounds: B.
        dim: The number of columns of the candidates.
        nu: The Matérn kernel's smoothness, or infinity for the SE (RBF) kernel.
        rule: "refined" is the paper's; "original" is Li and Scarlett's.
    """
    budget, rounds = check_rounds(budget, rounds)
    dim = check_count("dim", dim)
    eta, is_se = kernel_eta(dim, nu), nu == math.inf

    if rule == "refined":
        ends = early_terms(budget, rounds, eta, log_power=dim + 1 if is_se else 1)
        sizes = _gaps([*ends, budget])
    elif rule == "original":
        early = early_terms(budget, rounds, eta, log_power=dim if is_se else 0)
        sizes = (*early, budget - sum(early))
    else:
        raise ValueError(f"rule must be 'refined' or 'original', not {rule!r}.")
    if min(sizes) > 0:
        return sizes

    sizes = _gaps(_spread(early_terms(budget, rounds, eta, log_power=0), budget))
    warnings.warn(
        f"The {rule} rule cannot give {rounds} positive batch sizes for a budget of {budget}. "
        f"Falling back to {sizes}, from the refined rule without its log factor.",
        stacklevel=2,
    )
    return sizes


def equal(budget: int, rounds: int) -> tuple[int, ...]:
    """Sizes that differ by at most one, the larger first."""
    budget, rounds = check_rounds(budget, rounds)
    size, extra = divmod(budget, rounds)
    return (size + 1,) * extra + (size,) * (rounds - extra)


def _spend(budget: int, wanted: Iterator[int]) -> tuple[int, ...]:
    sizes = []
    while budget:
        sizes.append(min(next(wanted), budget))
        budget -= sizes[-1]
    return tuple(sizes)


def _gaps(ends: Iterable[int]) -> tuple[int, ...]:
    return tuple(end - start for start, end in itertools.pairwise([0, *ends]))


def _spread(early_ends: list[int], budget: int) -> list[int]:
    """Move ends that coincide, or that crowd at the budget and leave late rounds next to empty."""
    least = max(1, budget // (4 * (len(early_ends) + 1)))
    ends = [0]
    for position, end in enumerate(early_ends):
        later_rounds = len(early_ends) - position
        ends.append(min(max(end, ends[-1] + 1), budget - least * later_rounds))
    return [*ends[1:], budget]
