"""A target column: numbers, blanks and failed runs."""

from dataclasses import dataclass

import numpy as np

from bkbtorch._tables.numbers import FAILED, MISSING, Floats, NumberReader
from bkbtorch._tables.table import Column, Mask, Table

PENDING = "pending"
_NO_RESULT = MISSING | {PENDING}


@dataclass(frozen=True, eq=False)
class Results:
    """By row.

    Attributes:
        is_filled: Whether the cell has a number or says "failed".
        values: NaN where it is blank or failed.
        is_percent: Whether the number had a percent sign.
    """

    is_filled: Mask
    values: Floats
    is_percent: Mask

    @classmethod
    def none(cls, rows: int) -> "Results":
        return cls(np.zeros(rows, dtype=bool), np.full(rows, np.nan), np.zeros(rows, dtype=bool))


def read_results(table: Table, column: Column, numbers: NumberReader) -> Results:
    is_number = numbers.is_number(column)
    words = np.full(len(is_number), None)
    words[~is_number] = [label.casefold() for label in column.labels[~is_number]]
    is_blank, is_failed = (
        np.array([word in kind for word in words]) for kind in (_NO_RESULT, FAILED)
    )
    table.refuse(
        column,
        ~(is_number | is_blank | is_failed),
        '{} is not a finite number. Write a number or "failed", or leave the cell blank.',
    )
    values, codes = numbers.values(column, strictly=True), column.codes
    return Results(~is_blank[codes], values[codes], numbers.is_percent(column)[codes])
