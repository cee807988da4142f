"""Numbers as people write them. One that can be read in two ways is refused."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bkbtorch._tables.table import Column, Mask, Table, Texts

Floats = NDArray[np.float64]

MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "<na>", "null"})
FAILED = frozenset({"failed", "fail"})

# Full-width forms, minus signs, and the spaces and apostrophes that group digits.
_SPELLINGS = (
    {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
    | dict.fromkeys((0x2212, 0x2013), ord("-"))
    | dict.fromkeys((0x27, 0xA0, 0x2009, 0x2019, 0x202F), ord(" "))
)
_OTHER = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(
        rf"([+-]?(?:(?:[1-9]\d?\d?(?:[{group} ]\d\d\d)+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?) ?%?",
        re.ASCII,
    )
    for mark, group in _OTHER.items()
}


def parse(text: str, mark: str) -> float:
    """The value with that decimal mark, or NaN. A percent sign is a unit: 85% is 85."""
    match = _FORMS[mark].fullmatch(text.translate(_SPELLINGS))
    if match is None:
        return np.nan
    digits = match[1].replace(" ", "").replace(_OTHER[mark], "")
    return float(digits.replace(",", "."))


def readings_of(text: str, mark: str = ".") -> list[float]:
    """Every number that the text may mean, first that with this decimal mark."""
    values = (parse(text, each) for each in (mark, _OTHER[mark]))
    return [value for value in values if not math.isnan(value)]


def may_be_equal(readings: list[float], others: list[float]) -> bool:
    """Up to the 15 digits that a spreadsheet keeps."""
    return any(math.isclose(a, b, rel_tol=1e-14) for a in readings for b in others)


def has_percent(text: str) -> bool:
    return text.translate(_SPELLINGS).endswith("%")


def may_be_fractions(bare: Floats, percentages: Floats) -> bool:
    """Whether numbers without a sign may be on another scale than those with one."""
    sizes = abs(bare[bare != 0])
    return bool(len(sizes) and (sizes <= 1).mean() >= 0.5 and (abs(percentages) > 1).any())


@dataclass(frozen=True, eq=False)
class _Parsed:
    """A column's labels with either decimal mark."""

    with_point: Floats
    with_comma: Floats
    is_percent: Mask

    @cached_property
    def in_doubt(self) -> Mask:
        doubt: Mask = (self.with_point < self.with_comma) | (self.with_point > self.with_comma)
        return doubt

    def by_preference(self, mark: str) -> tuple[Floats, Floats]:
        """The values with this mark, and with the other."""
        both = self.with_point, self.with_comma
        return both if mark == "." else both[::-1]

    def proving(self, mark: str) -> Mask:
        """The labels that are numbers with this mark alone."""
        own, other = self.by_preference(mark)
        proof: Mask = ~np.isnan(own) & np.isnan(other)
        return proof

    @cached_property
    def marks(self) -> frozenset[str]:
        return frozenset(mark for mark in _FORMS if self.proving(mark).any())


