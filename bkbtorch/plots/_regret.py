"""Cumulative regret on a problem whose true values are known."""

from itertools import accumulate

import numpy as np
import torch
from matplotlib.axes import Axes
from torch import Tensor

from bkbtorch._float64 import where_float64_fits
from bkbtorch._optimizers.inspection import Inspection
from bkbtorch._optimizers.loop import BatchOptimizer
from bkbtorch._perturbations.kinds import Perturbation, find_neighbourhoods
from bkbtorch.plots._canvas import add_curve, axes_or_new, check_axes
from bkbtorch.problems import Problem

_PLAIN, _ROBUST = "cumulative regret", "cumulative ξ-regret"


def regret(
    optimizer: BatchOptimizer,
    problem: Problem,
    *,
    perturbation: Perturbation | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The total regret after each pick, with a marker at the end of each batch.

    Args:
        problem: The true values of the optimizer's candidates, in the sign of the results that
            it was told. So with `maximize=False`, regret is the height above the lowest value.
        perturbation: Gives ξ-regret, which is charged to the picks' centres. The default is the
            optimizer's own perturbation, if it has one.
        label: The run's name in the legend, to compare several on the same `ax`.
    """
    run = Inspection(optimizer)
    check_axes(ax)
    _check_problem(problem, run.X)
    worth, sets = run.sign * where_float64_fits(problem.values).double(), run.neighbourhoods
    if perturbation is not None:
        sets = find_neighbourhoods(perturbation, problem.X, worth.device)
    if sets is not None:
        sets = sets.to(worth.device)
        worth = sets.minimum(worth)[sets.set_of]
    name, other = (_PLAIN, _ROBUST) if sets is None else (_ROBUST, _PLAIN)
    if ax is not None and ax.get_ylabel() == other:
        raise ValueError(
            f"These axes show {other}, which cannot be compared with this run's {name}. "
            "Give every run the same perturbation=, or use other axes."
        )
    gaps = (worth.max() - worth).cpu().numpy()
    totals = np.concatenate([[0.0], *(gaps[past.centers.numpy()] for past in run.rounds)]).cumsum()
    ends = list(accumulate(len(past.indices) for past in run.rounds))

    ax = axes_or_new(ax)
    add_curve(ax, np.arange(len(totals)), totals, label, marked=ends)
    ax.set(xlabel="picks (a marker ends each batch)", ylabel=name)
    return ax


def _check_problem(problem: Problem, X: Tensor) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(
            f"Regret needs the true values, so problem must be a Problem, not a "
            f"{type(problem).__name__}. Use bkbtorch.problems.Problem(X, values), or "
            "plots.best_so_far if the values are unknown."
        )
    # In float32, as either may be the other rounded to it.
    if not torch.equal(problem.X.cpu().float(), X.cpu().float()):
        raise ValueError(
            f"The problem's candidates, of shape {tuple(problem.X.shape)}, differ from the "
            f"optimizer's, of shape {tuple(X.shape)}. Give both the same rows in the same order."
        )
