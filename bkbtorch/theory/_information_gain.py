"""An upper bound on γ, the most that some readings of a finite domain can reveal."""

import math

import torch
from torch import Tensor

from bkbtorch._checks import check_count
from bkbtorch._engine.selection import pick_max_variance
from bkbtorch._gp.domain import Domain
from bkbtorch._gp.posterior import Posterior
from bkbtorch._gp.prior import Prior
from bkbtorch._memory import check_room
from bkbtorch._tensors import Array, Device, as_candidates, resolve_device


def information_gain_bound(
    X: Array, prior: Prior, readings: int, *, device: Device = None
) -> float:
    """An upper bound, in nats, on the information in any `readings` picks, repeats included.

    It is at most 1.59 times the true maximum, and costs about as much as picking that batch.
    """
    X = as_candidates(X)
    readings = check_count("readings", readings)
    return bound_gains(Domain(X, prior, resolve_device(device, X)), [readings])[0]


def bound_gains(domain: Domain, sizes: list[int]) -> list[float]:
    """The bound for each size, from one run of greedy picks."""
    if not sizes:
        return []
    most = max(sizes)
    check_room(
        "The information gain's batch",
        "Use fewer readings.",
        picks=most,
        distinct=min(most, len(domain)),
        columns=0,
        device=domain.device,
    )
    picks = pick_max_variance(Posterior(domain), domain.all_indices(), most, repeats=True, seed=0)
    return [min(_from_greedy(domain, picks[:size]), _from_rank(domain, size)) for size in sizes]


def _from_greedy(domain: Domain, picks: Tensor) -> float:
    """Information is submodular, so N max-variance picks get 1 - (1 - 1/N)^N of the most."""
    distinct, counts = picks.to(domain.device).unique(return_counts=True)
    points = domain.points[distinct]
    roots = counts.to(points).sqrt()
    gram = domain.residual(points, points[:, :0]).mul_(roots).mul_(roots[:, None])
    gain = float((torch.linalg.eigvalsh(gram).clamp(min=0) / domain.noise).log1p().sum()) / 2
    return gain / (1 - (1 - 1 / len(picks)) ** len(picks))


def _from_rank(domain: Domain, size: int) -> float:
    """The gain if the picks were spread evenly over independent candidates."""
    rank = min(size, len(domain))
    return rank / 2 * math.log1p(size / rank * float(domain.prior_variance.max()) / domain.noise)
