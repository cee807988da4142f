"""Runs as a sheet or a data frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bkbtorch._campaigns.records import RUN_ID, Run
from bkbtorch._campaigns.store import Store
from bkbtorch._tables.numbers import readings_of
from bkbtorch._tables.schema import Field, Schema
from bkbtorch._tables.table import unused_name
from bkbtorch._tables.writing import Cell, render

_RECORD = {"run_round": "int64", "run_state": "text", "run_corrected_from": "text"}
RESERVED = (RUN_ID, *_RECORD)


def own_names(schema: Schema) -> list[str]:
    """The candidates' columns, renamed only where a sheet needs the name."""
    names = [field.name for field in schema.fields]
    taken = [*RESERVED, *names, schema.target]
    return [unused_name(name, taken) if name in RESERVED else name for name in names]


@dataclass(frozen=True)
class Sheet:
    """Rows of text, and each column's name and type."""

    names: Sequence[str]
    fields: Sequence[Field]
    rows: Sequence[Sequence[str]]
    delimiter: str

    @classmethod
    def of(cls, store: Store, runs: Sequence[Run], *, with_record: bool = False) -> "Sheet":
        schema = store.schema
        # A spreadsheet that expects decimal commas may take 12.5 for a date.
        mark = schema.decimal or "."
        added = {schema.target: "float64", **(_RECORD if with_record else {})}
        fields = [Field(name, "", "", dtype, mark) for name, dtype in added.items()]
        rows = []
        for run, cells in zip(runs, store.cells_of(runs), strict=True):
            result = run.outcome.replace(".", mark) if run.is_told else ""
            record = [str(run.round), run.state, run.corrected_from] if with_record else []
            rows.append([run.id(store.tag), *cells, result, *record])
        return cls(
            [RUN_ID, *own_names(schema), *added],
            [Field(RUN_ID, "", "", "text", mark), *schema.fields, *fields],
            rows,
            schema.delimiter,
        )

    def frame(self) -> pd.DataFrame:
        columns = zip(self.names, self.fields, strict=True)
        return pd.DataFrame(
            {
                name: field.series([row[position] for row in self.rows])
                for position, (name, field) in enumerate(columns)
            }
        )

    def bytes_for(self, path: Path) -> bytes:
        rows = [list(map(_cell, self.fields, row)) for row in self.rows]
        return render(path, [list(map(Cell, self.names)), *rows], self.delimiter)


def _cell(field: Field, text: str) -> Cell:
    is_numeric = field.kind in ("number", "log") or type(field.value(text)) in (int, float)
    return Cell(text, *readings_of(text, field.decimal)[:is_numeric])
