"""What a sheet of results changes. Every row is checked before anything is saved."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bkbtorch._campaigns.conditions import check_conditions
from bkbtorch._campaigns.records import RUN_ID, Run, State, tag_of
from bkbtorch._campaigns.store import Store
from bkbtorch._tables.numbers import NumberReader, may_be_fractions
from bkbtorch._tables.results import PENDING, read_results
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
    pending = [run for run in (changed.get(r, r) for r in store.runs) if run.state == "pending"]
    # A sheet closes only its own round, so that telling it again later changes nothing.
    rounds = sorted({run.round for run in (named.values() if table else pending)})
    skipped = [replace(run, state="skipped") for run in pending if close and run.round in rounds]
    if (
        table
        and skipped
        and not told
        and len(skipped) == sum(r.round in rounds for r in store.runs)
    ):
        raise ValueError(
            f'{table.place} has no result under "{store.schema.target}", so the round would end '
            "with none. Fill in that column, or --close without a sheet."
        )
    store.save([*changed.values(), *skipped])
    notes = list(table.notes if table else ())
    if correct and (kept := [run for run in named.values() if run.is_told and run not in told]):
        notes.append(
            f"{len(kept):,} blank run(s), such as {kept[0].id(store.tag)}, keep the results told "
            f'before. To withdraw one, type "{PENDING}".'
        )
    new = [new.state for old, new in changed.items() if not old.is_told]
    return Receipt(
        rounds=tuple(rounds),
        measured=new.count("measured"),
        failed=new.count("failed"),
        corrected=len(changed) - len(new),
        unchanged=len(told) - len(changed),
        skipped=len(skipped),
        pending=len(pending) - len(skipped),
        notes=tuple(notes),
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
    check_conditions(store, table, named)
    return named


def _results(
    store: Store, table: Table, named: dict[int, Run], decimal: str | None, correct: bool
) -> dict[Run, Run]:
    """Each run that has a result in the sheet, as it is and as it will be."""
    column = table.require_only(store.schema.target)
    results = read_results(table, column, NumberReader(table, decimal, store.schema.decimal))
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
            new = _in_place_of(old, new)
        if not _agree(told.setdefault(old, new), new, exactly=True):
            problem = (
                f"run {old.id(store.tag)} has another result in row {table.row_names[rows[old]]}. "
                "Keep one, or write their average."
            )
            raise table.fault(column, row, problem)
        rows.setdefault(old, row)
    for row, old in named.items():
        if correct and old.is_told and column.cell(row).casefold() == PENDING:
            told.setdefault(old, _withdrawn(old, store.runs[-1].round))
    new_rows = [rows[old] for old, new in told.items() if new != old and new.result]
    if new_rows and _mixes_scales([told.get(run, run) for run in store.runs]):
        problem = (
            "some of the campaign's results have a percent sign, and most without one lie within "
            "±1, so they may be fractions. Write this result as the earlier ones were written."
        )
        raise table.fault(column, new_rows[0], problem)
    return told


def _in_place_of(old: Run, new: Run) -> Run:
    return replace(new, corrected_from=f"{old.corrected_from} {old.outcome}".strip())


def _withdrawn(run: Run, last_round: int) -> Run:
    """Only the last round can be open."""
    state: State = "pending" if 0 < run.round == last_round else "skipped"
    return _in_place_of(run, replace(run, state=state, result=None, is_percent=False))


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
