"""A table of text cells that knows where each came from, so that an error can point at it."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bkbtorch._tables.formulas import unguard

Texts = NDArray[np.object_]
Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]

_MOST_LISTED = 12
_ASCII_SPACES = [character for character in map(chr, range(128)) if character.isspace()]


def tidy(text: str) -> str:
    """Without outer spaces, and with one spelling of each accent."""
    return unicodedata.normalize("NFC", text.strip())


def fold(name: str) -> str:
    """The form in which names are compared: case, spacing and a formula's guard do not count."""
    return "".join(unicodedata.normalize("NFKC", unguard(name)).casefold().split())


def quoted(texts: Iterable[str]) -> str:
    """The first few, for a message."""
    texts = list(texts)
    more = f" and {len(texts) - _MOST_LISTED:,} more" if len(texts) > _MOST_LISTED else ""
    return ", ".join(f'"{text}"' for text in texts[:_MOST_LISTED]) + more


def unused_name(name: str, taken: Iterable[str]) -> str:
    """`name`, or else name.1, name.2 and so on, as pandas numbers them."""
    taken, result, count = set(taken), name, 0
    while result in taken:
        count += 1
        result = f"{name}.{count}"
    return result


@dataclass(frozen=True, eq=False)
class Column:
    """Each distinct text is held and parsed once.

    Attributes:
        name: Unique in its table.
        header: As written. It may be empty, or repeat another.
        labels: The distinct cells, in the order met. A blank cell is "".
        codes: Each row's position in `labels`.
        has_floats: Whether some cells were floats, whose point is a decimal point.
        dtype: A data frame's type for it, or "text".
        is_categorical: Whether a data frame declares its levels unordered.
    """

    name: str
    header: str
    labels: Texts
    codes: Integers
    has_floats: bool
    dtype: str | None = None
    is_categorical: bool = False

    @classmethod
    def of(cls, name: str, header: str, cells: Texts, has_floats: bool) -> "Column":
        codes, labels = pd.factorize(cells)
        text = "".join(labels)
        if not text.isascii() or any(space in text for space in _ASCII_SPACES):
            merged, labels = pd.factorize(np.array(list(map(tidy, labels)), dtype=object))
            codes = merged[codes]
        return cls(name, header, labels, codes, has_floats)

    @cached_property
    def is_blank(self) -> Mask:
        """By label."""
        blank: Mask = self.labels == ""
        return blank

    def cell(self, row: int) -> str:
        return str(self.labels[self.codes[row]])


@dataclass(frozen=True, eq=False)
class Table:
    """The rows below a header.

    Attributes:
        place: The file and sheet, as messages name them.
        row_names: Each row's number as a spreadsheet shows it, or its label in a data frame.
        delimiter: None if the cells had types, as in a workbook or a data frame.
        notes: What was guessed or skipped while reading.
    """

    place: str
    columns: Sequence[Column]
    row_names: "Integers | pd.Index[Any]"
    delimiter: str | None = None
    is_frame: bool = False
    notes: Sequence[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.row_names)

    def find(self, name: str) -> Column | None:
        return next(iter(self._called(name)), None)

    def require(self, name: str) -> Column:
        if column := self.find(name):
            return column
        if similar := self.similar_to(name):
            raise ValueError(f'{self.place} has no column "{name}". Is it {quoted(similar[:1])}?')
        hint = " Put spaces between names, not commas." if "," in name else ""
        names = quoted(column.name for column in self.columns)
        raise ValueError(f'{self.place} has no column "{name}". Its columns are {names}.{hint}')

    def require_only(self, name: str) -> Column:
        """As `require`, where taking the first of two would lose what the second holds."""
        column = self.require(name)
        if len(self._called(name)) > 1 or [c.header for c in self.columns].count(column.name) > 1:
            raise ValueError(f'{self.place} has two columns "{name}". Rename or delete one.')
        return column

    def similar_to(self, name: str) -> list[str]:
        """Names that may be `name` misspelt, or with a unit or another word."""
        names = {fold(column.name): column.name for column in self.columns if column.header}
        close = difflib.get_close_matches(fold(name), names, cutoff=0.75)
        word = re.compile(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", re.IGNORECASE)
        longer = [folded for folded in names if word.search(names[folded])]
        return [names[folded] for folded in dict.fromkeys(close + longer)]

    def _called(self, name: str) -> list[Column]:
        """Letter case counts only where it tells two columns apart, as it does T and t."""
        alike = [column for column in self.columns if fold(column.name) == fold(name)]
        return [column for column in alike if column.name == tidy(name)] or alike

    def fault(self, column: Column, row: int, problem: str) -> ValueError:
        where = f'{self.place}, row {self.row_names[row]}, column "{column.name}"'
        return ValueError(f"{where}: {problem}")

    def refuse(self, column: Column, is_bad: Mask, problem: str) -> None:
        """Raise at the first cell whose label `is_bad`. It replaces the {} in `problem`."""
        if is_bad.any():
            rows = np.flatnonzero(is_bad[column.codes])
            problem = problem.replace("{}", quoted([column.cell(rows[0])]))
            others = f" The column has {len(rows) - 1:,} more such." if len(rows) > 1 else ""
            raise self.fault(column, rows[0], problem + others)
