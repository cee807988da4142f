"""The demo's picture: the map once a round, with the eliminated cells greyed out."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from torch import Tensor

from bkbtorch import Round

_COLUMNS = 3
# On the whole map, so few cells would vanish under the dots of their readings.
_FEW_SURVIVORS = 300
_CLOSE_UP_SHARE = 0.15


def check_picture_path(path: Path) -> None:
    if not path.parent.is_dir() or path.is_dir():
        raise ValueError(f"Cannot save the picture as {path}. Name a file in an existing folder.")
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"Cannot save the picture as {path}. End its name in .png, .svg or .pdf.")


def save_picture(
    path: Path, terrain: Tensor, rounds: Sequence[Round], active_sets: Sequence[Tensor], answer: int
) -> None:
    heights = terrain.numpy()
    rows = -(-(len(rounds) + 1) // _COLUMNS)
    figure = Figure(figsize=(3.6 * _COLUMNS, 3.1 * rows), layout="constrained")
    panels = [figure.add_subplot(rows, _COLUMNS, i + 1) for i in range(len(rounds) + 1)]

    def position(indices: Tensor | int) -> tuple[np.ndarray, np.ndarray]:
        row, column = np.unravel_index(np.asarray(indices), heights.shape)
        return np.asarray(column), np.asarray(row)

    image = panels[0].imshow(heights, cmap="viridis")
    limits = image.get_clim()
    panels[0].set_title(f"The map: {heights.size:,} cells")
    for number, (finished, active) in enumerate(zip(rounds, active_sets, strict=True), start=1):
        panel = panels[number]
        eliminated = np.ones(heights.size, dtype=bool)
        eliminated[active.numpy()] = False
        panel.imshow(heights, cmap="gray", alpha=0.3)
        panel.imshow(np.ma.masked_array(heights, eliminated), cmap="viridis", clim=limits)
        panel.scatter(*position(finished.indices), s=3, c="crimson", lw=0, label="readings")
        title = f"Round {number}: {finished.survivors:,} survive"
        if finished.survivors <= _FEW_SURVIVORS:
            _zoom(panel, *position(answer), heights.shape)
            title += " (close-up)"
        panel.set_title(title)

    last = panels[-1]
    summit = int(heights.argmax())
    last.scatter(*position(summit), s=260, marker="^", fc="none", ec="black", label="true summit")
    last.scatter(*position(answer), s=260, fc="none", ec="royalblue", lw=1.5, label="BPE's answer")
    last.legend(loc="upper right", labelspacing=1.1, borderpad=0.8)
    for panel in panels:
        panel.set_axis_off()
    figure.colorbar(image, ax=panels, label="height of the survivors (m)", shrink=0.6, aspect=30)
    figure.savefig(path, dpi=100)


def _zoom(panel: Axes, column: np.ndarray, row: np.ndarray, shape: tuple[int, ...]) -> None:
    half_height, half_width = (_CLOSE_UP_SHARE * side / 2 for side in shape)
    panel.set_xlim(float(column) - half_width, float(column) + half_width)
    panel.set_ylim(float(row) + half_height, float(row) - half_height)
