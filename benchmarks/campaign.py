"""Time and peak memory of the campaign commands as tables grow: python benchmarks/campaign.py"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from subprocess import DEVNULL
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from reporting import Report, argument_parser, count

WATCHED_COMMAND = Path(__file__).with_name("watched_command.py")
BATCH = 96
TOO_MANY_ROWS = 6_000_000
# A table's ten columns, as counts of numeric and categorical ones.
TABLES = {"10 numbers": (10, 0), "5 numbers, 5 categories": (5, 5)}
STEPS = ("init", "first ask", "tell", "second ask", "status")


class Measurement(NamedTuple):
    seconds: float
    peak_gb: float
    device_gb: float | None


def write_table(path: Path, rows: int, numeric: int, categorical: int) -> None:
    """Numbers have all 17 digits and never recur, which is the most work to read and store."""
    random = np.random.default_rng(0)
    levels = np.array([f"reagent {i}" for i in range(12)], dtype=object)
    numbers = {f"x{i}": random.random(rows) for i in range(numeric)}
    labels = {f"c{i}": random.choice(levels, rows) for i in range(categorical)}
    pd.DataFrame(numbers | labels).to_csv(path, index=False)


def command(*arguments: object, device: str = "cpu", succeeds: bool = True) -> Measurement:
    """The whole process, with Python's start, its imports and the device's start-up."""
    with tempfile.TemporaryDirectory() as folder:
        peaks = Path(folder, "peaks.json")
        words = [*map(str, (sys.executable, WATCHED_COMMAND, peaks, device, *arguments))]
        start = time.perf_counter()
        status = subprocess.call(words, stdout=DEVNULL, stderr=None if succeeds else DEVNULL)
        seconds = time.perf_counter() - start
        if (status == 0) != succeeds:
            raise RuntimeError(f"{words} ended with status {status}.")
        return Measurement(seconds, *json.loads(peaks.read_text()))


def init(table: Path, file: Path, succeeds: bool = True) -> Measurement:
    plan = ("--target", "y", "--batches", ",".join([str(BATCH)] * 4))
    return command("init", file, "--candidates", table, *plan, succeeds=succeeds)


def play(table: Path, device: str) -> list[Measurement]:
    def on_device(*arguments: object) -> Measurement:
        """`init` and `tell` have no model to run, and so take no device."""
        return command(*arguments, "--device", device, device=device)

    with tempfile.TemporaryDirectory() as name:
        file, sheet = Path(name, "campaign.db"), Path(name, "round.csv")
        steps = [init(table, file), on_device("ask", file, "-o", sheet)]
        runs = pd.read_csv(sheet)
        runs.assign(y=-((runs[["x0", "x1", "x2"]] - 0.3) ** 2).sum(axis=1)).to_csv(
            sheet, index=False
        )
        steps.append(command("tell", file, sheet))
        steps.append(on_device("ask", file, "-o", Path(name, "next.csv")))
        return [*steps, on_device("status", file)]


def summary(repeats: tuple[Measurement, ...]) -> dict[str, Any]:
    times, peaks, device_peaks = zip(*repeats, strict=True)
    seconds, peak = median(times), max(peaks)
    device_peak = None if None in device_peaks else max(device_peaks)
    text = f"{seconds:.1f} s, {peak:.2f} GB"
    text += "" if device_peak is None else f", {device_peak:.2f} GB on the device"
    return {"text": text, "seconds": seconds, "peak_gb": peak, "device_gb": device_peak}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--rows", type=count, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--repeats", type=count, default=3)
    arguments = parser.parse_args()
    report = Report(arguments)
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "table.csv")
        for name, columns in TABLES.items():
            for rows in arguments.rows:
                write_table(table, rows, *columns)
                plays = [play(table, str(report.device)) for _ in range(arguments.repeats)]
                cells = dict(zip(STEPS, map(summary, zip(*plays, strict=True)), strict=True))
                report.add("Campaign commands", {"Columns": name, "Rows": rows, **cells})
        table.write_text("a,b\n" + "1,2\n" * TOO_MANY_ROWS)
        refusal = init(table, Path(folder, "large.db"), succeeds=False)
    report.add("Refusing a table", {"Rows": TOO_MANY_ROWS, "Seconds": refusal.seconds})


if __name__ == "__main__":
    main()
