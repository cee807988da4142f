"""Progress round by round, in any dimension."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter

from bkbtorch._campaigns.campaign import Campaign
from bkbtorch._optimizers.inspection import Floats, Inspection
from bkbtorch._optimizers.loop import BatchOptimizer
from bkbtorch.plots._canvas import add_curve, axes_or_new, check_axes


class _Results(NamedTuple):
    by_round: dict[int, Floats]
    name: str
    maximize: bool
    is_robust: bool


def survivors(
    optimizer: BatchOptimizer, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """The number of active candidates after each round, on a log scale.

    It starts from all of them. Results from `observe` count from the end of the next round.

    Args:
        label: The run's name in the legend, to compare several on the same `ax`.
    """
    run = Inspection(optimizer)
    check_axes(ax)
    counts = [len(run.X), *(past.survivors for past in run.rounds)]
    ax = axes_or_new(ax)
    add_curve(ax, range(len(counts)), counts, label)
    ax.set(yscale="log", ylabel="active candidates")
    # From 1, so that there are whole numbers to label however few were dropped.
    ax.set_ylim(0.8, max(12, 1.5 * ax.dataLim.ymax))
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.yaxis.set_minor_formatter(NullFormatter())
    _count_rounds(ax)
    return ax


def best_so_far(
    run: BatchOptimizer | Campaign, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """The best reading up to each round. It is one noisy reading, and never a worst case.

    Round 0 holds the results from outside the batches, whenever they came. Failed and pending runs
    are left out.

    Args:
        run: An optimizer or a campaign.
        label: The run's name in the legend, to compare several on the same `ax`.
    """
    results = _campaign_results(run) if isinstance(run, Campaign) else _optimizer_results(run)
    check_axes(ax)
    better = np.fmax if results.maximize else np.fmin
    bests = [better.reduce(values, initial=np.nan) for values in results.by_round.values()]
    ax = axes_or_new(ax)
    add_curve(ax, list(results.by_round), better.accumulate(bests), label)
    name = f"{'highest' if results.maximize else 'lowest'} {results.name} so far"
    ax.set_ylabel(f"{name}\n(not a worst case)" if results.is_robust else name, parse_math=False)
    _count_rounds(ax)
    return ax


def _optimizer_results(optimizer: BatchOptimizer) -> _Results:
    run = Inspection(optimizer)
    by_round = {} if run.observed is None else {0: run.observed[1].numpy()}
    by_round |= {number: past.values.numpy() for number, past in enumerate(run.rounds, start=1)}
    return _Results(by_round, "reading", run.sign > 0, run.neighbourhoods is not None)


def _campaign_results(campaign: Campaign) -> _Results:
    status, runs = campaign.status(top=0), campaign.export()
    told = runs[runs["run_state"] != "pending"]
    readings = told[status["target"]].where(told["run_state"] == "measured").to_numpy(np.float64)
    rounds = told["run_round"].to_numpy(np.int64)
    by_round = {int(number): readings[rounds == number] for number in np.unique(rounds)}
    is_robust = any(column["uncontrolled"] for column in status["columns"])
    return _Results(by_round, status["target"], status["maximize"], is_robust)


def _count_rounds(ax: Axes) -> None:
    ax.set_xlabel("round")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
