"""How fast the worst-case regret of any algorithm must grow, and the batches that force it."""

import itertools
import math
from collections.abc import Iterable

from bkbtorch._checks import check_batch_sizes, check_count, check_flag, check_rounds
from bkbtorch._exponents import early_terms, kernel_eta, power, share


def regret_exponent(rounds: int | None = None, *, dim: int, nu: float = math.inf) -> float:
    """The power of T in the worst-case regret, on which the upper and lower bounds agree.

    It is (1 - η) / (1 - η^B) for a constant number of rounds, and 1 - η when `rounds` is None,
    which means that they grow with T.
    """
    eta = kernel_eta(dim, nu)
    return 1 - eta if rounds is None else share(1, check_count("rounds", rounds), eta)


def lower_bound_rate(
    budget: int, rounds: int, *, dim: int, nu: float = math.inf, adaptive: bool = False
) -> float:
    """The rate of the lower bound on regret. Its constant is unknown, so compare only ratios.

    It is no bound on the regret of a given run, and the constants of the fixed and the adaptive
    rate need not be the same.

    Args:
        adaptive: Whether each batch's size may depend on earlier results.
    """
    budget, rounds = check_rounds(budget, rounds)
    eta = kernel_eta(dim, nu)
    rate = power(budget, share(1, rounds, eta), _log_power(dim, nu))
    return rate / math.pow(rounds, 2 * eta + 1) if check_flag("adaptive", adaptive) else rate


def reference_batch_ends(
    budget: int, rounds: int, *, dim: int, nu: float = math.inf
) -> tuple[int, ...]:
    """T_1 to T_B, which the paper calls the reference batch sizes. They count from the start.

    For the SE kernel and a small budget, the early ones can exceed the budget.
    """
    budget, rounds = check_rounds(budget, rounds)
    return (*early_terms(budget, rounds, kernel_eta(dim, nu), _log_power(dim, nu)), budget)


def bad_batches(batch_sizes: Iterable[int], *, dim: int, nu: float = math.inf) -> tuple[int, ...]:
    """Positions, from 0, of the batches that start before their reference batch and outlast it.

    Every schedule has at least one. The lower bound's hard function is the one that it cannot
    yet have found.
    """
    ends = list(itertools.accumulate(check_batch_sizes(batch_sizes)))
    reference = reference_batch_ends(ends[-1], len(ends), dim=dim, nu=nu)
    return tuple(
        i
        for i, end in enumerate(ends)
        if end >= reference[i] and (i == 0 or ends[i - 1] < reference[i - 1])
    )


def _log_power(dim: int, nu: float) -> float:
    return dim / 2 if nu == math.inf else 0
