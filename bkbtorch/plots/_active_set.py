"""A map of the round in which each candidate was dropped."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgba

from bkbtorch._checks import check_each, check_integer
from bkbtorch._optimizers.inspection import Floats, Inspection, Rows
from bkbtorch._optimizers.loop import BatchOptimizer
from bkbtorch.plots._canvas import ORANGE, axes_or_new, check_axes

_MOST_DOTS = 20_000
_MOST_CELLS_ACROSS = 400
# With fewer, chance would leave holes in a cloud of random candidates.
_CANDIDATES_PER_CELL = 8
# A few cells of a finer mesh than this are too small to see.
_FINE_MESH, _FEW_SURVIVORS = 100, 100
_MOST_TICKS = 8


def active_set(
    optimizer: BatchOptimizer, *, columns: Sequence[int] | None = None, ax: Axes | None = None
) -> Axes:
    """The active candidates in the plane, and the round in which each of the others was dropped.

    Where candidates overlap, the one that lasted longest shows. AutoBPE may take a candidate
    back, and then shows the last round that dropped it. The rounds are replayed on a copy.

    Args:
        columns: The two columns of X to draw, if it has more.
    """
    run = Inspection(optimizer)
    check_axes(ax)
    across, up = _check_columns(columns, run.X.shape[1])
    x, y, finished = run.column(across), run.column(up), len(run.rounds)
    # The round that dropped each row. Those still active have one more than the last round.
    fate = np.zeros(len(x), dtype=np.int64)
    for number, active in enumerate(run.active_sets()):
        fate[active] = number + 1
    first = min(int(fate.min()), 1)  # Observed results may drop rows in "round 0".
    blues = colormaps["Blues"](np.linspace(0.12, 0.9, finished + 1 - first))
    norm, cmap = Normalize(first - 0.5, finished + 1.5), ListedColormap([*blues, to_rgba(ORANGE)])

    ax = axes_or_new(ax, (5.4, 4.2))
    is_grid = len(np.unique(x)) * len(np.unique(y)) <= 2 * len(x)
    if is_grid or len(x) > _MOST_DOTS:
        bins = _MOST_CELLS_ACROSS if is_grid else math.isqrt(len(x) // _CANDIDATES_PER_CELL)
        (x_edges, x_cells), (y_edges, y_cells) = _cells(x, bins), _cells(y, bins)
        mesh = np.full((len(y_edges) - 1, len(x_edges) - 1), -1)
        np.maximum.at(mesh, (y_cells, x_cells), fate)
        shown = np.ma.masked_less(mesh, 0)
        ax.pcolormesh(x_edges, y_edges, shown, cmap=cmap, norm=norm, rasterized=True)
        if max(mesh.shape) > _FINE_MESH and len(active) <= _FEW_SURVIVORS:
            ax.scatter(x[active], y[active], s=9, color=ORANGE, linewidths=0)
    else:
        order, area = fate.argsort(kind="stable"), min(40, 30_000 / len(x) + 2)
        ax.scatter(x[order], y[order], area, fate[order], cmap=cmap, norm=norm, lw=0)

    if not run.X.is_floating_point():
        ax.locator_params(integer=True)
    _add_key(ax, ScalarMappable(norm, cmap), range(first, finished + 1))
    title = f"{len(active):,} of {len(x):,} candidates active"
    ax.set(xlabel=f"column {across}", ylabel=f"column {up}", title=title)
    return ax


def _check_columns(columns: Sequence[int] | None, count: int) -> tuple[int, int]:
    if count == 1:
        raise ValueError("plots.active_set needs two columns, but X has one. Use plots.bounds.")
    if columns is None:
        if count > 2:
            raise ValueError(f"X has {count} columns. Choose two to draw, as in columns=(0, 1).")
        return 0, 1
    chosen = check_each("columns", columns, check_integer)
    if len(chosen) != 2 or chosen[0] == chosen[1] or not all(0 <= c < count for c in chosen):
        raise ValueError(
            f"columns must be two different positions from 0 to {count - 1}, not {columns!r}."
        )
    return chosen[0], chosen[1]


def _cells(values: Floats, bins: int) -> tuple[Floats, Rows]:
    """The cells' edges along one axis, and each value's cell. Few levels get a cell each."""
    levels = np.unique(values)
    if len(levels) > _MOST_CELLS_ACROSS:
        edges = np.linspace(levels[0], levels[-1], min(bins, _MOST_CELLS_ACROSS) + 1)
    elif len(levels) == 1:
        edges = levels + np.array([-0.5, 0.5])
    else:
        mirrored = np.pad(levels, 1, mode="reflect", reflect_type="odd")
        edges = (mirrored[:-1] + mirrored[1:]) / 2
    return edges, edges[1:-1].searchsorted(values, side="right")


def _add_key(ax: Axes, colours: ScalarMappable, rounds: range) -> None:
    # An inset leaves the user's other axes where they are.
    bar = ax.figure.colorbar(colours, cax=ax.inset_axes((1.03, 0, 0.04, 1)))
    step = len(rounds) // _MOST_TICKS + 1
    ticks = rounds[: len(rounds) - step + 1 : step]
    bar.set_ticks([*ticks, rounds.stop], labels=[*map(str, ticks), "active"])
    if rounds:
        bar.set_label("dropped in round")
