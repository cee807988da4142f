"""Runs as a sheet or a data frame, and the rule for replacing a file with one."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bkbtorch._campaigns.records import RUN_ID, Run
from bkbtorch._campaigns.store import Store
from bkbtorch._tables.numbers import may_be_equal, readings_of
from bkbtorch._tables.reading import read_table
from bkbtorch._tables.schema import Field, Schema
from bkbtorch._tables.table import Table, unused_name
from bkbtorch._tables.writing import Cell, check_suffix, draft_of, render, write_durably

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


@contextmanager
def writing(
    path: Path | None, *, check: Callable[[Path], None]
) -> Iterator[Callable[[Sheet], None]]:
    """Yield a function that drafts a sheet. It takes the name `path` once the block succeeds.

    `check` raises if a file of that name must stay.
    """
    if path is None:
        yield lambda _: None
        return
    check_suffix(path)

    def check_if_any() -> None:
        if path.exists() and path.stat().st_size:
            check(path)

    with draft_of(path) as draft:
        check_if_any()
        yield lambda sheet: write_durably(draft, sheet.bytes_for(path))
        check_if_any()  # Planning may have taken long enough for someone to save it.
        draft.replace(path)


def check_is_untouched(path: Path, store: Store) -> None:
    """Pass only a sheet from `ask` to which nothing has been added."""
    schema = store.schema
    table = _read_or_none(path)
    names = [RUN_ID, *own_names(schema), schema.target]
    target = table.find(schema.target) if table and table.find(RUN_ID) else None
    if target and not target.is_blank.all():
        raise FileExistsError(
            f"{path} has results typed in, and is not overwritten. Choose another name. If they "
            "are new, `tell` them."
        )
    is_alike = table and not table.notes and [column.name for column in table.columns] == names
    if not (table and is_alike and _is_as_asked(table, store)):
        raise FileExistsError(
            f"{path} exists, and is not an untouched sheet of this campaign. Choose another name."
        )


def _is_as_asked(table: Table, store: Store) -> bool:
    known = {run.id(store.tag): run for run in store.runs}
    rows = [[column.cell(row) for column in table.columns] for row in range(len(table))]
    fields = store.schema.fields
    if all(run_id in known for run_id, *_ in rows):
        asked = store.cells_of([known[run_id] for run_id, *_ in rows])
        return all(
            cell == wanted or may_be_equal(readings_of(cell), readings_of(wanted))
            for row, cells in zip(rows, asked, strict=True)
            for cell, wanted in zip(row[1:-1], cells, strict=True)
        )
    # Of a campaign that was started again. People type in the columns that are left out.
    spare = [i for i, field in enumerate(fields, start=1) if not field.width and not field.is_id]
    return not any(row[position] for row in rows for position in spare)


def check_is_absent(path: Path) -> None:
    raise FileExistsError(f"{path} exists, and is not overwritten. Choose another name.")


def _read_or_none(path: Path) -> Table | None:
    try:
        return read_table(path, RUN_ID)
    except ValueError:
        return None
