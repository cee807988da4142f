"""Time and peak memory of the campaign commands as tables grow: python benchmarks/campaign.py"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from subprocess import DEVNULL
from typing import NamedTuple

import numpy as np
import pandas as pd

SPAWN = multiprocessing.get_context("spawn")
BATCH = 96
# A table's ten columns, as counts of numeric and categorical ones.
TABLES = {"10 numbers": (10, 0), "5 numbers, 5 categories": (5, 5)}
STEPS = ("init", "first ask", "tell", "second ask", "status")


class Measurement(NamedTuple):
    seconds: float
    peak_gb: float


def write_table(path: Path, rows: int, numeric: int, categorical: int) -> None:
    """Numbers have all 17 digits and never recur, which is the most work to read and store."""
    random = np.random.default_rng(0)
    levels = np.array([f"reagent {i}" for i in range(12)], dtype=object)
    numbers = {f"x{i}": random.random(rows) for i in range(numeric)}
    labels = {f"c{i}": random.choice(levels, rows) for i in range(categorical)}
    pd.DataFrame(numbers | labels).to_csv(path, index=False)


def command(*arguments: object, succeeds: bool = True) -> Measurement:
    """The whole process, with Python's start and its imports."""
    words = [sys.executable, "-m", "bkbtorch", *map(str, arguments)]
    start = time.perf_counter()
    with subprocess.Popen(words, stdout=DEVNULL, stderr=None if succeeds else DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if (status == 0) != succeeds:
        raise RuntimeError(f"{words} ended with status {status}.")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return Measurement(time.perf_counter() - start, usage.ru_maxrss * bytes_per_unit / 1e9)


def init(table: Path, file: Path, succeeds: bool = True) -> Measurement:
    plan = ("--target", "y", "--batches", ",".join([str(BATCH)] * 4))
    return command("init", file, "--candidates", table, *plan, succeeds=succeeds)


def play(table: Path) -> list[Measurement]:
    with tempfile.TemporaryDirectory() as name:
        file, sheet = Path(name, "campaign.db"), Path(name, "round.csv")
        steps = [init(table, file), command("ask", file, "-o", sheet)]
        runs = pd.read_csv(sheet)
        runs.assign(y=-((runs[["x0", "x1", "x2"]] - 0.3) ** 2).sum(axis=1)).to_csv(
            sheet, index=False
        )
        steps.append(command("tell", file, sheet))
        steps.append(command("ask", file, "-o", Path(name, "next.csv")))
        return [*steps, command("status", file)]


def summary(repeats: tuple[Measurement, ...]) -> str:
    seconds, peaks = zip(*repeats, strict=True)
    return f"{median(seconds):.1f} s, {max(peaks):.2f} GB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print(f"| Columns | Rows | {' | '.join(STEPS)} |\n|{' --- |' * (len(STEPS) + 2)}")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, SPAWN) as helper:
        table = Path(folder, "table.csv")
        for name, columns in TABLES.items():
            for rows in arguments.rows:
                # A child's peak starts at its parent's, so the table is made elsewhere.
                helper.submit(write_table, table, rows, *columns).result()
                plays = [play(table) for _ in range(arguments.repeats)]
                cells = [summary(step) for step in zip(*plays, strict=True)]
                print(f"| {name} | {rows:,} | {' | '.join(cells)} |", flush=True)
        table.write_text("a,b\n" + "1,2\n" * 6_000_000)
        refusal = init(table, Path(folder, "large.db"), succeeds=False)
    print(f"\nA table of 6,000,000 rows is refused in {refusal.seconds:.1f} s.")
    from measuring import describe_machine  # Late, as torch would count in the peaks.

    print(f"{describe_machine()}, pandas {pd.__version__}")


if __name__ == "__main__":
    main()
