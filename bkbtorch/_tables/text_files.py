"""CSV and its kin. The delimiter is found from the text, as file names often mislead."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from bkbtorch._tables.encodings import find_encoding
from bkbtorch._tables.formulas import unguard
from bkbtorch._tables.grid import Grid, gather
from bkbtorch._tables.limits import check_shape
from bkbtorch._tables.table import fold

# In a tie the earlier wins, as commas are also common inside numbers and labels.
_DELIMITERS = "\t;,|"
_SAMPLE_LINES = 200
_DECLARATION = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)


def read_text(place: str, data: bytes, encoding: str | None, key: str) -> Grid:
    """`key` is a name that the header may hold."""
    encoding, notes = find_encoding(place, data, encoding, key)

    def lines() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(data), encoding, newline="")

    sample = list(islice(lines(), _SAMPLE_LINES))
    declared = _DECLARATION.fullmatch(sample[0]) if sample else None
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda d: _fit(sample, d, key))
    # Counting lines is far quicker than parsing them. The header is not counted.
    line_count = data.count(b"\n") or data.count(b"\r")
    check_shape(place, line_count - 1, _usual_width(_split(sample, delimiter))[0])
    cells, lengths = gather(place, _rows(place, lines(), delimiter))
    if b"'" in data:
        for column in cells.T:
            column[:] = list(map(unguard, column))
    if declared:
        cells[0] = ""
    return Grid(place, cells, lengths, delimiter, notes)


def _rows(place: str, lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    count = 0
    try:
        # Without `strict`, a stray quote would swallow the rows after it.
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
            count += 1
            yield row
    except csv.Error as error:
        raise ValueError(
            f"{place}, row {count + 1}: a cell opens a quote and does not end by closing it "
            f"({error}). Mend the quotes, or save the table again from a spreadsheet."
        ) from None


def _fit(sample: list[str], delimiter: str, key: str) -> tuple[bool, bool, int]:
    """Higher for a delimiter that sets `key` apart, and that splits many rows alike."""
    rows = _split(sample, delimiter)
    has_key = any(len(row) > 1 and fold(key) in map(fold, row) for row in rows)
    width, alike = _usual_width(rows)
    return has_key, width > 1 or delimiter == ",", alike if width > 1 else 0


def _split(sample: list[str], delimiter: str) -> list[list[str]]:
    try:
        return [
            row for row in csv.reader(sample, delimiter=delimiter, skipinitialspace=True) if row
        ]
    except csv.Error:
        return []


def _usual_width(rows: list[list[str]]) -> tuple[int, int]:
    """The commonest length, and how many rows have it."""
    return max(Counter(map(len, rows)).items(), key=lambda item: item[::-1], default=(0, 0))
