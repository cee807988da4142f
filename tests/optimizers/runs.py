"""A small problem, and ways to play it."""

import random

import gpytorch
import numpy as np
import torch

import bkbtorch as bkb
from tests import kernels

X = kernels.points(700, d=2)
K = kernels.matern_matrix(X)
TRUTH = np.sin(6 * X[:, 0]) * np.cos(4 * X[:, 1]) + X[:, 0] / 2
NOISE_STD = 0.1
NOISE = NOISE_STD**2
SIZES = (20, 40, 60)


def optimizer(candidates=X, prior=None, batch_sizes=SIZES, **options):
    prior = prior or bkb.Prior(kernels.matern(), NOISE_STD)
    return bkb.BPE(candidates, prior, batch_sizes, **{"beta": 2.0, **options})


def robust_optimizer(perturbation=None, candidates=X, batch_sizes=SIZES, **options):
    prior, perturbation = bkb.Prior(kernels.matern(), NOISE_STD), perturbation or bkb.Ball(0.1)
    return bkb.RobustBPE(candidates, prior, batch_sizes, perturbation, **{"beta": 2.0, **options})


def results(opt):
    """The open batch's readings. They depend only on the round and the picks."""
    indices = opt.ask().indices.cpu().numpy()
    return TRUTH[indices] + NOISE_STD * np.sin(7.0 * np.arange(len(indices)) + len(opt.history))


def play(opt, rounds=None, sign=1):
    while not opt.done and len(opt.history) != rounds:
        opt.tell(sign * results(opt))
    return opt


def plain(value):
    """Tensors as lists, so that states compare with ==."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    return repr(value.tolist()) if isinstance(value, torch.Tensor) else value


def trace(opt):
    return [past.indices.tolist() for past in opt.history], opt.active.tolist()


def global_state():
    return (
        torch.get_rng_state().tolist(),
        np.random.get_state()[1].tolist(),
        random.getstate(),
        torch.get_default_dtype(),
        torch.get_num_threads(),
        torch.is_grad_enabled(),
        gpytorch.settings.lazily_evaluate_kernels.on(),
    )
