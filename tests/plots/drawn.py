"""Small runs, and ways to read back what was drawn of them."""

import numpy as np
from matplotlib.figure import Figure

import bkbtorch as bkb
from tests import kernels

LINE = np.random.default_rng(0).random((80, 1))  # unsorted
NOISE_STD, BETA, SIZES = 0.1, 2.0, (6, 10, 14)
PRIOR = bkb.Prior(kernels.matern(), NOISE_STD)


def truth(X):
    X = np.asarray(X, dtype=float)
    return np.sin(9 * X[:, 0]) + X[:, -1] / 2


def play(opt, rounds=None, *, sign=1, f=truth, fails=()):
    """Play on, and return the active set before the first of these rounds and after each."""
    active_sets = [opt.active.cpu().numpy()]
    while not opt.done and len(active_sets) - 1 != rounds:
        X = opt.ask().X.cpu().numpy()
        y = sign * (f(X) + NOISE_STD * np.sin(7.0 * np.arange(len(X))))
        y[list(fails)] = np.nan
        opt.tell(y)
        active_sets.append(opt.active.cpu().numpy())
    return active_sets


def bpe(X=LINE, sizes=SIZES, **options):
    return bkb.BPE(X, PRIOR, sizes, beta=BETA, **options)


def robust(X=LINE, radius=0.06, **options):
    return bkb.RobustBPE(X, PRIOR, SIZES, bkb.Ball(radius), beta=BETA, **options)


def axes():
    return Figure().add_subplot()


def line(ax, label):
    """The points of the line of that name, less its gaps. None if there is no such line."""
    for found in ax.lines:
        if found.get_label() == label:
            points = found.get_xydata()
            return points[~np.isnan(points[:, 1])]
    return None


def band(ax):
    """A row of x, lower and upper for each x of the band, from left to right."""
    corners = np.concatenate([path.vertices for path in ax.collections[0].get_paths()])
    heights = {x: corners[corners[:, 0] == x, 1] for x in np.unique(corners[:, 0])}
    return np.array([(x, y.min(), y.max()) for x, y in heights.items()])
