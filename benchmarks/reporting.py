"""What every benchmark script shares: its options, and a report that it adds rows to.

A script needs only these lines:

    options = argument_parser(__doc__).parse_args()
    report = Report(options)
    taken = measure(partial(prepare, n), report.device)
    report.add("A title", {"n": n, **timing_cells(taken)})
"""

import argparse
import json
import shlex
import sys
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import machine
import torch
from measuring import Measurement
from printing import Row, markdown_lines

from bkbtorch._tensors import resolve_device

RESULTS = Path(__file__).parent / "results"


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    add, name = parser.add_argument, f"{Path(sys.argv[0]).stem}.json"
    add("--device", type=_device, default="cpu", help="cpu (the default), cuda, cuda:N or auto")
    about = f"the JSON file to write or replace (default: benchmarks/results/{name})"
    add("--output", type=_output, default=str(RESULTS / name), metavar="FILE", help=about)
    return parser


def count(text: str) -> int:
    """The type of an option that must be a positive integer."""
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1, not {text}")
    return int(text)


class Report:
    """Prints each row and saves it at once, so that an interrupted run keeps what it has."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.device: torch.device = options.device
        self._path: Path = options.output
        self._rows: list[Row] = []
        self._lines_printed = 0
        self._facts = {
            "command": shlex.join(["python", *sys.argv]),
            "date": datetime.now(UTC).isoformat(timespec="seconds"),
            **machine.facts(self.device),
        }
        print(machine.describe(self._facts), flush=True)

    def add(self, table: str, cells: Row) -> None:
        self._rows.append({"table": table, **cells})
        text = json.dumps({**self._facts, "rows": self._rows}, indent=1, ensure_ascii=False)
        draft = self._path.with_suffix(".tmp")  # So that an interruption cannot cut the file short.
        draft.write_text(text + "\n", "utf-8")
        draft.replace(self._path)
        lines = list(markdown_lines(self._rows))
        print(*lines[self._lines_printed :], sep="\n", flush=True)
        self._lines_printed = len(lines)


def timing_cells(taken: Measurement, first: Measurement | None = None) -> dict[str, Any]:
    """The cells of a measurement, with its time over that of `first` if that is given."""
    cells: dict[str, Any] = {"Seconds": taken.failure or taken.seconds}
    cells |= {f"{part} s": seconds for part, seconds in taken.parts.items()}
    if first is not None:
        ratio = taken.seconds / first.seconds if taken.seconds and first.seconds else None
        cells["Time ÷ first"] = ratio
    runs = f"{taken.runs}{' in turn' if taken.interleaved else ''}"
    cells["Runs"] = {"text": runs, "count": taken.runs, "interleaved": taken.interleaved}
    cells["Peak GB"] = taken.peak_gb
    if taken.device_gb is not None:
        cells["Device GB"] = taken.device_gb
    return cells


def _device(name: str) -> torch.device:
    try:
        return resolve_device(name, torch.empty(0))
    except ValueError as error:
        reason = str(error.__cause__).partition("\n")[0][:200]
        raise argparse.ArgumentTypeError(
            f"cannot do float64 work on '{name}' here ({reason}). "
            "Use cpu, or auto for CUDA when it is present."
        ) from error


def _output(name: str) -> Path:
    path = Path(name)
    if path.suffix != ".json" or path.is_dir():
        raise argparse.ArgumentTypeError(f"'{name}' must name a file that ends in .json")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise argparse.ArgumentTypeError(f"cannot write '{name}': {error.strerror}") from error
    return path
