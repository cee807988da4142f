"""A file's cells, before its header is found."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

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
    """

    place: str
    cells: Texts
    lengths: Integers
    delimiter: str | None = None
    notes: Sequence[str] = field(default_factory=list)


def gather(place: str, rows: Iterable[list[str]]) -> tuple[Texts, Integers]:
    """The `cells` and `lengths` of a grid."""
    rows, chunks, width = iter(rows), [], 0
    lengths: list[int] = []
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        lengths.extend(map(len, chunk))
        width = max(width, *lengths[-len(chunk) :])
        # The header is not counted.
        check_shape(place, len(lengths) - 1, width)
        chunks.append(np.array([row + [""] * (width - len(row)) for row in chunk], dtype=object))
    cells = np.full((len(lengths), width), "", dtype=object)
    for start, part in zip(range(0, len(cells), _CHUNK_ROWS), chunks, strict=True):
        cells[start : start + len(part), : part.shape[1]] = part
    return cells, np.array(lengths, dtype=np.intp)
