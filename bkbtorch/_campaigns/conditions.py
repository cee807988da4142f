"""Whether a sheet's rows still hold the conditions that were asked for."""

import math
import re
from decimal import Decimal

from bkbtorch._campaigns.records import Run
from bkbtorch._campaigns.sheets import own_names
from bkbtorch._campaigns.store import Store
from bkbtorch._tables.numbers import MISSING, may_be_equal, readings_of
from bkbtorch._tables.schema import Field
from bkbtorch._tables.table import Table, fold

# Such as 1-2, MAR1, 02-Jan and 2024-01-02T00:00.
_LIKE_A_DATE = re.compile(r"(?=.*\d)[\d\W]*[^\W\d]{0,9}[\d\W]*([AP]M)?")
_COARSEST_ROUNDING = 0.1


def check_conditions(store: Store, table: Table, named: dict[int, Run]) -> None:
    """A result of other conditions, or one sorted apart from its id, would mislead the model."""
    runs = [*named.values(), *(run for run in store.runs if run.round)]
    cells = dict(zip(runs, store.cells_of(runs), strict=True))
    names = own_names(store.schema)
    for position, field in enumerate(store.schema.fields):
        if not field.width or not (column := table.find(names[position])):
            continue
        levels = {row[position] for row in cells.values()}
        for row, run in named.items():
            asked, found = cells[run][position], column.cell(row)
            if found not in (asked, "") and not _is_restyled(field, asked, found, levels):
                problem = (
                    f'run {run.id(store.tag)} was asked with "{asked}", and has "{found}" here. '
                    "Were some columns sorted without the others? Restore the row. If the run "
                    'was made in another way, restore it and mark it "failed".'
                )
                raise table.fault(column, row, problem)


def _is_restyled(field: Field, asked: str, found: str, levels: set[str]) -> bool:
    """Whether a spreadsheet may have made the change. `levels` were asked of the column."""
    wanted, seen = readings_of(asked, field.decimal)[:1], readings_of(found)
    if wanted and "%" in asked:
        wanted.append(wanted[0] / 100)
    if may_be_equal(wanted, seen):
        return True
    if field.kind == "boolean":  # It may have been translated.
        return fold(found) == fold(asked) or fold(found) not in map(fold, levels)
    if found in levels:
        return False
    if wanted and seen:
        return any(_is_rounded(value, shown) for value in wanted for shown in seen)
    is_garbled = not asked.isascii() and (not found.isascii() or "?" in found)
    is_date = bool(_LIKE_A_DATE.fullmatch(asked) and _LIKE_A_DATE.fullmatch(found))
    is_missing = fold(found) in MISSING and fold(asked) in MISSING | {"none"}
    return (
        is_garbled or is_date or is_missing or found.startswith("#") or fold(found) == fold(asked)
    )


def _is_rounded(value: float, shown: float) -> bool:
    if not math.isclose(value, shown, rel_tol=_COARSEST_ROUNDING):
        return False
    last_place = int(Decimal(repr(shown)).normalize().as_tuple().exponent)
    # Whole numbers keep their digits until they are shown with an exponent.
    last_place = last_place if abs(value) >= 1e11 else min(last_place, 0)
    return math.isclose(value, shown, rel_tol=1e-6, abs_tol=0.51 * 10.0**last_place)
