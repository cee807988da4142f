"""What the paper proves of the growing schedule."""

import math

from bkbtorch._checks import check_count, check_fraction
from bkbtorch._exponents import ceiling, kernel_eta
from bkbtorch.schedules import growing


def batch_count_bounds(budget: int, a: float = 0.6) -> tuple[int, int]:
    """The paper's bounds on the number of batches in `schedules.growing(budget, a)`.

    They are floor(log_(1/a)(log T / log log T)) and ceil(log_(1/a) log_2 T) + 1. The first is
    proved only for large T, so where it is too high the true count takes its place.
    """
    budget, a = check_count("budget", budget), check_fraction("a", a)
    if budget <= 2:
        return 1, 1
    log_budget = math.log(budget)
    fewest = math.floor(math.log(log_budget / math.log(log_budget), 1 / a))
    most = ceiling(math.log(math.log2(budget), 1 / a)) + 1
    return min(max(fewest, 1), len(growing(budget, a))), most


def valid_a(*, dim: int, nu: float = math.inf) -> tuple[float, float]:
    """The open interval (η, 1) of `a` for which the growing schedule has near-optimal regret.

    Values near its lower end need the fewest batches.
    """
    return kernel_eta(dim, nu), 1.0
