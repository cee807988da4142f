"""AutoBPE against BoTorch's batch methods, on tables whose true values are known."""

import warnings
from pathlib import Path

from replay import playing, scores, speed, tasks, worst_case
from reporting import Report, argument_parser

PARTS = ("speed", "worst-case", "replay")


def main() -> None:
    parser = argument_parser(__doc__)
    add = parser.add_argument
    add("--data", type=Path, required=True, help="the folder of tables (see docs/tables.md)")
    add("--parts", nargs="+", choices=PARTS, default=PARTS)
    add("--policies", nargs="*", choices=playing.POLICIES, default=list(playing.POLICIES))
    add("--seeds", type=int, default=20)
    add("--runs", type=Path, help="a file that keeps finished runs, so that a replay can resume")
    options = parser.parse_args()
    try:
        for name in tasks.LOADERS:
            tasks.load(name, options.data)
    except FileNotFoundError as error:
        parser.error(f"{error.filename} is missing. docs/tables.md says where to get it.")

    warnings.filterwarnings("ignore", module="botorch|linear_operator")
    warnings.filterwarnings("ignore", "Uncontrolled.*groups lack some")
    report = Report(options)
    if "speed" in options.parts:
        speed.run(report)
    if "worst-case" in options.parts:
        worst_case.run(report, options.data, options.seeds)
    if "replay" in options.parts:
        runs = playing.play_missing(
            options.runs, options.data, options.policies, options.seeds, report.device
        )
        scores.tabulate(report, runs, options.data)


if __name__ == "__main__":
    main()
