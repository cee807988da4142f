"""One picture of timed rows: a panel a table, a line a case, and a mark a method."""

from collections.abc import Iterable, Sequence
from itertools import cycle, groupby, takewhile
from pathlib import Path
from typing import Any

import machine
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from printing import Row, show

_INCHES_PER_CASE = 0.26
_INCHES_PER_PANEL = 0.8
_MARKERS = "osD^vPX"


def save_plot(path: Path, results: Iterable[dict[str, Any]]) -> None:
    tables = [
        (f"{title}\n{machine.describe_hardware(result)}", list(rows))
        for result in results
        for title, rows in groupby(result["rows"], key=lambda row: row["table"])
    ]
    # A panel is tall enough for its cases, and for its legend.
    lines = [max(len(_cases(rows)), 0.7 * len(_series(rows))) for _, rows in tables]
    heights = [_INCHES_PER_CASE * count for count in lines]
    figure = Figure((12, sum(heights) + _INCHES_PER_PANEL * len(tables)), layout="constrained")
    panels = figure.subplots(len(tables), squeeze=False, sharex=True, height_ratios=heights)[:, 0]
    for panel, (title, rows) in zip(panels, tables, strict=True):
        panel.set_title(title, loc="left", fontsize=9)
        _draw(panel, rows)
    panels[-1].set_xlabel("Seconds (further left is faster)")
    figure.savefig(path, dpi=110)


def _draw(panel: Axes, rows: Sequence[Row]) -> None:
    cases, series = _cases(rows), _series(rows)
    for place, ((name, times), marker) in enumerate(zip(series.items(), cycle(_MARKERS))):
        shift = 0.4 * ((place + 0.5) / len(series) - 0.5)  # So that equal times both show.
        lines = [cases.index(case) + shift for case in times]
        panel.plot(list(times.values()), lines, marker, label=name, alpha=0.8)
    labels = list(cases)
    for row in rows:
        if isinstance(row["Seconds"], str):
            labels[cases.index(_case(row))] += f"\n{_method(row)}: {row['Seconds']}"
    panel.set_yticks(range(len(cases)), labels)
    panel.set(xscale="log", ylim=(len(cases) - 0.5, -0.5))
    panel.xaxis.set_major_formatter("{x:g}")
    panel.tick_params(labelsize=8, labelbottom=True)
    panel.grid(alpha=0.3)
    if series:
        panel.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, frameon=False)


def _series(rows: Sequence[Row]) -> dict[str, dict[str, float]]:
    """Seconds by method and case. A table of one method shows the parts of its time too."""
    series: dict[str, dict[str, float]] = {}
    for row in rows:
        parts = {} if "Method" in row else {k[:-2]: v for k, v in row.items() if k.endswith(" s")}
        for name, seconds in {_method(row): row["Seconds"], **parts}.items():
            if not isinstance(seconds, str):
                series.setdefault(name, {})[_case(row)] = seconds
    return series


def _method(row: Row) -> str:
    return str(row.get("Method", "total")).replace("`", "")


def _cases(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(map(_case, rows)))


def _case(row: Row) -> str:
    """The cells that come before the method and its figures."""
    headings = takewhile(lambda heading: heading not in ("Method", "Seconds"), row)
    cells = [(heading, row[heading]) for heading in headings if heading != "table"]
    return ", ".join(
        cell if isinstance(cell, str) else f"{name} = {show(cell)}" for name, cell in cells
    )
