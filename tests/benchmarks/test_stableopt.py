import numpy as np
from experiments.stableopt import stableopt

import bkbtorch as bkb
from tests import dense, kernels


def test_the_baseline_follows_the_dense_rule():
    X, radius, beta = kernels.points(30, d=1), 0.1, 2.0
    K = kernels.rbf_matrix(X)
    allowed = dense.neighbours(kernels.distances(X, 1.0) <= radius)
    prior = bkb.Prior(kernels.rbf(), noise_std=0.1)
    problem = bkb.problems.Problem(X, np.sin(9 * np.asarray(X[:, 0])))
    picks = []
    problem.observe = lambda pick: picks.append(pick) or problem.values[pick]

    centers, best = stableopt(problem, prior, radius, 20, beta)

    promised = {}
    for step, center in enumerate(centers.tolist()):
        earlier = picks[:step]
        lower, upper = dense.bounds(K, earlier, problem.values[earlier], 0.1**2, beta)
        hopes = [upper[points].min() for points in allowed.values()]
        assert hopes[center] >= max(hopes) - 1e-9
        assert picks[step] in allowed[center]
        assert lower[picks[step]] <= lower[allowed[center]].min() + 1e-9
        promised[center] = max(lower[picks[step]], promised.get(center, -np.inf))
    assert len(promised) > 2
    assert best == max(promised, key=promised.get)
