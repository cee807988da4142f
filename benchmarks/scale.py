"""Time and peak memory of BPE with a million candidates, and with a million readings."""

import math

import cube
import torch
from experiments import setting
from measuring import Work, describe_machine, measure

import bkbtorch as bkb


def one_round(n: int) -> Work:
    """Construction, ask and tell, on a smooth function of six variables."""
    X, prior = cube.points(n, 6), cube.prior()

    def work() -> None:
        optimizer = bkb.BPE(X, prior, [1000], beta=2.0, progress=False)
        signal = (3 * optimizer.ask().X).sin().sum(dim=1)
        optimizer.tell(signal - 4 + cube.NOISE_STD * torch.randn_like(signal))

    torch.manual_seed(0)
    return work


def paper_runs(budget: int) -> Work:
    """Whole runs of the paper's SE experiment, on three drawn functions."""
    problems = [setting.drawn_function(math.inf, seed) for seed in range(3)]
    X, prior = setting.GRID, setting.prior(math.inf)

    def work() -> None:
        for seed, problem in enumerate(problems):
            sizes = bkb.schedules.growing(budget)
            optimizer = bkb.BPE(X, prior, sizes, beta=setting.BETA, seed=seed, progress=False)
            setting.finish(optimizer, setting.with_noise(problem, seed))
            optimizer.recommend()

    return work


def flat_run(budget: int) -> Work:
    """The worst case on the paper's grid: a flat objective, so that every point survives."""
    X, prior = setting.GRID, setting.prior(math.inf)

    def work() -> None:
        torch.manual_seed(0)
        optimizer = bkb.BPE(X, prior, bkb.schedules.growing(budget), rkhs_norm=1.0, progress=False)
        optimizer.run(lambda rows: setting.NOISE_STD * torch.randn(len(rows)))
        if len(optimizer.active) < len(X):
            raise RuntimeError("Points were eliminated, so this run is not the worst case.")

    return work


def main() -> None:
    print(describe_machine())
    print("\n| Work | Seconds | Peak GB |\n| --- | ---: | ---: |")
    for label, prepare, size in [
        ("One round, n = 100,000, q = 1000", one_round, 100_000),
        ("One round, n = 1,000,000, q = 1000", one_round, 1_000_000),
        ("Three runs on the paper's grid, T = 100,000", paper_runs, 100_000),
        ("Three runs on the paper's grid, T = 1,000,000", paper_runs, 1_000_000),
        ("One run in which all survive, T = 100,000", flat_run, 100_000),
        ("One run in which all survive, T = 1,000,000", flat_run, 1_000_000),
    ]:
        result = measure(prepare, size)
        print(f"| {label} | {result.seconds:.3g} | {result.peak_gb:.2f} |", flush=True)


if __name__ == "__main__":
    main()
