"""The paper's experimental setting, and one way to play a run."""

import math

from gpytorch.kernels import MaternKernel, RBFKernel

import bkbtorch as bkb
from bkbtorch.problems import Problem

NOISE_STD = 0.02
BETA = 2.0
BUDGET = 1000
GRID = bkb.domains.grid([-5, -5], [5, 5], 50)
MODEL_LENGTHSCALE = 0.5
TRUE_LENGTHSCALE = 2.0


def prior(nu: float, lengthscale: float = MODEL_LENGTHSCALE) -> bkb.Prior:
    kernel = (RBFKernel() if nu == math.inf else MaternKernel(nu)).double()
    kernel.lengthscale = lengthscale
    return bkb.Prior(kernel, NOISE_STD)


def drawn_function(nu: float, seed: int) -> Problem:
    return bkb.problems.gp_draw(GRID, prior(nu, TRUE_LENGTHSCALE), seed=seed)


def with_noise(problem: Problem, seed: int) -> Problem:
    """A copy whose noise starts afresh, so that methods can be compared on the same noise."""
    return Problem(problem.X, problem.values, problem.noise_std, seed=seed)


def finish(optimizer: bkb.BPE | bkb.RobustBPE, problem: Problem) -> list[bkb.Round]:
    while not optimizer.done:
        optimizer.tell(problem.observe(optimizer.ask().indices))
    return optimizer.history


def kernel_name(nu: float) -> str:
    return "SE" if nu == math.inf else f"Matérn {nu}"
