"""The axes, colours and legends that the plots share."""

from typing import Any

from matplotlib.axes import Axes
from numpy.typing import ArrayLike

# From Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#BBBBBB"
_CURVE_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, "black")
_CURVE_MARKERS = "os^Dv"
_CURVE = "bkbtorch-curve"


def check_axes(ax: Any) -> None:
    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(
            f"ax must be one matplotlib Axes, not a {type(ax).__name__}. Pass the second result "
            "of plt.subplots(), or one item of it, or leave ax out for a new figure."
        )


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (7.0, 3.4)) -> Axes:
    """Called once nothing can be refused, so that an error leaves no empty figure behind."""
    if ax is not None:
        return ax
    # Pyplot picks a backend, which those who bring their own axes may not want.
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained").add_subplot()


def add_legend(ax: Axes) -> None:
    """Beside the axes, where it can cover no data."""
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, frameon=False)


def add_curve(
    ax: Axes, x: ArrayLike, y: ArrayLike, label: str | None, marked: list[int] | None = None
) -> None:
    """A run's curve, in a colour and marker that differ from those of the curves before it."""
    count = sum((line.get_gid() or "").startswith(_CURVE) for line in ax.lines)
    ax.plot(
        x,
        y,
        color=_CURVE_COLOURS[count % len(_CURVE_COLOURS)],
        marker=_CURVE_MARKERS[count % len(_CURVE_MARKERS)],
        markersize=5,
        markevery=marked,
        label=label,
        gid=f"{_CURVE}-{count}",
    )
    if ax.get_legend_handles_labels()[1]:
        add_legend(ax)
