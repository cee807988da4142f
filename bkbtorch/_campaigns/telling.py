"""What a sheet of results changes. Every row is checked before anything is saved."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from bkbtorch._campaigns.records import RUN_ID, Run, tag_of
from bkbtorch._campaigns.sheets import own_names
from bkbtorch._campaigns.store import Store
from bkbtorch._tables.numbers import NumberReader, may_be_fractions, readings_of
from bkbtorch._tables.results import read_results
from bkbtorch._tables.schema import Field
from bkbtorch._tables.table import Table


@dataclass(frozen=True)
class Receipt:
    """What `Campaign.tell` did.

    Attributes:
        rounds: Those that the sheet's runs belong to. Earlier results are round 0.
        measured: New results that are numbers.
        failed: Runs newly marked as failed.
        corrected: Results that were replaced.
        unchanged: Results that the campaign had already.
        skipped: Runs that `close` gave up on.
        pending: Runs of the open round that still await a result.
        notes: What was guessed or skipped while reading the sheet.
    """

    rounds: tuple[int, ...]
    measured: int
    failed: int
    corrected: int
    unchanged: int
    skipped: int
    pending: int
    notes: tuple[str, ...]


def record(
    store: Store, table: Table | None, decimal: str | None, *, close: bool, correct: bool
) -> Receipt:
    named = _match(store, table) if table else {}
    told = _results(store, table, named, decimal, correct) if table else {}
    changed = {old: new for old, new in told.items() if new != old}
    pending = [run for run in store.runs if run.state == "pending" and run not in changed]
    # A sheet closes only its own round, so that telling it again later changes nothing.
    rounds = sorted({run.round for run in (named.values() if table else pending)})
    skipped = [replace(run, state="skipped") for run in pending if close and run.round in rounds]
    store.save([*changed.values(), *skipped])
    new = [new.state for old, new in changed.items() if not old.is_told]
    return Receipt(
        rounds=tuple(rounds),
        measured=new.count("measured"),
        failed=new.count("failed"),
        corrected=len(changed) - len(new),
        unchanged=len(told) - len(changed),
        skipped=len(skipped),
        pending=len(pending) - len(skipped),
        notes=tuple(table.notes if table else ()),
    )


def _match(store: Store, table: Table) -> dict[int, Run]:
    """The run of each row that has an id."""
    column, known = table.require_only(RUN_ID), {run.id(store.tag): run for run in store.runs}
    named = {}
    for row in range(len(table)):
        if (run_id := column.cell(row).lower()) in known:
            named[row] = known[run_id]
        elif tag_of(run_id) not in (None, store.tag):
            problem = (
                f'run "{run_id}" is from another campaign. The ids of {store.path} start with '
                f'"{store.tag}". Tell the sheet to the campaign that wrote it.'
            )
            raise table.fault(column, row, problem)
        elif run_id:
            problem = (
                f'{store.path} has no run "{column.cell(row)}". Keep the ids that `ask` wrote.'
            )
            raise table.fault(column, row, problem)
    _check_conditions(store, table, named)
    return named


def _results(
    store: Store, table: Table, named: dict[int, Run], decimal: str | None, correct: bool
) -> dict[Run, Run]:
    """Each run that has a result in the sheet, as it is and as it will be."""
    column = table.require_only(store.schema.target)
    results = read_results(table, column, NumberReader(table, decimal))
    told: dict[Run, Run] = {}
    rows: dict[Run, int] = {}
    for row in np.flatnonzero(results.is_filled).tolist():
        if row not in named:
            raise table.fault(column, row, f"this result has no {RUN_ID}. Fill it in.")
        old = named[row]
        new = old.told(results.values[row], results.is_percent[row])
        if old.is_told and _agree(old, new, exactly=correct):
            new = old
        elif old.is_told and not correct:
            problem = (
                f"run {old.id(store.tag)} of round {old.round} was told as {old.outcome}, and "
                f"is {new.outcome} here. To replace the result, tell the sheet with --correct."
            )
            raise table.fault(column, row, problem)
        elif old.is_told:
            new = replace(new, corrected_from=f"{old.corrected_from} {old.outcome}".strip())
        if not _agree(told.setdefault(old, new), new, exactly=True):
            problem = (
                f"run {old.id(store.tag)} has another result in row {table.row_names[rows[old]]}. "
                "Keep one, or write their average."
            )
            raise table.fault(column, row, problem)
        rows.setdefault(old, row)
    new_rows = [rows[old] for old, new in told.items() if new != old and new.result]
    if new_rows and _mixes_scales([told.get(run, run) for run in store.runs]):
        problem = (
            "some of the campaign's results have a percent sign, and all without one lie within "
            "±1, so they may be fractions. Write this result as the earlier ones were written."
        )
        raise table.fault(column, new_rows[0], problem)
    return told


def _agree(old: Run, new: Run, *, exactly: bool) -> bool:
    if old.result is None or new.result is None:
        return old.state == new.state
    # A spreadsheet drops the last digits when it saves a file again.
    return math.isclose(old.result, new.result, rel_tol=0 if exactly else 1e-9)


def _mixes_scales(runs: Sequence[Run]) -> bool:
    bare, percentages = (
        np.array([r.result for r in runs if r.result is not None and r.is_percent == has_sign])
        for has_sign in (False, True)
    )
    return may_be_fractions(bare, percentages)


def _check_conditions(store: Store, table: Table, named: dict[int, Run]) -> None:
    """Sorting some columns without the others gives results to the wrong runs."""
    runs = [*named.values(), *(run for run in store.runs if run.round)]
    cells = store.cells(run.candidate for run in runs)
    fields = store.schema.fields
    for position, (field, name) in enumerate(zip(fields, own_names(store.schema), strict=True)):
        if not field.width or not (column := table.find(name)):
            continue
        levels = {row[position] for row in cells.values()}
        for row, run in named.items():
            asked, found = cells[run.candidate][position], column.cell(row)
            if found != asked and _differs(field, asked, found, levels):
                problem = (
                    f'run {run.id(store.tag)} was asked with "{asked}", and has "{found}" here. '
                    "Were some columns sorted without the others? Restore the row. If the run "
                    'was made in another way, restore it and mark it "failed".'
                )
                raise table.fault(column, row, problem)


def _differs(field: Field, asked: str, found: str, levels: set[str]) -> bool:
    """Only a clear change counts, as spreadsheets round numbers and turn labels into dates."""
    wanted, seen = readings_of(asked, field.decimal)[:1], readings_of(found)
    if not (wanted and seen):
        return found in levels and (field.kind != "boolean" or found.lower() != asked.lower())
    if field.kind not in ("number", "log"):
        return found in levels and wanted[0] not in seen
    if "%" in asked and "%" not in found:
        wanted.append(wanted[0] / 100)
    return not any(_is_rounded(value, shown) for value in wanted for shown in seen)


def _is_rounded(value: float, shown: float) -> bool:
    if not math.isfinite(shown):
        return False
    last_place = min(int(Decimal(repr(shown)).normalize().as_tuple().exponent), 0)
    # Large and small numbers are shown with as few as three digits, and float32 holds seven.
    is_short = len(Decimal(repr(shown)).normalize().as_tuple().digits) <= 6 and abs(value) >= 1e11
    tolerance = 0.51 * 10.0**last_place
    return math.isclose(value, shown, rel_tol=5e-3 if is_short else 1e-6, abs_tol=tolerance)
