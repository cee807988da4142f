"""A data frame as a table of text, so that it is read by the same rules as a file."""

import re
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from bkbtorch._tables.limits import check_shape
from bkbtorch._tables.table import Column, Table, tidy, unused_name

_PLACE = "The data frame"
_RESTORED = re.compile(r"(u?int|float)\d+|bool|datetime64|timedelta64", re.IGNORECASE)


def read_frame(frame: pd.DataFrame) -> Table:
    """The index counts as columns, unless it is nameless integers."""
    check_shape(_PLACE, *frame.shape)
    if frame.empty:
        raise ValueError(f"{_PLACE} is empty. Give at least one row and one column.")
    index = frame.index
    if index.nlevels == 1 and index.name is None and index.dtype.kind not in "iu":
        index = index.rename("index")
    named = [
        (name, pd.Series(index.get_level_values(level)))
        for level, name in enumerate(index.names)
        if name is not None and name not in frame.columns
    ]
    columns: list[Column] = []
    for name, values in (*named, *frame.items()):
        header = tidy(str(name))
        taken = (column.name for column in columns)
        columns.append(_column(unused_name(header or "unnamed", taken), header, values))
    return Table(_PLACE, columns, index, is_frame=True)


def _column(name: str, header: str, values: "pd.Series[Any]") -> Column:
    is_categorical = isinstance(values.dtype, pd.CategoricalDtype) and not values.dtype.ordered
    if values.dtype.kind == "O":
        # Cells may be tensors or arrays, whose own text is no number, or is abridged.
        plain = [cell.tolist() if hasattr(cell, "tolist") else cell for cell in values]
        values = pd.Series(plain, dtype=object).infer_objects()
    if values.dtype == object and pd.api.types.infer_dtype(values) == "boolean":
        values = values.astype("boolean")
    # NumPy writes the fewest digits that give the same number back, for each precision.
    is_numpy_number = isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf"
    cells = values.to_numpy() if is_numpy_number else values.to_numpy(dtype=object)
    texts = np.array([str(cell).replace("\0", "") for cell in cells], dtype=object)
    texts[values.isna().to_numpy()] = ""
    has_floats = any(isinstance(cell, float | np.floating | Decimal) for cell in cells[texts != ""])
    dtype = str(values.dtype) if _RESTORED.match(str(values.dtype)) else "text"
    column = Column.of(name, header, texts, has_floats)
    return replace(column, dtype=dtype, is_categorical=is_categorical)
