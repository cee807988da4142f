"""The arguments of the commands for tables and campaigns."""

import argparse
from pathlib import Path
from typing import Any

COLUMN_OPTIONS = {
    "features": "the only columns to learn from, besides those named below",
    "ignore": "columns not to learn from, such as other results",
    "categorical": "columns of unordered levels, even if they look like numbers",
    "sequence": "columns of fixed-length sequences, such as DNA",
    "log": "columns of numbers to put on a log scale",
    "linear": "columns of numbers to keep off a log scale",
    "uncontrolled": "columns that you cannot choose: seek the best worst case over them",
}


def add_campaign_commands(commands: Any) -> None:
    def add(name: str, summary: str, file: str = "FILE") -> argparse.ArgumentParser:
        parser: argparse.ArgumentParser = commands.add_parser(
            name, help=summary, description=summary
        )
        meaning = "the campaign's file" if file == "FILE" else "a CSV, TSV, gzip or xlsx file"
        parser.add_argument("file", type=Path, metavar=file, help=meaning)
        parser.set_defaults(command=_run, name=name)
        return parser

    init = add("init", "start a campaign from a table of candidates")
    init.add_argument(
        "--candidates", type=Path, required=True, metavar="TABLE", help="CSV, TSV, gzip or xlsx"
    )
    _add_plan(init, "the column of results; cells that are filled are earlier results")

    ask = add("ask", "write the next batch, or what is pending of the open one, to a sheet")
    _add_output(ask)
    ask.add_argument("--size", type=int, metavar="N", help="runs in a new round, if not as planned")

    tell = add("tell", 'record results from a sheet; blank is pending, "failed" is a failed run')
    tell.add_argument("results", type=Path, nargs="?", metavar="SHEET", help="a sheet from ask")
    tell.add_argument("--close", action="store_true", help="end the round without its pending runs")
    tell.add_argument("--correct", action="store_true", help="replace results told before")
    _add_file_form(tell)

    status = add("status", "show the rounds, what is pending, and the best candidates")
    status.add_argument("--top", type=int, default=5, metavar="N", help="how many (default: 5)")

    _add_output(add("export", "write every run and its result to a new sheet"))

    replay = add("replay", "see how a campaign would have done on a measured table", "TABLE")
    _add_plan(replay, "the column of results, which are revealed only when asked for")

    for parser in (status, replay):
        parser.add_argument("--json", action="store_true", help="print JSON for programs")
    for parser in (ask, status, replay):
        parser.add_argument("--device", help="cpu, cuda or auto (default: cpu)")


def _add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="SHEET", help=".csv, .tsv or .xlsx"
    )


def _add_plan(parser: argparse.ArgumentParser, target: str) -> None:
    parser.add_argument("--target", required=True, metavar="COL", help=target)
    parser.add_argument("--minimize", action="store_true", help="seek the lowest result")
    plan = parser.add_argument_group("the plan")
    size = plan.add_mutually_exclusive_group(required=True)
    size.add_argument("--batches", type=_sizes, metavar="N,N,...", help="the runs of each round")
    size.add_argument("--budget", type=int, metavar="T", help="all runs, in growing batches")
    plan.add_argument("--rounds", type=int, metavar="B", help="with --budget: B equal batches")
    plan.add_argument("--repeats", action="store_true", help="let a candidate be measured again")
    plan.add_argument("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    columns = parser.add_argument_group("columns, where a guess is wrong")
    for option, meaning in COLUMN_OPTIONS.items():
        columns.add_argument(f"--{option}", nargs="+", action="extend", metavar="COL", help=meaning)
    _add_file_form(parser)


def _add_file_form(parser: argparse.ArgumentParser) -> None:
    form = parser.add_argument_group("the file, where it is ambiguous")
    form.add_argument("--sheet", metavar="NAME", help="the sheet of an xlsx file")
    form.add_argument("--encoding", metavar="NAME", help="a code page, such as cp1251")
    form.add_argument("--decimal", choices=[".", ","], metavar="MARK", help='"." or ","')


def _sizes(text: str) -> list[int]:
    parts = [part.strip() for part in text.split(",")]
    if not all(part.isdecimal() and int(part) for part in parts):
        raise argparse.ArgumentTypeError(f'give positive sizes such as 96,96,48, not "{text}"')
    return [int(part) for part in parts]


def _run(arguments: argparse.Namespace) -> None:
    from bkbtorch._cli import campaign_commands

    getattr(campaign_commands, arguments.name)(arguments)
