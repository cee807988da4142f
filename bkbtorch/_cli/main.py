"""Parse the command line. Commands import their work late, so that --help is instant."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from bkbtorch import __version__


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        arguments.command(arguments)
    except (MemoryError, OSError, ValueError) as error:
        print(f"bkbtorch: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bkbtorch", description="Find the best of many candidates in a few batches."
    )
    parser.add_argument("--version", action="version", version=f"bkbtorch {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    summary = "find the summit of a real elevation map from 1,000 noisy readings"
    demo = commands.add_parser("demo", help=summary, description=summary)
    demo.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("summit.png"),
        metavar="FILE",
        help="where to save the picture (default: %(default)s)",
    )
    demo.add_argument("--seed", type=int, default=0, help="for the noise and for ties (default: 0)")
    demo.add_argument("--device", default="auto", help="cpu, cuda or auto (default: auto)")
    demo.set_defaults(command=_demo)
    return parser


def _demo(arguments: argparse.Namespace) -> None:
    from bkbtorch._cli.demo import run_demo

    run_demo(arguments.output, arguments.seed, arguments.device)
