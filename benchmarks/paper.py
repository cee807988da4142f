"""The paper's experiments beside its printed values, and tests of its rates and of robust-BPE."""

import argparse

from experiments import rates, robustness, tables
from measuring import describe_machine

EXPERIMENTS = {
    "tables": (tables.run, 50),
    "slopes": (rates.run_slopes, 20),
    "rounds": (rates.run_rounds, 20),
    "bounds": (rates.run_bounds, 20),
    "robust": (robustness.run, 50),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS))
    parser.add_argument("--functions", type=int, help="how many, in place of each default")
    arguments = parser.parse_args()
    if arguments.functions is not None and arguments.functions < 2:
        parser.error("--functions must be at least 2, to give standard errors")
    print(describe_machine())
    for name in arguments.only:
        run, functions = EXPERIMENTS[name]
        run(arguments.functions or functions)


if __name__ == "__main__":
    main()
