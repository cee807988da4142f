"""Time and peak memory of BPE with millions of candidates, and with a million readings."""

import math
from collections.abc import Callable
from functools import partial

import cube
import torch
from experiments import setting
from measuring import Stopwatch, Work, measure
from reporting import Report, argument_parser, count, timing_cells

import bkbtorch as bkb

PICKS = 1000
ROUNDS = [(100_000, 2), (100_000, 6), (100_000, 20), (1_000_000, 6)]
SELECTIONS = (1_000_000, 10_000_000)
BUDGETS = (100_000, 1_000_000)


def one_round(n: int, d: int, device: torch.device) -> Work:
    """On a smooth function whose mean is about 0."""
    X, prior = cube.points(n, d, device), cube.prior()

    def work() -> Stopwatch:
        watch = Stopwatch(device)
        with watch.timing("constructor"):
            optimizer = bkb.BPE(X, prior, [PICKS], beta=2.0, progress=False)
        with watch.timing("ask"):
            batch = optimizer.ask()
        signal = (3 * batch.X).sin().sum(dim=1) - 2 * d / 3
        values = signal + cube.NOISE_STD * torch.randn(PICKS, dtype=torch.float64).to(device)
        with watch.timing("tell"):
            optimizer.tell(values)
        return watch

    torch.manual_seed(0)
    return work


def selection(n: int, device: torch.device) -> Work:
    X = cube.points(n, 6, device)
    return partial(bkb.select_max_variance, X, cube.prior(), PICKS, progress=False)


def paper_runs(budget: int, device: torch.device) -> Work:
    """Whole runs of the paper's SE experiment, on three drawn functions."""
    problems = [setting.drawn_function(math.inf, seed) for seed in range(3)]
    X, prior = setting.GRID.to(device), setting.prior(math.inf)

    def work() -> None:
        for seed, problem in enumerate(problems):
            sizes = bkb.schedules.growing(budget)
            optimizer = bkb.BPE(X, prior, sizes, beta=setting.BETA, seed=seed, progress=False)
            setting.finish(optimizer, setting.with_noise(problem, seed))
            optimizer.recommend()

    return work


def flat_run(budget: int, device: torch.device) -> Work:
    """The worst case on the paper's grid: a flat objective, so that every point survives."""
    X, prior = setting.GRID.to(device), setting.prior(math.inf)

    def work() -> None:
        torch.manual_seed(0)
        optimizer = bkb.BPE(X, prior, bkb.schedules.growing(budget), rkhs_norm=1.0, progress=False)
        optimizer.run(lambda rows: setting.NOISE_STD * torch.randn(len(rows)))
        if len(optimizer.active) < len(X):
            raise RuntimeError("Points were eliminated, so this run is not the worst case.")

    return work


def report_rounds(report: Report, largest: float) -> None:
    for n, d in ROUNDS:
        if n <= largest:
            taken = measure(partial(one_round, n, d), report.device)
            report.add(f"One round of {PICKS} picks", {"n": n, "d": d, **timing_cells(taken)})


def report_selection(report: Report, largest: float) -> None:
    title, first = f"Selection of {PICKS} picks at d = 6", None
    for n in SELECTIONS:
        if n <= largest:
            taken = measure(partial(selection, n), report.device)
            first = first or taken
            report.add(title, {"n": n, **timing_cells(taken, first)})


def report_runs(
    label: str, prepare: Callable[[int, torch.device], Work], report: Report, largest: float
) -> None:
    for budget in BUDGETS:
        if budget <= largest:
            cells = timing_cells(measure(partial(prepare, budget), report.device))
            report.add("Long runs on the paper's grid", {"Work": label, "T": budget, **cells})


PARTS: dict[str, Callable[[Report, float], None]] = {
    "rounds": report_rounds,
    "selection": report_selection,
    "drawn": partial(report_runs, "Three runs on drawn functions", paper_runs),
    "flat": partial(report_runs, "One run in which all survive", flat_run),
}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    about = "leave out the rows with more candidates or a larger budget"
    parser.add_argument("--up-to", type=count, default=math.inf, metavar="N", help=about)
    options = parser.parse_args()
    report = Report(options)
    for name in options.parts:
        PARTS[name](report, options.up_to)


if __name__ == "__main__":
    main()
