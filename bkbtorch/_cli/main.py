"""Parse the command line. Commands import their work late, so that --help is instant."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from bkbtorch import __version__
from bkbtorch._cli.campaign_options import add_campaign_commands


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A label that the terminal cannot show must not fail a command that has done its work.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _complain(f"warning: {message}")
            arguments.command(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # As after `| head`. Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        _complain(f"{error.filename}: {error.strerror}." if error.filename else error)
        return 1
    except (MemoryError, RuntimeError, ValueError) as error:
        _complain(str(error) or "There is not enough memory.")
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _complain(message: object) -> None:
    print(f"bkbtorch: {message}", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bkbtorch", description="Find the best of many candidates in a few batches."
    )
    parser.add_argument("--version", action="version", version=f"bkbtorch {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    add_campaign_commands(commands)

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
