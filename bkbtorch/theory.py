"""Formulas from the paper's analysis."""

import math

from bkbtorch._checks import check_count, check_fraction, check_non_negative

__all__ = ["beta"]


def beta(rkhs_norm: float, *, candidates: int, rounds: int, delta: float = 0.05) -> float:
    """The paper's β = (Ψ + sqrt(2 log(|X| B / δ)))².

    With it, the bounds of every candidate in every round hold with probability 1 - δ.
    """
    rkhs_norm = check_non_negative("rkhs_norm", rkhs_norm)
    events = check_count("candidates", candidates) * check_count("rounds", rounds)
    root = rkhs_norm + math.sqrt(2 * (math.log(events) - math.log(check_fraction("delta", delta))))
    if math.isinf(root * root):
        raise ValueError(f"rkhs_norm={rkhs_norm:g} makes beta overflow. Rescale the objective.")
    return root**2
