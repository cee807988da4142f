"""Writing a sheet to a file, and the rule for replacing one that exists."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bkbtorch._campaigns.records import RUN_ID
from bkbtorch._campaigns.sheets import Sheet, own_names
from bkbtorch._campaigns.store import Store
from bkbtorch._tables.numbers import may_be_equal, readings_of
from bkbtorch._tables.reading import read_table
from bkbtorch._tables.table import Table
from bkbtorch._tables.writing import check_suffix, draft_of, write_durably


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


def _read_or_none(path: Path) -> Table | None:
    try:
        return read_table(path, RUN_ID)
    except ValueError:
        return None
