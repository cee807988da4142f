"""Rows at the edges of the data that are not data. A mistyped row of data must not pass as one."""

import re
from collections.abc import Sequence

from bkbtorch._tables.numbers import FAILED, MISSING, readings_of
from bkbtorch._tables.table import fold

Row = Sequence[str]

_TYPE = re.compile(
    r"#?(units?|d?types?|data|metadata|names?|labels?|ids?|text|str|string|object|chr|char"
    r"|character|factor|fct|cat|category|categorical|nominal|discrete|sequence|bool|boolean|smiles"
    r"|inputs?|outputs?|features?|parameter|target|objective|response|number|numeric|numerical"
    r"|continuous|double|real|(int|integer|float)\d*):?|<\w+>"
)
_NO_UNIT = re.compile(r"[\W_]*|[(\[].*[)\]]")
_RESULT_AS_TEXT = re.compile(r"[<>~≈≤≥=]*[+-]?\d+([^\d/^].*)?")
_SUMMARIES = frozenset({"total", "totals", "grandtotal", "sum", "average", "mean"})


def is_annotation(row: Row, below: Sequence[Row], key: int | None) -> bool:
    """Whether the row holds units or types. `key` is the position of the target, if any."""
    if not below or any(map(readings_of, row)):
        return False
    over_numbers, over_text = {}, []
    for position, (cell, *cells) in enumerate(zip(row, *below, strict=True)):
        if re.search(r"\w", cell) and cell in cells and not _TYPE.fullmatch(fold(cell)):
            return False
        if not _holds_numbers(cells):
            over_text.append(fold(cell))
        elif fold(cell) not in MISSING:
            over_numbers[position] = fold(cell)
    if any(cell in FAILED or _RESULT_AS_TEXT.fullmatch(cell) for cell in over_numbers.values()):
        return False
    types = [cell for cell in over_text if _TYPE.fullmatch(cell)]
    if all(cell in types or _NO_UNIT.fullmatch(cell) for cell in over_text):
        return bool(over_numbers or types)
    # Settings such as "rt" may stand among numbers, but no such text stands among results.
    return key in over_numbers and len(over_numbers) > 1


def is_total(row: Row, above: Sequence[Row]) -> bool:
    """A word such as Total, then numbers alone."""
    start = next(position for position, cell in enumerate(row) if cell)
    word = fold(row[start]).rstrip(":")
    if word not in _SUMMARIES or _count_labels(row) != 1:
        return False
    # "mean" may also be a level, as of a pooling layer.
    may_be_level = _count_labels(above[0]) == _count_labels([above[0][start]]) == 1
    return "total" in word or not may_be_level


def is_footnote(row: Row, above: Sequence[Row], key: int | None) -> bool:
    """A first cell alone, wordier than those above it, in a table that has other features."""
    has_features = any(all(other[i] for other in above) for i in range(1, len(row)) if i != key)
    is_wordy = len(row[0].split()) > max(len(other[0].split()) for other in above)
    return has_features and is_wordy and not any(row[1:])


def _holds_numbers(cells: Sequence[str]) -> bool:
    """An empty column does, as it awaits results."""
    filled = [cell for cell in cells if cell.casefold() not in MISSING | FAILED]
    return 2 * sum(bool(readings_of(cell)) for cell in filled) >= len(filled)


def _count_labels(row: Row) -> int:
    return sum(bool(cell) and not readings_of(cell) for cell in row)
