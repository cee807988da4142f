"""Time and peak memory of BPE with a million candidates, and with a million readings."""

import cube
import torch
from gpytorch.kernels import RBFKernel
from measuring import Work, describe_machine, measure
from torch import Tensor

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
    side, X, prior = _paper_problem()

    def work() -> None:
        for seed in range(3):
            torch.manual_seed(seed)
            truth = _draw_on_grid(side, lengthscale=2.0)
            sizes = bkb.schedules.growing(budget)
            optimizer = bkb.BPE(X, prior, sizes, beta=2.0, seed=seed, progress=False)
            while not optimizer.done:
                signal = truth[optimizer.ask().indices]
                optimizer.tell(signal + 0.02 * torch.randn_like(signal))
            optimizer.recommend()

    return work


def flat_run(budget: int) -> Work:
    """The worst case on the paper's grid: a flat objective, so that every point survives."""
    _, X, prior = _paper_problem()

    def work() -> None:
        torch.manual_seed(0)
        optimizer = bkb.BPE(X, prior, bkb.schedules.growing(budget), rkhs_norm=1.0, progress=False)
        optimizer.run(lambda rows: 0.02 * torch.randn(len(rows)))
        if len(optimizer.active) < len(X):
            raise RuntimeError("Points were eliminated, so this run is not the worst case.")

    return work


def _paper_problem() -> tuple[Tensor, Tensor, bkb.Prior]:
    side = torch.linspace(-5, 5, 50, dtype=torch.float64)
    kernel = RBFKernel().double()
    kernel.lengthscale = 0.5
    return side, torch.cartesian_prod(side, side), bkb.Prior(kernel, noise_std=0.02)


def _draw_on_grid(side: Tensor, lengthscale: float) -> Tensor:
    """The SE kernel factorises over the two axes, so a draw needs only one axis's square root."""
    gram = (-0.5 * ((side[:, None] - side) / lengthscale) ** 2).exp()
    root = torch.linalg.cholesky(gram + 1e-10 * torch.eye(len(side), dtype=side.dtype))
    draw: Tensor = root @ torch.randn_like(gram) @ root.T
    return draw.flatten()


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
