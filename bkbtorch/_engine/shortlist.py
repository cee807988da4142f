"""Incremental Cholesky on a shortlist small enough to hold its whole covariance."""

import math

import numpy as np
import torch
from torch import Tensor

from bkbtorch._gp.domain import Domain
from bkbtorch._gp.posterior import invalid_kernel_error

# Rounding error builds up along a block, and a new one starts from the factor.
PICKS_PER_BLOCK = 8192
# Cholesky rows kept before one matrix product folds them into the covariance. That pays only
# when the picks are many for the shortlist.
_PENDING_ROWS = 96


def pick_from_shortlist(
    domain: Domain, covariance: Tensor, weights: Tensor, *, rival: float, left: int, repeats: bool
) -> Tensor:
    """Greedy picks, for as long as they beat every candidate off the shortlist.

    Runs on the host in NumPy, whose calls cost a fraction of torch's on vectors this short.

    Args:
        covariance: (m, m) posterior covariance, which may be overwritten.
        weights: (m,) tie weights, on the CPU. A score is a weight times a variance.
        rival: An upper bound on the scores off the shortlist.
        left: The number of picks wanted.
        repeats: Whether a position may be picked again.

    Returns:
        Positions, unless no variance is left. The first is taken on trust, as the shortlist holds
        the leader.
    """
    most, rival = min(left, PICKS_PER_BLOCK), max(rival, domain.resolution)
    # Weighting the covariance once saves weighting the variances at every pick.
    roots = weights.sqrt()
    weighted = covariance.cpu().mul_(roots).mul_(roots[:, None])
    height = most if 2 * most <= len(weights) else min(most, _PENDING_ROWS)
    pending = weighted.new_empty((height, len(weights)))

    matrix, rows, noises = weighted.numpy(), pending.numpy(), (domain.noise * weights).tolist()
    scores = matrix.diagonal().copy()
    picks: list[int] = []
    filled = 0
    while True:
        best = int(scores.argmax())
        score = scores.item(best)
        if score > (rival if picks else domain.resolution):
            picks.append(best)
        if len(picks) == most or not score > rival:
            break
        if filled == len(rows):
            weighted.addmm_(pending.T, pending, alpha=-1)
            filled = 0
        row = rows[filled]
        np.subtract(matrix[best], rows[:filled, best].dot(rows[:filled]), out=row)
        row *= 1 / math.sqrt(score + noises[best])
        scores -= row * row
        filled += 1
        if not repeats:
            scores[best] = -math.inf
    if not scores.min(where=scores != -math.inf, initial=0) >= -domain.rounding_limit:
        raise invalid_kernel_error()
    return torch.from_numpy(np.array(picks, dtype=np.int64))
