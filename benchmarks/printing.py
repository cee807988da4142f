"""Rows as Markdown tables. A row maps headings to cells, and "table" to its table's title."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

# A cell is text, a number, None for an empty one, or a mapping of numbers with their "text".
Row = Mapping[str, Any]


def markdown_lines(rows: Iterable[Row]) -> Iterator[str]:
    """A later row never changes an earlier line, so tables can be printed as they grow."""
    title, headings = None, list[str]()
    for row in rows:
        own = [heading for heading in row if heading != "table"]
        if row["table"] != title or not set(own) <= set(headings):
            title, headings = row["table"], own
            yield f"\n{title}\n"
            yield _line(headings)
            yield _line("---" if isinstance(row[heading], str) else "---:" for heading in headings)
        yield _line(show(row.get(heading)) for heading in headings)


def show(cell: object) -> str:
    if isinstance(cell, Mapping):
        return str(cell["text"])
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, int) or (isinstance(cell, float) and abs(cell) >= 99.95):
        return f"{cell:,.0f}"
    if isinstance(cell, float):
        return f"{cell:#.3g}"
    return "" if cell is None else str(cell)


def _line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"
