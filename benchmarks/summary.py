"""Make speed.md and speed.png from whichever speed benchmarks have saved their rows."""

import argparse
import json
from pathlib import Path
from typing import Any

import machine
from plotting import save_plot
from printing import markdown_lines
from reporting import RESULTS

SCRIPTS = ("selection", "paper_speed", "acquisition", "robust", "scale")


def section(name: str, result: dict[str, Any]) -> list[str]:
    commit = f", at commit {result['commit']}" if result["commit"] else ""
    origin = f"`{result['command']}` on {result['date']}{commit}. {machine.describe(result)}."
    return [f"\n## {name}.py\n", origin, *markdown_lines(result["rows"])]


def summarise(folder: Path) -> None:
    paths = [folder / f"{name}.json" for name in SCRIPTS]
    results = {path.stem: json.loads(path.read_text("utf-8")) for path in paths if path.exists()}
    if not results:
        raise SystemExit(f"{folder} has no results yet. Run `make bench`, or one of its scripts.")
    lines = [line for name, result in results.items() for line in section(name, result)]
    text = "\n".join(["# Speed", *lines, ""])
    (folder / "speed.md").write_text(text, "utf-8")
    save_plot(folder / "speed.png", results.values())
    print(f"{text}\nSaved {folder / 'speed.md'} and {folder / 'speed.png'}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    about = "where the JSON files are (default: benchmarks/results)"
    parser.add_argument("--folder", type=Path, default=RESULTS, help=about)
    summarise(parser.parse_args().folder)
