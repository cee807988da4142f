"""The header and the data among a file's rows, without titles, units, gaps and totals."""

import re
from collections.abc import Sequence

import numpy as np

from bkbtorch._tables.grid import Grid
from bkbtorch._tables.numbers import FAILED, MISSING, readings_of
from bkbtorch._tables.table import Column, Integers, Table, Texts, fold, quoted, tidy, unused_name

_SAMPLE_ROWS = 200
_MOST_ANNOTATIONS = 3
# What a row of units or types has under the header of a column of text.
_TYPE_OR_UNIT = re.compile(
    r"[\W_]*|[(\[].*[)\]]|#?(units?|d?types?|data|metadata|names?|labels?|ids?|text|str|string"
    r"|object|chr|char|character|factor|fct|cat|category|categorical|nominal|discrete|sequence"
    r"|bool|boolean|smiles|inputs?|outputs?|features?|parameter|target|objective|response"
    r"|number|numeric|numerical|continuous|double|real|(int|integer|float)\d*):?|<\w+>"
)
_RESULT_AS_TEXT = re.compile(r"[<>~≈≤≥=]*[+-]?\d+([^\d/].*)?")
_SUMMARIES = frozenset({"total", "totals", "grandtotal", "sum", "average", "mean"})


def find_table(grid: Grid, key: str) -> Table:
    """`key` is a name that the header may hold."""
    rows = _filled_rows(grid.cells)
    sample = [[tidy(cell) for cell in grid.cells[row]] for row in rows[:_SAMPLE_ROWS]]
    if not sample:
        raise ValueError(f"{grid.place} is empty. It needs a header, and rows below it.")
    header = _find_header(grid.place, sample, key)
    names, notes = sample[header], list(grid.notes)
    if header:
        notes.append(f"The header is row {rows[header] + 1}. The rows above it were skipped.")
    first = header + 1
    while first <= header + _MOST_ANNOTATIONS and _is_annotation(sample[first:]):
        cells = quoted(filter(None, sample[first]))
        notes.append(f"Row {rows[first] + 1} was skipped as units or types: {cells}.")
        first += 1
    data = _without_copies(grid.cells, rows[first:], rows[header])
    while len(data) > 1 and _is_summary(grid.cells[data[-1]], sample[first]):
        notes.append(f"Row {data[-1] + 1} was skipped as a total.")
        data = data[:-1]
    if not len(data):
        raise ValueError(f"{grid.place} has no rows below its header, in row {rows[header] + 1}.")
    _check_lengths(grid, data, rows[header])
    return Table(grid.place, _columns(grid, data, names), data + 1, grid.delimiter, notes=notes)


def _filled_rows(cells: Texts) -> Integers:
    blank = np.arange(len(cells))
    for column in cells.T:
        blank = blank[[not cell.strip() for cell in column[blank]]] if len(blank) else blank
    return np.delete(np.arange(len(cells)), blank)


def _find_header(place: str, sample: list[list[str]], key: str) -> int:
    filled = np.array(sample, dtype=object) != ""
    # The later half of the rows is surely data. A frame's index has no name, so it is excused.
    used = np.flatnonzero(filled[len(sample) // 2 :].mean(axis=0) > 0.5)
    named = filled[:, used[1:] if len(used) > 2 else used].sum(axis=1)
    with_key = [i for i, row in enumerate(sample) if fold(key) in map(fold, row)]
    if with_key:
        return max(with_key, key=lambda i: (named[i], -i))
    header = int(named.argmax())
    if not _looks_like_data(sample[header:]):
        return header
    if header and 2 * filled[header - 1, used].sum() > len(used):
        return header - 1
    raise ValueError(
        f'{place} seems to have no header: no row has "{key}", and the first full row looks like '
        f"data: {quoted(filter(None, sample[header]))}. Add a row of column names."
    )


def _looks_like_data(rows: list[list[str]]) -> bool:
    first, below = rows[0], [row for row in rows[1:] if row != rows[0]]
    like_data = [
        bool(readings_of(cell)) or any(row[position] == cell for row in below)
        for position, cell in enumerate(first)
        if cell
    ]
    return 2 * sum(like_data) >= len(like_data)


def _is_annotation(rows: list[list[str]]) -> bool:
    """Whether the first row holds units or types. A mistyped row of data must not pass."""
    if len(rows) < 2:
        return False
    over_numbers, over_text = [], []
    for cell, *below in zip(*rows, strict=True):
        if readings_of(cell) or (cell in below[_MOST_ANNOTATIONS:] and cell.isalnum()):
            return False
        filled = [other for other in below if other.casefold() not in MISSING | FAILED]
        if 2 * sum(bool(readings_of(other)) for other in filled) >= len(filled):
            over_numbers.append(fold(cell))
        else:
            over_text.append(fold(cell))
    if any(cell in FAILED or _RESULT_AS_TEXT.fullmatch(cell) for cell in over_numbers):
        return False
    units = [cell for cell in over_numbers if cell not in MISSING]
    if all(_TYPE_OR_UNIT.fullmatch(cell) for cell in over_text):
        return bool(units) or any(re.search(r"\w", cell) for cell in over_text)
    return len(units) > 1


def _without_copies(cells: Texts, rows: Integers, header: int) -> Integers:
    """Files that were joined end to end repeat their header."""
    copies = np.arange(len(rows))
    for column in cells.T:
        copies = copies[column[rows[copies]] == column[header]]
    return np.delete(rows, copies) if cells.shape[1] > 1 else rows


def _is_summary(row: Texts, typical: Sequence[str]) -> bool:
    """A word such as Total, then numbers alone, in a row with fewer labels than the data has."""

    def labels(cells: Sequence[str]) -> list[str]:
        return [fold(cell) for cell in cells if cell.strip() and not readings_of(cell.strip())]

    words, start = labels(list(row)), next(i for i, cell in enumerate(row) if cell.strip())
    if len(words) != 1 or fold(row[start]).rstrip(":") not in _SUMMARIES:
        return False
    # "mean" may also be a level, as of a pooling layer.
    is_level = labels([typical[start]]) and len(labels(typical)) == 1
    return not is_level or "total" in words[0]


def _check_lengths(grid: Grid, data: Integers, header: int) -> None:
    """A delimiter inside a cell moves the later cells along, under the wrong names."""
    width = grid.lengths[header]
    for row in data[grid.lengths[data] > width] if grid.delimiter else ():
        if extra := [cell for cell in grid.cells[row, width:] if cell.strip()]:
            raise ValueError(
                f"{grid.place}, row {row + 1}, column {width + 1}: {quoted(extra)} lies past the "
                f"last header. Put quotes round any cell that holds a {grid.delimiter!r}, or add "
                "the missing header."
            )


def _columns(grid: Grid, data: Integers, headers: list[str]) -> list[Column]:
    columns: list[Column] = []
    for position, header in enumerate(headers):
        name = unused_name(header or f"column {position + 1}", (other.name for other in columns))
        column = Column.of(name, header, grid.cells[data, position], position in grid.with_floats)
        if header or not column.is_blank.all():
            columns.append(column)
    return columns
