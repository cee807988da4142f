"""The powers of T that the schedules and the bounds share."""

import math

from bkbtorch._checks import check_count, check_positive

# Powers are right to a few units in the last place, times log T.
_ROUNDING = 1e-14


def ceiling(value: float) -> int:
    """The ceiling of what `value` stands for: 1024 ** (1 - 0.7) is 8, not 8.000000000000002."""
    return math.ceil(value * (1 - _ROUNDING))


def kernel_eta(dim: int, nu: float) -> float:
    """The paper's η: ν / (2ν + d) for the Matérn kernel, and 1/2 for SE, where ν is infinite."""
    dim = check_count("dim", dim)
    return 0.5 if nu == math.inf else 1 / (2 + dim / check_positive("nu", nu))


def share(i: int, rounds: int, eta: float) -> float:
    """s = (1 - η^i) / (1 - η^B)."""
    return (1 - eta**i) / (1 - eta**rounds)


def power(budget: int, s: float, log_power: float) -> float:
    """T^s (log T)^(log_power (1 - s))."""
    return math.pow(budget, s) * math.pow(math.log(budget), log_power * (1 - s))


def early_terms(budget: int, rounds: int, eta: float, log_power: float) -> list[int]:
    """The ceiling of that power for each i from 1 to B - 1."""
    shares = (share(i, rounds, eta) for i in range(1, rounds))
    try:
        return [ceiling(power(budget, s, log_power)) for s in shares]
    except OverflowError:
        return [budget] * (rounds - 1)
