"""Time and peak memory of a robust round beside a plain one, on a 1000 by 1000 grid."""

import math

import torch
from experiments import setting
from experiments.report import print_row, start_table
from measuring import Work, describe_machine, measure

import bkbtorch as bkb

SIDE = 1000
# Three steps of the grid: 29 neighbours, counting the point itself.
RADIUS = 3 / (SIDE - 1)
NOISE_STD = 0.1


def one_round(robust: bool, nu: float, lengthscale: float, amplitude: float) -> Work:
    """Construction, which finds the neighbourhoods, then ask and tell."""
    X = bkb.domains.grid([0, 0], [1, 1], SIDE)
    prior = bkb.Prior(setting.prior(nu, lengthscale).kernel, NOISE_STD)

    def work() -> None:
        optimizer = (
            bkb.RobustBPE(X, prior, [500], bkb.Ball(RADIUS), beta=2.0, progress=False)
            if robust
            else bkb.BPE(X, prior, [500], beta=2.0, progress=False)
        )
        signal = amplitude * (9 * optimizer.ask().X).sin().sum(dim=1)
        optimizer.tell(signal + NOISE_STD * torch.randn_like(signal))

    torch.manual_seed(0)
    return work


def main() -> None:
    print(describe_machine())
    start_table(
        "One round of 500 picks",
        *("Kernel", "Objective", "Plain s", "Robust s", "Ratio", "Plain GB", "Robust GB"),
        text_columns=2,
    )
    for nu, lengthscale, amplitude in [(2.5, 0.1, 1), (math.inf, 0.05, 1), (math.inf, 0.01, 0)]:
        plain, robust = (
            measure(one_round, is_robust, nu, lengthscale, amplitude, patience=60)
            for is_robust in (False, True)
        )
        print_row(
            f"{setting.kernel_name(nu)}, length scale {lengthscale}",
            "waves" if amplitude else "flat",
            *(f"{plain.seconds:.1f}", f"{robust.seconds:.1f}"),
            *(f"{x:.2f}" for x in (robust.seconds / plain.seconds, plain.peak_gb, robust.peak_gb)),
        )


if __name__ == "__main__":
    main()
