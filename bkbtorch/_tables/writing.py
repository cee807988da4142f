"""Sheets that a spreadsheet opens as they are, written whole or not at all."""

import csv
import gzip
import io
import os
import re
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from bkbtorch._tables.formulas import guard

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", "")
_WIDEST_COLUMN = 60
# XML has no control characters, so a workbook writes them as _x001B_.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f]|_(?=x[0-9A-Fa-f]{4}_)")


class Cell(NamedTuple):
    """`number` is None unless a spreadsheet should take the text as one."""

    text: str
    number: float | None = None


def check_suffix(path: Path) -> None:
    if _suffix(path) not in _TEXT_SUFFIXES and path.suffix.lower() != ".xlsx":
        raise ValueError(f"Cannot write a sheet as {path}. End its name in .csv, .tsv or .xlsx.")


def check_is_absent(path: Path) -> None:
    if os.path.lexists(path):
        raise FileExistsError(f"{path} exists, and is not overwritten. Choose another name.")


def render(path: Path, rows: Sequence[Sequence[Cell]], delimiter: str) -> bytes:
    """The bytes of a file of that name. The first row is the header."""
    if path.suffix.lower() == ".xlsx":
        return _workbook(rows)
    data = _text(rows, "\t" if _suffix(path) in (".tsv", ".txt") else delimiter)
    return gzip.compress(data, mtime=0) if path.suffix.lower() == ".gz" else data


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """A new, empty file beside `path`. It is deleted unless it has been renamed."""
    if not path.parent.is_dir() or path.is_dir():
        raise ValueError(f"Cannot write {path}. Name a file in a folder that exists.")
    draft = path.with_name(f".{path.name[:40]}.{secrets.token_hex(4)}.tmp")
    try:
        draft.touch(exist_ok=False)
        yield draft
    except OSError as error:
        if error.filename and Path(error.filename) == draft:
            raise type(error)(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        draft.unlink(missing_ok=True)


def write_durably(path: Path, data: bytes) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _text(rows: Sequence[Sequence[Cell]], delimiter: str) -> bytes:
    stream = io.StringIO(newline="")
    csv.writer(stream, delimiter=delimiter).writerows(
        [guard(cell.text) if cell.number is None else cell.text for cell in row] for row in rows
    )
    text = stream.getvalue()
    # Without the mark, Excel would take accents for a code page. Plain text is spared it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _workbook(rows: Sequence[Sequence[Cell]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet = book.worksheets[0]
    for row, cells in enumerate(rows, start=1):
        for column, (text, number) in enumerate(cells, start=1):
            # A label's own percent sign or digits would be lost in a number.
            if number is not None and "%" not in text and abs(number) < 1e15:
                sheet.cell(row, column, number)
            elif text:
                escaped = _NEEDS_ESCAPE.sub(lambda c: f"_x{ord(c[0]):04X}_", text)
                label = sheet.cell(row, column, escaped)
                label.data_type, label.number_format = "s", "@"
    for column, below in enumerate(zip(*rows, strict=True), start=1):
        sheet.cell(1, column).font = Font(bold=True)
        width = min(max(len(cell.text) for cell in below) + 3, _WIDEST_COLUMN)
        sheet.column_dimensions[get_column_letter(column)].width = max(width, 12)
    sheet.freeze_panes = "B2"
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
