"""Ways to divide a budget, side by side."""

from collections.abc import Iterable, Mapping
from itertools import accumulate

from matplotlib.axes import Axes

from bkbtorch._checks import check_batch_sizes
from bkbtorch.plots._canvas import BLUE, SKY, axes_or_new, check_axes

# The share of the axes' width that one digit needs.
_DIGIT_WIDTH = 0.02


def schedules(batch_sizes: Mapping[str, Iterable[int]], *, ax: Axes | None = None) -> Axes:
    """A bar for each schedule, cut into its batches. A batch shows its size if that fits.

    Args:
        batch_sizes: Schedules by name, such as {"equal": schedules.equal(1000, 3)}.
    """
    check_axes(ax)
    example = '{"equal": schedules.equal(1000, 3), "mine": [100, 900]}'
    if not isinstance(batch_sizes, Mapping):
        raise TypeError(
            f"batch_sizes must be a dictionary of named schedules, such as {example}, not a "
            f"{type(batch_sizes).__name__}."
        )
    if not batch_sizes:
        raise ValueError(f"batch_sizes is empty. Name at least one schedule, as in {example}.")
    checked = [_check_schedule(name, sizes) for name, sizes in batch_sizes.items()]
    widest = max(map(sum, checked))

    ax = axes_or_new(ax, (7.0, 0.9 + 0.45 * len(checked)))
    for row, sizes in enumerate(checked):
        starts = list(accumulate(sizes[:-1], initial=0))
        colours = [SKY if i % 2 else BLUE for i in range(len(sizes))]
        ax.barh(row, sizes, left=starts, height=0.7, color=colours)
        for start, size, colour in zip(starts, sizes, colours, strict=True):
            if size >= _DIGIT_WIDTH * len(text := f"{size:,}") * widest:
                ink = "white" if colour == BLUE else "black"
                ax.text(start + size / 2, row, text, color=ink, ha="center", va="center_baseline")
    ax.set_yticks(range(len(checked)), labels=[str(name) for name in batch_sizes])
    ax.set(xlabel="picks", xlim=(0, widest), ylim=(len(checked) - 0.5, -0.5))
    return ax


def _check_schedule(name: str, sizes: Iterable[int]) -> tuple[int, ...]:
    try:
        return check_batch_sizes(sizes)
    except (TypeError, ValueError) as error:
        raise type(error)(f"In the schedule {name!r}: {error}") from None
