"""A campaign's progress and its best candidates, as plain values."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from bkbtorch._campaigns.records import Run
from bkbtorch._campaigns.store import Store
from bkbtorch._tables.schema import Schema

# An exact model of more candidates than this takes minutes and many gigabytes.
_MOST_MODELLED = 4000
_STATES = ("measured", "failed", "skipped", "pending")


def progress(store: Store) -> dict[str, Any]:
    by_round: dict[int, Counter[str]] = defaultdict(Counter)
    for run in store.runs:
        by_round[run.round][run.state] += 1
    rounds = [
        {"round": number, "runs": counts.total(), **{state: counts[state] for state in _STATES}}
        for number, counts in by_round.items()
    ]
    totals = {state: sum(entry[state] for entry in rounds) for state in _STATES}
    left = store.plan.runs_left(store.size, store.runs)
    return {
        "candidates": store.size,
        **totals,
        "rounds_done": sum(entry["round"] > 0 and not entry["pending"] for entry in rounds),
        "runs_left": left,
        "done": not left and not totals["pending"],
        "batch_sizes": list(store.plan.batch_sizes),
        "maximize": store.plan.maximize,
        "rounds": rounds,
        "pending_runs": [run.id(store.tag) for run in store.runs if run.state == "pending"],
        **store.schema.report(),
    }


def readings_by_candidate(runs: Sequence[Run]) -> dict[int, list[float]]:
    readings = defaultdict(list)
    for run in runs:
        if run.result is not None:
            readings[run.candidate].append(run.result)
    return dict(readings)


def worth_modelling(runs: Sequence[Run], maximize: bool) -> Sequence[Run]:
    """All, or else those of the best candidates and of an even sample of the others."""
    readings = readings_by_candidate(runs)
    if len(readings) <= _MOST_MODELLED:
        return runs
    ranked = sorted(readings, key=lambda candidate: fmean(readings[candidate]), reverse=maximize)
    best, others = ranked[: _MOST_MODELLED // 4], ranked[_MOST_MODELLED // 4 :]
    count = _MOST_MODELLED - len(best)
    kept = {*best, *(others[i * len(others) // count] for i in range(count))}
    return [run for run in runs if run.candidate in kept]


def describe_candidate(schema: Schema, cells: Sequence[str]) -> dict[str, Any]:
    """Its own columns. A setting that stands for many rows has only those that are chosen."""
    is_setting = bool(schema.uncontrolled)
    return {
        field.name: field.value(cell)
        for field, cell in zip(schema.fields, cells, strict=True)
        if not is_setting or (field.width and not field.uncontrolled)
    }
