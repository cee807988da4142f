"""Which columns are features. A guess that would merge different candidates is avoided."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from bkbtorch._tables.features import is_id_name, is_sequence
from bkbtorch._tables.numbers import MISSING, NumberReader
from bkbtorch._tables.options import Roles
from bkbtorch._tables.results import Results
from bkbtorch._tables.table import Column, Integers, Table, fold

_ROW_WORDS = re.compile(
    r"(unnamed|index|entry|row|run|sample|exp|experiment|trial|well|barcode|serial|key|name|label"
    r"|record|candidate|no|nr|num|number|[\W\d_])+"
)
_NOTES = frozenset({"note", "notes", "comment", "comments", "remark", "remarks"})
# Fewer distinct integers than this may run on by chance.
_FEWEST_COUNTED = 8
_MOST_REPLICATES = 10


def group_rows(columns: Iterable[Integers], rows: int) -> Integers:
    """A number for each distinct row of codes, counting up from 0 in the order met."""
    groups = np.zeros(rows, dtype=np.intp)
    for codes in columns:
        groups, distinct = pd.factorize(groups * (int(codes.max()) + 1) + codes)
        if len(distinct) == rows:
            break
    return groups


def reasons_to_leave_out(
    table: Table, columns: Sequence[Column], roles: Roles, results: Results, numbers: NumberReader
) -> dict[Column, str]:
    """Those of `columns` that are not features, and why."""
    reasons = {}
    for column in columns:
        if reason := _plain_reason(column, roles, results):
            reasons[column] = reason
    # From the left, as ids come first. Each is judged against the columns still in.
    for column in columns:
        if column not in reasons and not roles.is_chosen(column):
            others = [other for other in columns if other is not column and other not in reasons]
            if others and (reason := _Doubt(table, column, others, numbers).reason()):
                reasons[column] = reason
    return reasons


def _plain_reason(column: Column, roles: Roles, results: Results) -> str | None:
    if roles.has(column, "ignore"):
        return "named in --ignore"
    if roles.named["features"] and not roles.is_chosen(column):
        return "not named in --features"
    if len(column.labels) == 1:
        return "empty" if column.is_blank[0] else "constant"
    if roles.is_chosen(column):
        return None
    if not column.header:
        return "it has no name"
    if fold(column.name) in _NOTES:
        return "notes"
    if results.is_filled.any() and not results.is_filled.all():
        unmeasured = column.labels[np.unique(column.codes[~results.is_filled])]
        # "NA" may be a level of a column of text, but those who write "NaN" mean a gap.
        if all(label.casefold() in MISSING - {"na", "n/a"} for label in unmeasured):
            return "filled only where the target is, so another result"
    return None


class _Doubt:
    """A column that the user has not named, and the `others` that may be features."""

    def __init__(
        self, table: Table, column: Column, others: Sequence[Column], numbers: NumberReader
    ) -> None:
        self._table, self._column, self._others, self._numbers = table, column, others, numbers

    def reason(self) -> str | None:
        column = self._column
        if self._is_row_id():
            return "a row id"
        if is_id_name(column.name) and self._is_label() and self._adds_nothing():
            return "an id"
        if column.name != column.header and self._adds_nothing():
            return f'a second column "{column.header}"'
        if column.is_blank[column.codes].mean() > 0.5 and self._adds_nothing():
            return "mostly blank"
        return None

    def _is_row_id(self) -> bool:
        column, rows = self._column, len(self._table)
        if len(column.labels) < rows or not self._is_label() or is_sequence(column.labels):
            return False
        if is_id_name(column.name) or _ROW_WORDS.fullmatch(fold(column.name)):
            return True
        if rows < _FEWEST_COUNTED:
            return False
        if not self._numbers.is_number(column).all():
            # Labels that never recur teach nothing. Another column of them does not replace it.
            is_rival = [len(other.labels) == rows for other in self._others]
            return self._adds_nothing() and (not all(is_rival) or self._has_numbers())
        values = self._numbers.values(column)
        is_count = values[0] in (0, 1) and (np.diff(values) > 0).all() and values[-1] < 2 * rows
        is_first = column is self._table.columns[0]
        return bool(is_count and is_first and self._distinct() * _MOST_REPLICATES >= rows > 0)

    def _is_label(self) -> bool:
        """Whether it is text or whole numbers, and so no measurement."""
        column, numbers = self._column, self._numbers
        is_number = numbers.is_number(column)
        if 2 * is_number.sum() <= len(is_number):
            return True
        return not numbers.marks(column) or all(
            re.fullmatch(r"\d+([.,]0)?", label) for label in column.labels[is_number]
        )

    def _has_numbers(self) -> bool:
        return any(
            self._numbers.is_number(other).all() or is_sequence(other.labels)
            for other in self._others
        )

    def _adds_nothing(self) -> bool:
        return self._distinct() == self._distinct(self._column)

    def _distinct(self, *more: Column) -> int:
        codes = (column.codes for column in (*more, *self._others))
        return int(group_rows(codes, len(self._table)).max()) + 1
