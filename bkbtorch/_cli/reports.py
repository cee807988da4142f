"""What the campaign commands print for people."""

import math
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bkbtorch._campaigns.telling import Receipt

Report = dict[str, Any]

_KINDS = {"log": "number, log scale"}
_SHOWN_PENDING = 6


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def created(file: Path, now: Report) -> str:
    failed = f" and {count(now['failed'], 'failed run')}" if now["failed"] else ""
    sizes = ", ".join(map(str, now["batch_sizes"]))
    lines = [
        f"Started {file}: {count(now['candidates'], 'candidate')} from "
        f"{count(now['rows'], 'row')}, with {count(now['measured'], 'earlier result')}{failed}.",
        f"The plan is batches of {sizes}.",
    ]
    if now["runs_left"] < sum(now["batch_sizes"]):
        lines.append(
            f"It ends after {count(now['runs_left'], 'run')}, when every candidate has been run. "
            "--repeats would measure them again."
        )
    return _paragraphs(_columns(now), "\n".join(lines), _next_step(file, now))


def asked(file: Path, output: Path, runs: int, now: Report) -> str:
    number = now["rounds"][-1]["round"]
    return (
        f"Wrote the {count(runs, 'pending run')} of round {number} to {output}.\n"
        f'Fill in "{now["target"]}", then: {_command("tell", file, output)}'
    )


def told(file: Path, receipt: Receipt, now: Report) -> str:
    changes = [
        f"{number:,} {what}"
        for number, what in (
            (receipt.measured, "measured"),
            (receipt.failed, "failed"),
            (receipt.corrected, "corrected"),
            (receipt.skipped, "skipped"),
        )
        if number
    ]
    if changes:
        known = f" {receipt.unchanged:,} had been told already." if receipt.unchanged else ""
        summary = f"Recorded: {', '.join(changes)}.{known}"
    elif receipt.unchanged:
        summary = "Nothing changed: these results have been told already."
    else:
        summary = "Nothing changed: there is no new result."
    rounds = " and ".join(map(str, receipt.rounds))
    if rounds and now["rounds"][-1]["round"] not in receipt.rounds:
        summary += f" The sheet is from round {rounds}, which is not the latest."
    elif rounds:
        summary = f"Round {rounds}. {summary}"
    return "\n".join([*(f"Note: {note}" for note in receipt.notes), summary, _next_step(file, now)])


def status(file: Path, now: Report) -> str:
    heading = (
        f'{file}: {_goal(now)} "{now["target"]}" over {count(now["candidates"], "candidate")}. '
        f"{count(now['rounds_done'], 'round')} done, {count(now['runs_left'], 'run')} left to ask."
    )
    names = ["runs", "measured", "failed", "skipped", "pending"]
    rounds = [[entry["round"] or "earlier", *map(entry.get, names)] for entry in now["rounds"]]
    waiting = now["pending_runs"]
    more = f" and {len(waiting) - _SHOWN_PENDING:,} more" if len(waiting) > _SHOWN_PENDING else ""
    return _paragraphs(
        heading,
        _table(["round", *names], rounds) if rounds else "",
        f"Pending: {', '.join(waiting[:_SHOWN_PENDING])}{more}" if waiting else "",
        _best(now) if now["best"] else "",
        _next_step(file, now),
    )


def replayed(report: Report) -> str:
    heading = f"Replayed on {count(report['candidates'], 'candidate')}"
    heading += f" from {count(report['rows'], 'row')}."
    if report["without_results"]:
        heading += f" {report['without_results']:,} more have no result, and were left out."
    rounds = [
        [number, entry["evaluations"], _figure(entry["best_found"]), f"{entry['top1_recall']:.0%}"]
        for number, entry in enumerate(report["rounds"], start=1)
    ]
    kind = "worst case" if _is_robust(report) else "value"
    lines = [
        f"The best possible {kind} is {_figure(report['best_possible'])}, "
        f"and the top 1% are {report['top1_size']:,} in number."
    ]
    if best := report["recommended"]:
        lines.append(f"The recommendation's true {kind} is {_figure(best['value'])}:")
        lines += [f"  {name}: {value}" for name, value in _features(report, best).items()]
    table = _table(["round", "runs so far", "best found", "top 1% found"], rounds)
    return _paragraphs(_columns(report), heading, table, "\n".join(lines))


def _columns(report: Report) -> str:
    rows = [
        [
            column["name"],
            _KINDS.get(column["kind"], column["kind"]) + ", uncontrolled" * column["uncontrolled"],
            column["detail"],
        ]
        for column in report["columns"]
    ]
    table = _table(["column", "read as", ""], [*rows, [report["target"], "target", _goal(report)]])
    return _paragraphs(table, "\n".join(f"Note: {note}" for note in report["notes"]))


def _best(now: Report) -> str:
    rows = []
    for best in now["best"]:
        # Enough digits to tell the bounds apart.
        size, width = max(abs(best["lower"]), abs(best["upper"])), best["upper"] - best["lower"]
        digits = min(max(4, 2 + math.ceil(math.log10(size / width))), 15) if width else 4
        mean, lower, upper = (_figure(best[name], digits) for name in ("mean", "lower", "upper"))
        readings = [] if _is_robust(now) else [_readings(best["readings"])]
        rows.append([mean, f"{lower} to {upper}", *readings, *_features(now, best).values()])
    header = ["estimate", "interval", *([] if _is_robust(now) else ["measured"])]
    title = "Best worst cases" if _is_robust(now) else "Best candidates"
    table = _table([*header, *_features(now, now["best"][0])], rows)
    return f"{title}, with rough 95% intervals from the model:\n{table}"


def _features(report: Report, best: Report) -> Report:
    """The candidate's features and ids."""
    shown = [c["name"] for c in report["columns"] if c["kind"] != "left out" or c["is_id"]]
    return {name: value for name, value in best["candidate"].items() if name in shown}


def _readings(readings: Sequence[float]) -> str:
    average = _figure(math.fsum(readings) / len(readings))
    return average if len(readings) == 1 else f"{average} (mean of {len(readings):,})"


def _next_step(file: Path, now: Report) -> str:
    if now["pending"]:
        return (
            f"Round {now['rounds'][-1]['round']} waits for {count(now['pending'], 'result')}. "
            f"To go on without: {_command('tell', file, '--close')}"
        )
    if now["done"]:
        return "The campaign is done. `status` shows the best candidates, and `export` all results."
    sheet = f"round{now['rounds_done'] + 1}.xlsx"
    return f"Next: {_command('ask', file, '-o', sheet)}"


def _is_robust(report: Report) -> bool:
    return any(column["uncontrolled"] for column in report["columns"])


def _goal(report: Report) -> str:
    return "maximise" if report["maximize"] else "minimise"


def _figure(value: float | None, digits: int = 6) -> str:
    if value is None:
        return "none"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"


def _command(*words: object) -> str:
    return shlex.join(["bkbtorch", *map(str, words)])


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [
        ["" if c is None else " ".join(str(c).split()) for c in row] for row in (header, *rows)
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _paragraphs(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))
