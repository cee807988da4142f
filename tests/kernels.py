"""GPyTorch kernels on three columns, each beside its matrix written out in NumPy."""

import math

import numpy as np
import torch
from gpytorch import kernels
from scipy.spatial.distance import cdist
from scipy.special import kv

import bkbtorch as bkb

ARD = [0.2, 0.5, 1.3]


def make(kind, *args, lengthscale=None, **options):
    kernel = kind(*args, **options).double()
    return kernel if lengthscale is None else tune(kernel, lengthscale=lengthscale)


def tune(kernel, **parameters):
    # GPyTorch would round a plain float to float32.
    for name, value in parameters.items():
        setattr(kernel, name, torch.tensor(value, dtype=torch.float64))
    return kernel


def scaled(kernel, outputscale):
    return tune(make(kernels.ScaleKernel, kernel), outputscale=outputscale)


def rbf(lengthscale=0.3, **options):
    return make(kernels.RBFKernel, lengthscale=lengthscale, **options)


def matern(nu=2.5, lengthscale=0.3, **options):
    return make(kernels.MaternKernel, nu, lengthscale=lengthscale, **options)


def linear(variance):
    return tune(make(kernels.LinearKernel), variance=variance)


def periodic(**options):
    return tune(make(kernels.PeriodicKernel, lengthscale=0.8, **options), period_length=0.7)


def distances(X, lengthscale):
    z = (X - X[0]) / np.asarray(lengthscale)
    return cdist(z, z)


def rbf_matrix(X, lengthscale=0.3):
    return np.exp(-0.5 * distances(X, lengthscale) ** 2)


def matern_matrix(X, nu=2.5, lengthscale=0.3):
    t = math.sqrt(2 * nu) * distances(X, lengthscale)
    if nu in (0.5, 1.5, 2.5):
        return np.exp(-t) * (1 + (nu > 1) * t + (nu > 2) * t**2 / 3)
    apart = np.where(t > 0, t, 1)
    return np.where(t > 0, 2 ** (1 - nu) / math.gamma(nu) * apart**nu * kv(nu, apart), 1)


def periodic_matrix(X):
    return np.exp(-2 * (np.sin(np.pi * (X[:, None] - X) / 0.7) ** 2).sum(axis=-1) / 0.8)


class SquaredRBF(kernels.RBFKernel):
    """A subclass that the RBF fast path would get wrong."""

    def forward(self, x1, x2, diag=False, **params):
        return super().forward(x1, x2, diag=diag, **params) ** 2


def main_effect_and_interaction():
    shared = periodic(active_dims=[2])
    return shared + shared * rbf(active_dims=[0])


def zoo():
    """Name: (kernel, its matrix as a function of X)."""
    return {
        "rbf": (rbf(), rbf_matrix),
        "matern 0.5": (matern(0.5), lambda X: matern_matrix(X, 0.5)),
        "matern 1.5": (matern(1.5), lambda X: matern_matrix(X, 1.5)),
        "matern 2.5": (matern(), matern_matrix),
        "matern 3.7": (
            make(bkb.GeneralMaternKernel, 3.7, lengthscale=0.3),
            lambda X: matern_matrix(X, 3.7),
        ),
        "ard rbf": (rbf(ARD, ard_num_dims=3), lambda X: rbf_matrix(X, ARD)),
        "ard matern": (matern(1.5, ARD, ard_num_dims=3), lambda X: matern_matrix(X, 1.5, ARD)),
        "scaled": (scaled(matern(), 250.0), lambda X: 250 * matern_matrix(X)),
        "summed": (
            scaled(rbf(1.0), 2.0) + matern(1.5),
            lambda X: 2 * rbf_matrix(X, 1.0) + matern_matrix(X, 1.5),
        ),
        "product": (
            scaled(rbf(active_dims=[0]) * periodic(active_dims=[1, 2]), 3.0),
            lambda X: 3 * rbf_matrix(X[:, :1]) * periodic_matrix(X[:, 1:]),
        ),
        "one part twice": (
            main_effect_and_interaction(),
            lambda X: periodic_matrix(X[:, 2:]) * (1 + rbf_matrix(X[:, :1])),
        ),
        "last column": (rbf(active_dims=[-1]), lambda X: rbf_matrix(X[:, 2:])),
        "periodic": (periodic(), periodic_matrix),
        "active_dims": (
            scaled(matern(2.5, ARD[:2], ard_num_dims=2, active_dims=[2, 0]), 4.0),
            lambda X: 4 * matern_matrix(X[:, [2, 0]], 2.5, ARD[:2]),
        ),
        "rbf subclass": (make(SquaredRBF, lengthscale=0.5), lambda X: rbf_matrix(X, 0.5) ** 2),
        "linear": (linear(0.6), lambda X: 0.6 * X @ X.T),
        "linear plus rbf": (linear(0.6) + rbf(), lambda X: 0.6 * X @ X.T + rbf_matrix(X)),
    }


def points(n, d=3, seed=0):
    return np.random.default_rng(seed).random((n, d))
