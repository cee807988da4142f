"""Which columns are features. Only a row id is left out by a guess at the cost of merging rows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bkbtorch._tables.features import is_id_name, is_sequence
from bkbtorch._tables.numbers import MISSING, NumberReader
from bkbtorch._tables.options import Roles
from bkbtorch._tables.results import Results
from bkbtorch._tables.table import Column, Integers, Table, fold

ROW_ID, ID = "a row id", "an id"

_ROW_NAME = re.compile(
    r"(unnamed|index|entry|row|run|sample|exp|experiment|trial|well|barcode|serial|record"
    r"|no|nr|num|number|[\W\d_])+"
)
_BY_NAME = {
    "notes": re.compile(r"(note|comment|remark)s?"),
    "it numbers replicates": re.compile(r"(rep|replicate)[\W_]*(no\.?|nr\.?|number|id)?"),
    "a campaign's own record": re.compile(r"run_(round|state|corrected_from)"),
}
# In fewer rows than this, a column may count up, or never recur, by chance.
_FEWEST_ROWS = 8
_MOST_REPLICATES = 5


def group_rows(columns: Iterable[Integers], rows: int) -> Integers:
    """A number for each distinct row of codes, counting up from 0 in the order met."""
    groups = np.zeros(rows, dtype=np.intp)
    for codes in columns:
        groups, distinct = pd.factorize(groups * (int(codes.max()) + 1) + codes)
        if len(distinct) == rows:
            break
    return groups


def count_distinct(columns: Sequence[Column]) -> int:
    return int(group_rows((column.codes for column in columns), len(columns[0].codes)).max()) + 1


def reasons_to_leave_out(
    table: Table, columns: Sequence[Column], roles: Roles, results: Results, numbers: NumberReader
) -> dict[Column, str]:
    """Those of `columns` that are not features, and why."""
    reasons = {column: why for column in columns if (why := _plain_reason(column, roles))}
    # Row ids go first, as beside one every other column would seem to add nothing.
    for judge in (_Guess.as_row_id, _Guess.as_redundant):
        for column in columns:
            others = [other for other in columns if other is not column and other not in reasons]
            is_open = others and column not in reasons and not roles.is_chosen(column)
            if is_open and (why := judge(_Guess(table, column, others, results, numbers))):
                reasons[column] = why
    return reasons


def _plain_reason(column: Column, roles: Roles) -> str | None:
    if roles.has(column, "ignore"):
        return "named in --ignore"
    if roles.named["features"] and not roles.is_chosen(column):
        return "not named in --features"
    if len(column.labels) == 1:
        return "empty" if column.is_blank[0] else "constant"
    if roles.is_chosen(column):
        return None
    if fold(column.name) == "run_id":
        return ROW_ID
    return next((why for why, name in _BY_NAME.items() if name.fullmatch(fold(column.name))), None)


@dataclass(frozen=True)
class _Guess:
    """About a column that the user has not named, given the `others` that may be features."""

    table: Table
    column: Column
    others: Sequence[Column]
    results: Results
    numbers: NumberReader

    def as_row_id(self) -> str | None:
        if len(self.column.labels) < len(self.table) or not self._is_label():
            return None
        is_id = self._has_id_name() or self._counts_rows() or self._names_rows()
        return ROW_ID if is_id else None

    def as_redundant(self) -> str | None:
        column = self.column
        is_sparse = column.is_blank[column.codes].mean() > 0.5
        if not column.header:
            if is_sparse or self._adds_nothing():
                return "it has no name"
            raise ValueError(
                f"{self.table.place}, {column.name}: it tells rows apart, but has no header. "
                f'Give it one, or name "{column.name}" in --ignore.'
            )
        doubts = {
            ID: self._has_id_name() and self._is_label(),
            f'a second column "{column.header}"': column.name != column.header,
            "filled only where the target is, so another result": self._comes_with_results(),
            "mostly blank": is_sparse,
        }
        why = next((why for why, holds in doubts.items() if holds), None)
        return why if why and self._adds_nothing() else None

    def _has_id_name(self) -> bool:
        name = self.column.name
        return is_id_name(name) or bool(_ROW_NAME.fullmatch(fold(name)))

    def _is_label(self) -> bool:
        """Whether it is whole numbers or text, and so neither a measurement nor a sequence."""
        labels, is_number = self.column.labels, self.numbers.is_number(self.column)
        if 2 * is_number.sum() <= len(labels):
            return not is_sequence(labels)
        return all(re.fullmatch(r"\d+([.,]0)?", label) for label in labels[is_number])

    def _counts_rows(self) -> bool:
        """Whether it comes first, and counts up from 0 or 1 or is a data frame's index."""
        column, rows = self.column, len(self.table)
        if column is not self.table.columns[0] or not self.numbers.is_number(column).all():
            return False
        values = self.numbers.values(column)
        counts = values[0] in (0, 1) and (np.diff(values) > 0).all() and values[-1] < 2 * rows
        leaves_enough = _MOST_REPLICATES * count_distinct(self.others) >= rows >= _FEWEST_ROWS
        return not column.header or bool(counts and leaves_enough)

    def _names_rows(self) -> bool:
        """Whether it is text, which teaches nothing unless it recurs, beside real features."""
        rows = len(self.table)
        has_features = any(
            len(other.labels) < rows
            or self.numbers.is_number(other).all()
            or is_sequence(other.labels)
            for other in self.others
        )
        is_text = not self.numbers.is_number(self.column).all()
        return is_text and rows >= _FEWEST_ROWS and has_features and self._adds_nothing()

    def _comes_with_results(self) -> bool:
        """Whether it has numbers, and none in the several rows that have no result."""
        column, unmeasured = self.column, ~self.results.is_filled
        if not 1 < unmeasured.sum() < len(unmeasured) or not self.numbers.is_number(column).any():
            return False
        return all(column.labels[code].casefold() in MISSING for code in column.codes[unmeasured])

    def _adds_nothing(self) -> bool:
        return count_distinct(self.others) == count_distinct([self.column, *self.others])
