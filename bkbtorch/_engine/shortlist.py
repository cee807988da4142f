"""Incremental Cholesky on a shortlist small enough to hold its whole covariance."""

import math

import numpy as np
from torch import Tensor

from bkbtorch._gp.posterior import invalid_kernel_error

# Cholesky rows kept before one matrix product folds them into the covariance.
_PENDING_ROWS = 96


def pick_from_shortlist(
    covariance: Tensor,
    weights: Tensor,
    noise: float,
    *,
    rival: float,
    most: int,
    repeats: bool,
    lowest: float,
) -> list[int]:
    """Greedy picks, for as long as they beat every candidate off the shortlist.

    Runs on the host in NumPy, whose calls cost a fraction of torch's on vectors this short.

    Args:
        covariance: (m, m) posterior covariance, which may be overwritten.
        weights: (m,) tie weights. A score is a weight times a variance.
        noise: λ.
        rival: An upper bound on the scores off the shortlist.
        most: The number of picks wanted.
        repeats: Whether a position may be picked again.
        lowest: The lowest variance that rounding can explain.

    Returns:
        At least one position. The first is taken on trust, as the shortlist holds the leader.
    """
    # Weighting the covariance once saves weighting the variances at every pick.
    weights = weights.cpu()
    roots = weights.sqrt()
    weighted = covariance.cpu().mul_(roots).mul_(roots[:, None])
    pending = weighted.new_empty((min(most, _PENDING_ROWS), len(weights)))

    matrix, rows, noises = weighted.numpy(), pending.numpy(), (noise * weights).tolist()
    scores = matrix.diagonal().copy()
    picks: list[int] = []
    filled = 0
    while True:
        best = int(scores.argmax())
        score = scores.item(best)
        if score > rival or not picks:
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
    if not scores.min(where=scores != -math.inf, initial=0) >= lowest:
        raise invalid_kernel_error()
    return picks
