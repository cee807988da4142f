"""The header and the data among a file's rows, without titles, units, gaps and totals."""

import numpy as np

from bkbtorch._tables.grid import Grid
from bkbtorch._tables.margins import is_annotation, is_footnote, is_total
from bkbtorch._tables.numbers import readings_of
from bkbtorch._tables.table import Column, Integers, Table, Texts, fold, quoted, tidy, unused_name

_SAMPLE_ROWS = 200
_MOST_MARGIN_ROWS = 3


def find_table(grid: Grid, key: str) -> Table:
    """`key` is a name that the header may hold."""
    rows = _filled_rows(grid.cells)
    sample = [list(map(tidy, grid.cells[row])) for row in rows[:_SAMPLE_ROWS]]
    if not sample:
        raise ValueError(f"{grid.place} is empty. It needs a header, and rows below it.")
    header = _find_header(grid.place, sample, key)
    names, notes, first = sample[header], list(grid.notes), header + 1
    if header:
        notes.append(f"The header is row {rows[header] + 1}. The rows above it were skipped.")
    target = next((i for i, name in enumerate(names) if fold(name) == fold(key)), None)
    if joined := _join_header(sample, header, target):
        names, first = joined
        notes.append(f"The header takes two rows, and ends with row {rows[first - 1] + 1}.")
    for row in sample[first : first + _MOST_MARGIN_ROWS]:
        if not is_annotation(row, sample[first + 1 :], target):
            break
        cells = quoted(filter(None, row))
        notes.append(f"Row {rows[first] + 1} was skipped as units or types: {cells}.")
        first += 1
    data = _without_copies(grid.cells, rows[first:], rows[header])
    for _ in range(min(_MOST_MARGIN_ROWS, len(data) - 1)):
        last, above = list(map(tidy, grid.cells[data[-1]])), sample[first:][: len(data) - 1]
        # Those just above may be footnotes too.
        above = [row for row in above if any(row[1:])] or above
        if not (is_total(last, above) or is_footnote(last, above, target)):
            break
        notes.append(f"Row {data[-1] + 1} was skipped as a footer: {quoted(filter(None, last))}.")
        data = data[:-1]
    if not len(data):
        raise ValueError(f"{grid.place} has no rows below its header, in row {rows[header] + 1}.")
    _check_lengths(grid, data, rows[header:first])
    return Table(grid.place, _columns(grid, data, names), data + 1, grid.delimiter, notes=notes)


def _filled_rows(cells: Texts) -> Integers:
    blank = np.arange(len(cells))
    for column in cells.T:
        blank = blank[[not cell.strip() for cell in column[blank]]] if len(blank) else blank
    return np.delete(np.arange(len(cells)), blank)


def _used_columns(sample: list[list[str]]) -> Integers:
    """Those that the data mostly fills. The later half of the rows is surely data."""
    filled = np.array(sample[len(sample) // 2 :], dtype=object) != ""
    return np.flatnonzero(filled.mean(axis=0) > 0.5)


def _find_header(place: str, sample: list[list[str]], key: str) -> int:
    filled = np.array(sample, dtype=object) != ""
    used = _used_columns(sample)
    # A data frame's index has no name, so the first column is excused.
    named = filled[:, used[1:] if len(used) > 2 else used].sum(axis=1)
    with_key = [i for i, row in enumerate(sample) if fold(key) in map(fold, row)]
    # Above a wider table, two cells are a setting and its value, such as "Target, yield".
    with_key = [i for i in with_key if len(used) < 3 or filled[i, 2:].any() or not filled[i, 0]]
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


def _join_header(
    sample: list[list[str]], header: int, target: int | None
) -> tuple[list[str], int] | None:
    """The names and the next row, if merged cells have left some names in an adjacent row."""
    names = sample[header]
    unnamed = [position for position in _used_columns(sample) if not names[position]]
    if not any(unnamed):  # At most the first column, as of a data frame's index.
        return None
    below = sample[header + 1 :]
    if below and all(below[0][i] for i in unnamed) and not any(map(readings_of, below[0])):
        lower = ["" if i == target else name for i, name in enumerate(below[0])]
        if not _looks_like_data(below):
            return [own or group for own, group in zip(lower, names, strict=True)], header + 2
    if header and all(sample[header - 1][i] for i in unnamed):
        return [own or up for own, up in zip(names, sample[header - 1], strict=True)], header + 1
    return None


def _without_copies(cells: Texts, rows: Integers, header: int) -> Integers:
    """Files that were joined end to end repeat their header."""
    copies = np.arange(len(rows))
    for column in cells.T:
        copies = copies[column[rows[copies]] == column[header]]
    return np.delete(rows, copies) if cells.shape[1] > 1 else rows


def _check_lengths(grid: Grid, data: Integers, headers: Integers) -> None:
    """A delimiter inside a cell moves the later cells along, under the wrong names."""
    width = grid.lengths[headers].max()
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
