"""One round's confidence bounds and survivors, over candidates of one column."""

import numpy as np
from matplotlib.axes import Axes

from bkbtorch._checks import check_integer
from bkbtorch._optimizers.inspection import Floats, Inspection, Intervals, Rows, Verdict
from bkbtorch._optimizers.loop import BatchOptimizer
from bkbtorch.plots._canvas import (
    BLUE,
    GREY,
    ORANGE,
    VERMILION,
    add_legend,
    axes_or_new,
    check_axes,
)

# More than an axes has pixels across.
_MOST_DRAWN = 2000
# Shares of the axes' height.
_STRIP_HEIGHT, _MARGIN = 0.035, 0.13


def bounds(optimizer: BatchOptimizer, *, round: int | None = None, ax: Axes | None = None) -> Axes:
    """The bounds that decided a round, and who survived it. X must have one column.

    Bounds span the candidates that entered the round, and rest on the readings that are drawn:
    that round's alone, unless `reuse_data`. Under a perturbation they are those of each centre's
    worst case. AutoBPE decides by rank, so it shows the intervals that `recommend()` reports.

    Args:
        round: A finished round, counted from 1. The default is the latest, and 0 is the prior.
    """
    run = Inspection(optimizer)
    check_axes(ax)
    if run.X.shape[1] != 1:
        raise ValueError(
            f"plots.bounds needs candidates of one column, but X has {run.X.shape[1]}. "
            "Use plots.active_set or plots.survivors."
        )
    number = _check_round(round, len(run.rounds))
    verdict, x = run.verdict(number), run.column(0)
    rows = _rows_to_draw(x, verdict)

    ax = axes_or_new(ax, (8.0, 3.4))
    _draw_intervals(ax, x, rows, verdict)
    if verdict.level is not None:
        name = "best lower bound" if run.sign > 0 else "best upper bound"
        ax.axhline(verdict.level, color=VERMILION, linestyle="--", linewidth=1.2, label=name)
    _draw_readings(ax, x, *verdict.readings)
    survives = np.isin(rows, verdict.survivors)
    _draw_strip(ax, x[rows[np.isin(rows, verdict.contenders) & ~survives]], GREY, "dropped")
    _draw_strip(ax, x[rows[survives]], ORANGE, "active")

    # The whole domain, so that the rounds of a run line up.
    ax.update_datalim([(x.min(), 0), (x.max(), 0)], updatey=False)
    ax.margins(x=0.02, y=_MARGIN)
    when = f"Round {number}" if number else "Before round 1"
    title = f"{when}: {len(verdict.survivors):,} of {len(x):,} active"
    ax.set(xlabel="x", ylabel="result", title=title)
    add_legend(ax)
    return ax


def _check_round(number: int | None, finished: int) -> int:
    if number is None:
        return finished
    number = check_integer("round", number)
    if not 0 <= number <= finished:
        raise ValueError(
            f"There is no round {number}, as {finished} round(s) have finished. "
            f"Use a round from 0 to {finished}, or leave it out for the latest."
        )
    return number


def _rows_to_draw(x: Floats, verdict: Verdict) -> Rows:
    """From left to right. Each set is thinned by itself, so that a small one is not lost."""
    sets = np.arange(len(x), dtype=np.int64), verdict.contenders, verdict.survivors
    thinned = [_thin(x, part) for part in sets]
    rows: Rows = np.unique(np.concatenate([verdict.readings[0], *thinned]))
    return rows[x[rows].argsort(kind="stable")]


def _thin(x: Floats, rows: Rows) -> Rows:
    if len(rows) <= _MOST_DRAWN:
        return rows
    rows = rows[x[rows].argsort()]
    places = x[rows]
    return rows[places.searchsorted(np.linspace(places[0], places[-1], _MOST_DRAWN))]


def _draw_intervals(ax: Axes, x: Floats, rows: Rows, verdict: Verdict) -> None:
    if verdict.intervals is None:
        return
    mean, lower, upper = _with_gaps(verdict.intervals, rows, verdict.contenders)
    prefix = "" if verdict.unperturbed is None else "worst-case "
    band = ax.fill_between(x[rows], lower, upper, label=f"{prefix}bounds")
    # The edge shows a candidate that has a gap on both sides.
    band.set(facecolor=(BLUE, 0.2), edgecolor=(BLUE, 0.5), linewidth=0.8)
    ax.plot(x[rows], mean, color=BLUE, label=f"{prefix}mean")
    if verdict.unperturbed is not None and verdict.reached is not None:
        own = _with_gaps(verdict.unperturbed, rows, verdict.reached)[0]
        ax.plot(x[rows], own, color="0.35", linestyle=":", linewidth=1, label="unperturbed mean")


def _with_gaps(intervals: Intervals, rows: Rows, in_play: Rows) -> Floats:
    """NaN for rows that are no longer measured, whose bounds have returned to the prior's."""
    is_in_play = np.isin(rows, in_play)
    in_order, positions = np.unique(rows[is_in_play], return_inverse=True)
    table = np.full((3, len(rows)), np.nan)
    table[:, is_in_play] = intervals(in_order)[:, positions]
    return table


def _draw_readings(ax: Axes, x: Floats, rows: Rows, values: Floats) -> None:
    failed = np.isnan(values)
    if not failed.all():
        ax.plot(x[rows[~failed]], values[~failed], "k.", markersize=4, label="readings")
    if failed.any():
        top = np.full(failed.sum(), 1 - _STRIP_HEIGHT)
        ax.plot(x[rows[failed]], top, "kx", transform=ax.get_xaxis_transform(), label="failed runs")


def _draw_strip(ax: Axes, places: Floats, colour: str, label: str) -> None:
    if len(places):
        ax.plot(
            places,
            np.full(len(places), _STRIP_HEIGHT),
            "|",
            color=colour,
            markersize=8,
            markeredgewidth=2,
            transform=ax.get_xaxis_transform(),
            label=label,
        )
