"""BoTorch's test functions on a finite set."""

from collections.abc import Iterable
from typing import Any

import torch

from bkbtorch import domains
from bkbtorch._float64 import deliver, device_or_cpu
from bkbtorch._freezing import frozen_copy
from bkbtorch._tensors import label_rows
from bkbtorch.problems._problem import Problem


def from_botorch(
    function: Any,
    *,
    grid: int | Iterable[int] | None = None,
    sobol: int | None = None,
    seed: int = 0,
) -> Problem:
    """A single-objective BoTorch test function, with its own bounds and noise.

    Its sign is turned so that higher is better, whatever its `negate`. Integer columns are
    rounded, and rows that then repeat or that break a constraint are left out.

    Args:
        function: Such as `botorch.test_functions.Hartmann(noise_std=0.1)`.
        grid: The number of points along every column, or one number for each.
        sobol: In place of `grid`, the number of Sobol points.
        seed: For the noise, and for the Sobol set's scrambling.
    """
    from botorch.test_functions import base  # Importing BoTorch changes GPyTorch's settings.

    if not isinstance(function, base.BaseTestProblem):
        raise TypeError(
            f"function must be a BoTorch test function such as Hartmann(), not {function!r}. "
            "For your own values, use Problem(X, values)."
        )
    if isinstance(function, base.MultiObjectiveTestProblem):
        raise ValueError(
            f"{type(function).__name__} has several objectives. Combine them into one, and use "
            "Problem(X, values)."
        )
    home = function.bounds.device
    if (device := device_or_cpu(home)) != home:
        function = frozen_copy(function, device)
    lower, upper = function.bounds
    if grid is not None and sobol is None:
        X = domains.grid(lower, upper, grid).to(device)
    elif grid is None and sobol is not None:
        X = domains.sobol(lower, upper, sobol, seed=seed).to(device)
    else:
        raise ValueError("Give exactly one of grid and sobol, such as sobol=4096.")

    if integers := [*function.discrete_inds, *function.categorical_inds]:
        X[:, integers] = X[:, integers].round()
        labels = label_rows(X)
        X = X.new_empty((int(labels.max()) + 1, X.shape[1])).index_copy_(0, labels, X)
    with torch.no_grad():
        if isinstance(function, base.ConstrainedBaseTestProblem):
            X = X[function.is_feasible(X, noise=False)]
        if len(X) == 0:
            raise ValueError("No point of the set meets the constraints. Use more points.")
        values = function(X, noise=False) * (-1 if function.is_minimization_problem else 1)
    return Problem(deliver(X, home), values, function.noise_std or 0.0, seed=seed)
