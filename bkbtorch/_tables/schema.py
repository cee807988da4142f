"""How a table was read. A campaign stores it, so that later releases need not guess alike."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bkbtorch._tables.numbers import NumberReader, readings_of
from bkbtorch._tables.table import Column

# Longer integers, and those with leading zeros, are labels that a number would not give back.
_INTEGER = re.compile(r"0|-?[1-9]\d{0,14}", re.ASCII)


@dataclass(frozen=True)
class Field:
    """One of the candidates' own columns.

    Attributes:
        kind: "number", "log", "boolean", "category", "sequence" or "left out".
        detail: Its range or levels, or why it is left out.
        dtype: The pandas type of its cells, or "text".
        decimal: The mark for cells such as 1,234.
        width: Its count of columns in X.
    """

    name: str
    kind: str
    detail: str
    dtype: str
    decimal: str
    width: int = 0
    uncontrolled: bool = False
    is_id: bool = False

    def value(self, text: str) -> Any:
        """A cell as a plain Python value."""
        if not text or self.dtype == "text" or self._is_time:
            return text or None
        if self.dtype.startswith("bool"):
            return text.casefold() == "true"
        if "int" in self.dtype.lower():
            return int(text)
        # A data frame's column that is left out may hold infinity.
        return next(iter(readings_of(text, self.decimal)), None)

    def series(self, texts: Sequence[str]) -> "pd.Series[Any]":
        values = [self.value(text) for text in texts]
        if self._is_time:
            values = list(map(pd.Timestamp if "date" in self.dtype else pd.Timedelta, values))
        dtype = None if self.dtype == "text" else pd.api.types.pandas_dtype(self.dtype)
        return pd.Series(values, dtype=dtype)

    @property
    def _is_time(self) -> bool:
        return self.dtype.startswith(("datetime", "timedelta"))


@dataclass(frozen=True)
class Schema:
    """`rows` counts the table's. `delimiter` and `decimal` are what its user's Excel expects."""

    target: str
    fields: Sequence[Field]
    rows: int
    delimiter: str
    decimal: str | None
    notes: Sequence[str]

    @property
    def categorical(self) -> list[int]:
        """Positions in X."""
        return self._positions([field.kind in ("category", "sequence") for field in self.fields])

    @property
    def uncontrolled(self) -> list[int]:
        return self._positions([field.uncontrolled for field in self.fields])

    def report(self) -> dict[str, Any]:
        keys = ("name", "kind", "detail", "uncontrolled", "is_id")
        columns = [{key: getattr(field, key) for key in keys} for field in self.fields]
        return {
            "target": self.target,
            "rows": self.rows,
            "columns": columns,
            "notes": [*self.notes],
        }

    def _positions(self, chosen: list[bool]) -> list[int]:
        widths = [field.width for field in self.fields]
        return [int(position) for position in np.flatnonzero(np.repeat(chosen, widths))]


def storage_type(column: Column, kind: str | None, numbers: NumberReader) -> tuple[str, str]:
    """A field's `dtype` and `decimal`. `kind` is None for a column that is left out."""
    labels = column.labels
    if column.dtype:
        return column.dtype, numbers.mark(column) if kind in ("number", "log") else "."
    if kind != "sequence" and all(map(_INTEGER.fullmatch, labels)):
        return "int64", "."
    if kind in ("number", "log"):
        return "float64", numbers.mark(column)
    if kind == "boolean" and labels[0].casefold() in ("true", "false"):
        return "bool", "."
    return "text", "."
