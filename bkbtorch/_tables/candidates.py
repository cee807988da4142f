"""A table as the optimizer's candidates, and the results that it already holds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bkbtorch._tables.choosing import ID, ROW_ID, group_rows, reasons_to_leave_out
from bkbtorch._tables.doubts import find_doubts
from bkbtorch._tables.features import Feature, read_feature
from bkbtorch._tables.limits import check_shape
from bkbtorch._tables.numbers import Floats, NumberReader
from bkbtorch._tables.options import Roles, TableOptions, check_options
from bkbtorch._tables.reading import Source, read_table
from bkbtorch._tables.results import Results, read_results
from bkbtorch._tables.schema import Field, Schema, storage_type
from bkbtorch._tables.table import Column, Integers, Table, Texts, tidy


@dataclass(frozen=True, eq=False)
class Candidates:
    """Rows with equal features are one candidate, in the order met.

    Attributes:
        X: (n, d) as `AutoBPE` takes them.
        cells: (n, fields) each candidate's first row, as it was written.
        of_row: The candidate of each row of the table.
        results: Those of each row of the table.
        replicates: By row, the cells of each that has a result and is not its candidate's first.
    """

    schema: Schema
    X: Floats
    cells: Texts
    of_row: Integers
    results: Results
    replicates: dict[int, list[str]]


def read_candidates(
    source: Source, target: str, options: TableOptions, *, needs_results: bool = False
) -> Candidates:
    check_options(options)
    if not isinstance(target, str | int) or not (target := tidy(str(target))):
        raise ValueError(f"The target must be a column's name, not {target!r}.")
    table = read_table(source, target, sheet=options.get("sheet"), encoding=options.get("encoding"))
    numbers = NumberReader(table, options.get("decimal"))
    found = table.require_only(target) if needs_results or table.find(target) else None
    roles = Roles.of(table, found, options)
    if found is None:
        _check_is_new(table, target, roles)
    results = read_results(table, found, numbers) if found else Results.none(len(table))

    columns = [column for column in table.columns if column is not found]
    left_out = reasons_to_leave_out(table, columns, roles, results, numbers)
    features = {
        column: read_feature(table, column, roles.type_of(column), numbers)
        for column in columns
        if column not in left_out
    }
    _check_choice(table, features, left_out, roles)
    X = _encode(table, list(features.values()))
    of_row = group_rows((pd.factorize(values + 0.0)[0] for values in X.T), len(X))
    first = np.unique(of_row, return_index=True)[1]

    fields = [_field(c, features.get(c), left_out.get(c, ""), roles, numbers) for c in columns]
    notes = [*table.notes, *find_doubts([*features.values()], left_out, roles, results, len(first))]
    if found is None:
        notes.append(f'There is no column "{target}", so there are no earlier results.')
    delimiter = ";" if table.delimiter == ";" else ","
    marks = {
        mark for column in [*features, *filter(None, [found])] for mark in numbers.marks(column)
    }
    decimal = options.get("decimal") or (marks.pop() if len(marks) == 1 else None)
    schema = Schema(found.name if found else target, fields, len(table), delimiter, decimal, notes)
    cells = np.column_stack([column.labels[column.codes[first]] for column in columns])
    later = np.setdiff1d(np.flatnonzero(results.is_filled), first).tolist()
    replicates = {row: [column.cell(row) for column in columns] for row in later}
    X = X if len(first) == len(X) else X[first]
    return Candidates(schema, X, cells, of_row, results, replicates)


def _check_is_new(table: Table, target: str, roles: Roles) -> None:
    """A misspelt target would turn the real one into a feature."""
    for name in table.similar_to(target):
        column = table.require(name)
        if not roles.is_chosen(column) and not roles.has(column, "ignore"):
            raise ValueError(
                f'{table.place} has no column "{target}". Is it "{name}"? '
                f'If not, add an empty column "{target}".'
            )


def _check_choice(
    table: Table, features: dict[Column, Feature], left_out: dict[Column, str], roles: Roles
) -> None:
    if not features:
        reasons = "".join(f' "{column.name}": {why}.' for column, why in left_out.items())
        raise ValueError(
            f"{table.place} has no column that tells candidates apart.{reasons} "
            "Give at least two rows that differ, and name the columns with --features."
        )
    if all(roles.has(column, "uncontrolled") for column in features):
        raise ValueError("Every feature is in --uncontrolled. Leave at least one to choose.")


def _encode(table: Table, features: Sequence[Feature]) -> Floats:
    """(rows, d). Columns share a code only for the same label, which is what marks a sequence."""
    check_shape(table.place, len(table), sum(map(_width, features)))
    levels = sorted({label for f in features if f.values is None for label in f.column.labels})
    # Below 0, to keep clear of the codes of letters.
    code_of = {label: float(code - len(levels)) for code, label in enumerate(levels)}
    X, start = np.empty((len(table), sum(map(_width, features)))), 0
    for feature in features:
        values = feature.values
        if values is None:
            values = np.array([[code_of[label]] for label in feature.column.labels])
        X[:, start : (start := start + _width(feature))] = values[feature.column.codes]
    return X


def _width(feature: Feature) -> int:
    return 1 if feature.values is None else int(feature.values.shape[1])


def _field(
    column: Column, feature: Feature | None, reason: str, roles: Roles, numbers: NumberReader
) -> Field:
    dtype, mark = storage_type(column, feature.kind if feature else None, numbers)
    if feature is None:
        return Field(column.name, "left out", reason, dtype, mark, is_id=reason in (ID, ROW_ID))
    is_uncontrolled = roles.has(column, "uncontrolled")
    kind, detail = feature.kind, feature.detail
    return Field(column.name, kind, detail, dtype, mark, _width(feature), is_uncontrolled)
