"""The sheets of an xlsx file, as the text that a spreadsheet shows, but with every digit."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice
from typing import Any

from openpyxl import load_workbook

from bkbtorch._tables.grid import Grid, gather
from bkbtorch._tables.limits import check_size
from bkbtorch._tables.table import fold, quoted

_SAMPLE_ROWS = 100
# Only control characters need it, and openpyxl has already undone the escape of other text.
_ESCAPED = re.compile(r"_x00([01][0-9A-F]|5F)_")
_LITERAL = re.compile(r'"[^"]*"|\\.')


def read_workbook(place: str, data: bytes, sheet: str | None, key: str) -> Grid:
    """The sheet of that name, or else the only one that may be the table with the column `key`."""
    with _opening(place):
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
    check_size(place, size)
    with _opening(place):
        sheets = _sheets(data, values=True)
        samples = {
            title: [list(map(_text, row)) for row in islice(_cells(found), _SAMPLE_ROWS)]
            for title, found in sheets.items()
        }
    visible = {title: samples[title] for title in sheets if sheets[title].sheet_state == "visible"}
    title = _choose(place, visible, key) if sheet is None else _named(place, list(sheets), sheet)
    place = f'{place}, sheet "{title}"'
    notes = [f"The other sheets, {quoted(s for s in sheets if s != title)}, were not read."]
    with_floats: set[int] = set()
    cells, lengths = gather(place, _rows(place, data, sheets[title], with_floats))
    return Grid(place, cells, lengths, None, notes if len(sheets) > 1 else [], with_floats)


@contextmanager
def _opening(place: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # They concern styles and extensions.
            yield
    except MemoryError:
        raise
    except Exception as error:  # A damaged file raises whatever its zip or XML parser does.
        raise ValueError(
            f"{place} is damaged, or is no xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _sheets(data: bytes, *, values: bool) -> dict[str, Any]:
    book = load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    return {sheet.title: sheet for sheet in book.worksheets}


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs state them wrongly, which would cut the table short.
    yield from sheet.iter_rows()


def _named(place: str, titles: list[str], name: str) -> str:
    for title in titles:
        if fold(title) == fold(name):
            return title
    raise ValueError(f'{place} has no sheet "{name}". Its sheets are {quoted(titles)}.')


def _choose(place: str, samples: dict[str, list[list[str]]], key: str) -> str:
    def merit(rows: list[list[str]]) -> tuple[bool, bool, bool]:
        filled = [cells for row in rows if (cells := [cell for cell in row if cell.strip()])]
        has_key = any(len(row) > 1 and fold(key) in map(fold, row) for row in filled[:-1])
        return has_key, sum(len(row) > 1 for row in filled) > 2, bool(filled)

    merits = {title: merit(rows) for title, rows in samples.items()}
    best = [title for title in merits if merits[title] == max(merits.values())]
    if len(best) != 1:
        raise ValueError(f"{place} may have the table in {quoted(best)}. Name one with --sheet.")
    return best[0]


def _rows(place: str, data: bytes, sheet: Any, with_floats: set[int]) -> Iterator[list[str]]:
    """Adds to `with_floats` the position of each float."""
    # A formula that was never calculated looks like an empty cell, until formulas are read.
    empty: set[str] = set()
    with _opening(place):
        for cells in _cells(sheet):
            row = list(map(_text, cells))
            empty.update(cell.coordinate for cell in cells if _may_be_formula(cell))
            with_floats.update(i for i, cell in enumerate(cells) if isinstance(cell.value, float))
            while row and not row[-1]:
                row.pop()
            yield row
        formulas = _cells(_sheets(data, values=False)[sheet.title]) if empty else ()
        unknown = [c for r in formulas for c in r if c.data_type == "f" and c.coordinate in empty]
    if unknown:
        raise ValueError(
            f"{place}, row {unknown[0].row}, column {unknown[0].column_letter}: the formula has "
            "not been calculated. Open the file in a spreadsheet, and save it."
        )


def _may_be_formula(cell: Any) -> bool:
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), value).replace("\0", "")
    # A cell typed as 85% holds 0.85.
    if cell.data_type == "n" and "%" in _LITERAL.sub("", cell.number_format):
        return f"{Decimal(f'{value:.15g}').scaleb(2):f}%"
    return str(value)
