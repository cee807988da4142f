"""The confidence width and the regret that the paper guarantees."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from bkbtorch._checks import (
    check_batch_sizes,
    check_count,
    check_flag,
    check_fraction,
    check_non_negative,
)
from bkbtorch._gp.domain import Domain
from bkbtorch._gp.prior import Prior
from bkbtorch._tensors import Array, Device, as_candidates, resolve_device
from bkbtorch.theory._information_gain import bound_gains


@dataclass(frozen=True)
class RegretBound:
    """Upper bounds on cumulative regret, in the units of the results."""

    per_batch: tuple[float, ...]

    @property
    def total(self) -> float:
        return sum(self.per_batch)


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


def regret_bound(
    X: Array,
    prior: Prior,
    batch_sizes: Iterable[int],
    *,
    beta: float,
    robust: bool = False,
    device: Device = None,
) -> RegretBound:
    """The paper's explicit bounds, which hold whenever all the confidence bounds do.

    A pick of the first batch costs at most 2 sqrt(β κ), where κ is the largest prior variance. A
    pick after a batch of N costs at most 4 sqrt(C β γ_N / N), with C = 2κ / log(1 + κ / λ).
    The paper has κ = 1.

    Args:
        beta: The run's β. Only with `theory.beta` do the bounds hold with probability 1 - δ.
        robust: Whether to bound robust-BPE's ξ-regret, which has 6 in place of the 4.
    """
    X, sizes = as_candidates(X), check_batch_sizes(batch_sizes)
    beta = check_non_negative("beta", beta)
    widths = 6 if check_flag("robust", robust) else 4
    domain = Domain(X, prior, resolve_device(device, X))
    kappa, earlier = float(domain.prior_variance.max()), list(sizes[:-1])
    constant = 2 * kappa / math.log1p(kappa / domain.noise) if kappa else 0.0
    per_pick = [2 * math.sqrt(beta * kappa)] + [
        widths * math.sqrt(constant * beta * gain / size)
        for size, gain in zip(earlier, bound_gains(domain, earlier), strict=True)
    ]
    return RegretBound(tuple(size * cost for size, cost in zip(sizes, per_pick, strict=True)))
