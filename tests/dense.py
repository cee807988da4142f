"""The paper's formulas on whole kernel matrices, in NumPy. Nothing here uses bkbtorch."""

import numpy as np


def posterior(K, picks, values, noise, mean=0.0):
    """The mean and variance of every candidate, from one row a successful reading."""
    picks, values = np.asarray(picks, dtype=int), np.asarray(values, dtype=float)
    picks, values = picks[~np.isnan(values)], values[~np.isnan(values)]
    gains = np.linalg.solve(K[np.ix_(picks, picks)] + noise * np.eye(len(picks)), K[picks])
    return mean + gains.T @ (values - mean), np.diag(K) - (K[picks] * gains).sum(axis=0)


def bounds(K, picks, values, noise, beta, mean=0.0):
    centre, variance = posterior(K, picks, values, noise, mean)
    radius = np.sqrt(beta * variance.clip(min=0))
    return centre - radius, centre + radius


def survivors(K, active, picks, values, noise, beta, mean=0.0):
    """The elimination line of the paper's BPE."""
    lower, upper = bounds(K, picks, values, noise, beta, mean)
    return active[upper[active] >= lower[active].max()]


def greedy_shortfall(K, picks, noise, *, among=None, earlier=(), repeats=True):
    """The most that a pick's variance fell short of the best on offer, over the prior variance.

    It is infinite if a pick was not on offer.
    """
    offered = np.zeros(len(K), dtype=bool)
    offered[slice(None) if among is None else np.asarray(among)] = True
    readings = [*map(int, earlier), *map(int, picks)]
    factor, variance = np.zeros((len(readings), len(K))), np.diag(K).copy()
    worst = 0.0
    for step, pick in enumerate(readings):
        if step >= len(earlier):
            if not offered[pick]:
                return np.inf
            worst = max(worst, variance[offered].max() - variance[pick])
            offered[pick] = repeats
        column = K[pick] - factor[:step, pick] @ factor[:step]
        factor[step] = column / np.sqrt(max(variance[pick], 0) + noise)
        variance -= factor[step] ** 2
    return worst / np.diag(K).max()


def robust_survivors(lower, upper, allowed, refine):
    """Robust-BPE's elimination line, on a dictionary from each centre to its perturbed points."""
    level = max(lower[points].min() for points in allowed.values())
    kept = {x: points for x, points in allowed.items() if upper[points].min() >= level}
    if not refine:
        return kept
    return {x: points[lower[points] <= upper[points].min()] for x, points in kept.items()}


def neighbours(near):
    """From a matrix of which centres reach which points, a dictionary of them."""
    return {x: np.flatnonzero(row) for x, row in enumerate(near | np.eye(len(near), dtype=bool))}
