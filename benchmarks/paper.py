"""The paper's experiments beside its printed values, and tests of its rates and of robust-BPE."""

from experiments import rates, robustness, tables
from reporting import Report, argument_parser

EXPERIMENTS = {
    "tables": (tables.run, 50),
    "slopes": (rates.run_slopes, 20),
    "rounds": (rates.run_rounds, 20),
    "bounds": (rates.run_bounds, 20),
    "robust": (robustness.run, 50),
}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS))
    parser.add_argument("--functions", type=int, help="how many, in place of each default")
    arguments = parser.parse_args()
    if arguments.functions is not None and arguments.functions < 2:
        parser.error("--functions must be at least 2, to give standard errors")
    report = Report(arguments)
    for name in arguments.only:
        run, functions = EXPERIMENTS[name]
        run(report, arguments.functions or functions)


if __name__ == "__main__":
    main()
