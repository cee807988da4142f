"""A file's cells, before its header is found."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest

import numpy as np

from bkbtorch._tables.limits import check_shape
from bkbtorch._tables.table import Integers, Texts

# Few enough that the garbage collector has few lists to visit.
_CHUNK_ROWS = 512


@dataclass(frozen=True, eq=False)
class Grid:
    """Row i is the spreadsheet's row i + 1.

    Attributes:
        cells: (rows, columns), with short rows padded by "".
        lengths: Each row's count of cells before padding.
        with_floats: The columns of a workbook that hold floats.
    """

    place: str
    cells: Texts
    lengths: Integers
    delimiter: str | None = None
    notes: Sequence[str] = field(default_factory=list)
    with_floats: Container[int] = ()


def gather(place: str, rows: Iterable[list[str]]) -> tuple[Texts, Integers]:
    """The `cells` and `lengths` of a grid, from cells that hold no NUL."""
    rows = iter(rows)
    lengths: list[int] = []
    # Strings are made again by column, as passes over them are then several times quicker.
    pieces: list[list[str]] = []
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        before = len(lengths)
        lengths.extend(map(len, chunk))
        width = max(len(pieces), *lengths[before:])
        check_shape(place, len(lengths) - 1, width)  # The header is not counted.
        pieces += [["\0" * before] for _ in range(width - len(pieces))]
        chunk[0] = chunk[0] + [""] * (width - len(chunk[0]))
        for piece, texts in zip(pieces, zip_longest(*chunk, fillvalue=""), strict=True):
            piece.append("\0".join(texts) + "\0")
    cells = np.empty((len(lengths), len(pieces)), dtype=object, order="F")
    for column in cells.T:
        column[:] = "".join(pieces.pop(0)).split("\0")[:-1]
    return cells, np.array(lengths, dtype=np.intp)
