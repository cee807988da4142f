"""A table from a file or a data frame. A file's kind is told by its bytes."""

import gzip
import io
import os
import zlib
from pathlib import Path

import pandas as pd

from bkbtorch._tables import limits
from bkbtorch._tables.frames import read_frame
from bkbtorch._tables.layout import find_table
from bkbtorch._tables.table import Table
from bkbtorch._tables.text_files import read_text

Source = pd.DataFrame | str | os.PathLike[str]

_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Excel file. Save it as plain xlsx",
    b"SQLite format 3": "is a campaign or another database. Give a CSV or xlsx file here",
    b"PAR1": "is a Parquet file. Save it as CSV, or give bkbtorch.Campaign a data frame",
}


def read_table(
    source: Source, key: str, *, sheet: str | None = None, encoding: str | None = None
) -> Table:
    """`key` names a column that helps to find the sheet, the delimiter and the header."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return read_frame(pd.DataFrame(source))
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"A table is a data frame or a file's path, not {type(source).__name__}.")
    place, data = str(source), _read_bytes(Path(source).expanduser())
    for signature, problem in _OTHER_KINDS.items():
        if data.startswith(signature):
            raise ValueError(f"{place} {problem}.")
    if data.startswith(_ZIP):
        from bkbtorch._tables.workbooks import read_workbook  # openpyxl is slow to import.

        return find_table(read_workbook(place, data, sheet, key), key)
    if sheet is not None:
        raise ValueError(f"{place} is a text file, and has no sheets. Leave out --sheet.")
    return find_table(read_text(place, data, encoding, key), key)


def _read_bytes(path: Path) -> bytes:
    limits.check_size(str(path), path.stat().st_size)
    data = path.read_bytes()
    if data.startswith(_GZIP):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.MOST_BYTES + 1)
        except (EOFError, OSError, zlib.error) as error:
            raise ValueError(f"{path} is damaged or cut short ({error}). Copy it again.") from None
    limits.check_size(str(path), len(data))
    return data