class NumberReader:
    """Reads the columns of one table.

    `decimal` settles numbers such as 1,234. `usual` is the mark of the user's earlier files.
    """

    def __init__(self, table: Table, decimal: str | None, usual: str | None = None) -> None:
        if decimal not in (None, *_FORMS):
            raise ValueError(f'decimal must be "." or ",", not {decimal!r}.')
        self._table, self._decimal, self._usual = table, decimal, usual
        self._parsed: dict[Column, _Parsed] = {}

    def is_number(self, column: Column) -> Mask:
        """By label."""
        parsed = self._parse(column)
        return np.isfinite(parsed.with_point) | np.isfinite(parsed.with_comma)

    def is_percent(self, column: Column) -> Mask:
        return self._parse(column).is_percent

    def marks(self, column: Column) -> set[str]:
        """The decimal marks that the column proves."""
        return set(self._parse(column).marks)

    def values(self, column: Column, *, strictly: bool = False) -> Floats:
        """By label, with NaN for text. `strictly` lets no other column turn 1,234 into 1234."""
        parsed = self._parse(column)
        first, second = parsed.by_preference(self.mark(column, strictly=strictly))
        values = np.where(np.isnan(first), second, first)
        values[np.isinf(values)] = np.nan
        is_bare = ~parsed.is_percent & ~np.isnan(values)
        if may_be_fractions(values[is_bare], values[parsed.is_percent]):
            problem = "{} may be a fraction or a percentage, as other cells have %. Add its sign."
            self._table.refuse(column, is_bare & (values != 0) & (abs(values) <= 1), problem)
        return values

    def mark(self, column: Column, *, strictly: bool = False) -> str:
        """The decimal mark for those of the column's cells that can be read with either."""
        parsed = self._parse(column)
        if not parsed.in_doubt.any():
            return "."
        written = {"," if "," in label else "." for label in column.labels[parsed.in_doubt]}
        is_typed = column.has_floats and "." in written
        mark = "." if is_typed else self._decimal
        if len(written) == 1:
            mark = mark or self._infer(column, written.pop(), strictly)
        elif is_typed and self._decimal != ".":
            mark = None
        if mark is None:
            row = int(parsed.in_doubt[column.codes].argmax())
            raise self._table.fault(
                column,
                row,
                f'"{column.cell(row)}" may have a decimal mark or a thousands mark. Write it '
                'without a thousands mark, or name the decimal mark: --decimal "." or ",".',
            )
        return mark

    def _infer(self, column: Column, written: str, strictly: bool) -> str | None:
        """The decimal mark, for cells such as 1,234 that hold the mark `written`."""
        delimiter, own = self._table.delimiter, self.marks(column)
        if own:
            # The other mark groups thousands only if some cell shows that, as 2,000.5 does.
            mark = min(own)
            shows = any(
                written in cell for cell in column.labels[self._parse(column).proving(mark)]
            )
            return mark if len(own) == 1 and shows else None
        if written == "." and delimiter == ",":
            return written
        elsewhere = {mark for other in self._table.columns for mark in self.marks(other)}
        elsewhere = elsewhere or set(self._usual or "")
        if not elsewhere:
            return written if written == "." and delimiter != ";" else None
        is_trusted = elsewhere == {written} or (len(elsewhere) == 1 and not strictly)
        return elsewhere.pop() if is_trusted else None

    def _parse(self, column: Column) -> _Parsed:
        if column not in self._parsed:
            self._parsed[column] = _parse_plain(column.labels) or _parse_each(column.labels)
        return self._parsed[column]


def _parse_each(labels: Texts) -> _Parsed:
    with_point, with_comma = (np.array([parse(text, mark) for text in labels]) for mark in _FORMS)
    is_percent = ~(np.isnan(with_point) & np.isnan(with_comma))
    is_percent[is_percent] = [has_percent(text) for text in labels[is_percent]]
    return _Parsed(with_point, with_comma, is_percent)


def _parse_plain(labels: Texts) -> _Parsed | None:
    """The same as `_parse_each` and far quicker, where a program wrote the numbers."""
    text = "\0".join(labels).encode(errors="replace") + b"\0"
    if text.translate(None, b"0123456789.eE+-\0"):
        return None
    try:
        with_point = np.array([float(label or "nan") for label in labels])
    except ValueError:
        return None
    characters = np.frombuffer(text + b"000", dtype=np.uint8)
    ends, points = (np.flatnonzero(characters == ord(sign)) for sign in "\0.")
    with_comma = with_point.copy()
    with_comma[ends.searchsorted(points)] = np.nan
    # A point can group thousands only if no fourth digit follows it.
    fourth = characters[points + 4]
    grouped = ends.searchsorted(points[(fourth == 0) | (fourth >= ord("E"))])
    with_comma[grouped] = [parse(label, ",") for label in labels[grouped]]
    return _Parsed(with_point, with_comma, np.zeros(len(labels), dtype=bool))
