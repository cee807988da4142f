"""Time and peak memory of a robust round beside a plain one, on a 1000 by 1000 grid."""

import math
from functools import partial

import cube
import torch
from experiments import setting
from measuring import Work, measure_pair
from reporting import Report, argument_parser, count, timing_cells

import bkbtorch as bkb

PICKS = 500
# 29 neighbours, counting the point itself.
RADIUS_IN_STEPS = 3
NOISE_STD = 0.1


def one_round(
    side: int, nu: float, lengthscale: float, amplitude: float, robust: bool, device: torch.device
) -> Work:
    """Construction, which finds the neighbourhoods, then ask and tell."""
    X, ball = cube.grid(side, 2, device), bkb.Ball(RADIUS_IN_STEPS / (side - 1))
    prior = bkb.Prior(setting.prior(nu, lengthscale).kernel, NOISE_STD)

    def work() -> None:
        optimizer = (
            bkb.RobustBPE(X, prior, [PICKS], ball, beta=2.0, progress=False)
            if robust
            else bkb.BPE(X, prior, [PICKS], beta=2.0, progress=False)
        )
        signal = amplitude * (9 * optimizer.ask().X).sin().sum(dim=1)
        optimizer.tell(signal + NOISE_STD * torch.randn(PICKS, dtype=torch.float64).to(device))

    torch.manual_seed(0)
    return work


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--side", type=count, default=1000, help="of the grid (default: 1000)")
    options = parser.parse_args()
    if (side := options.side) < 2:
        parser.error("--side must be at least 2")
    report = Report(options)
    title = f"A plain and a robust round of {PICKS} picks on a {side} × {side} grid"
    for nu, lengthscale, amplitude in [(2.5, 0.1, 1), (math.inf, 0.05, 1), (math.inf, 0.01, 0)]:
        prepare = partial(one_round, side, nu, lengthscale, amplitude)
        pair = measure_pair(partial(prepare, False), partial(prepare, True), report.device, 60)
        case = {
            "Kernel": f"{setting.kernel_name(nu)}, length scale {lengthscale}",
            "Objective": "waves" if amplitude else "flat",
        }
        for method, taken in zip(("plain", "robust"), pair, strict=True):
            report.add(title, {**case, "Method": method, **timing_cells(taken, pair[0])})


if __name__ == "__main__":
    main()
