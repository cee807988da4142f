"""The paper's three tables: cumulative regret under the original and the growing schedules."""

import math

import numpy as np
import torch
from reporting import Report

import bkbtorch as bkb
from experiments import setting
from experiments.averages import mean_and_error

TIMES = np.array([200, 400, 600, 800, 1000])
# As printed by Ma, Chen and Scarlett, for each nu and a. None is their "Orig".
PRINTED: dict[float, dict[float | None, tuple[float, ...]]] = {
    math.inf: {
        None: (114.69, 140.67, 164.22, 181.67, 197.91),
        0.52: (137.54, 160.83, 182.23, 196.4, 210.57),
        0.6: (118.99, 132.6, 141.08, 148.74, 154.76),
        0.65: (111.08, 127.25, 139.05, 148.69, 158.05),
    },
    1.5: {
        None: (255.09, 344.66, 428.34, 471.35, 505.8),
        0.31: (367.95, 471.04, 574.1, 630.37, 677.65),
        0.4: (254.45, 344.24, 384.13, 424.07, 464.1),
        0.5: (254.31, 334.58, 409.87, 443.63, 469.56),
    },
    2.5: {
        None: (210.2, 260.35, 305.59, 317.21, 321.77),
        0.36: (226.77, 246.05, 256.91, 260.48, 264.06),
        0.4: (192.91, 218.55, 220.44, 222.34, 224.23),
        0.5: (222.34, 261.57, 294.47, 304.41, 310.01),
    },
}


def run(report: Report, functions: int) -> None:
    for nu, printed in PRINTED.items():
        problems = [setting.drawn_function(nu, seed) for seed in range(functions)]
        title = f"{setting.kernel_name(nu)}: mean regret over {functions} functions (printed value)"
        for a, theirs in printed.items():
            budget = setting.BUDGET
            sizes = bkb.schedules.growing(budget, a) if a else bkb.schedules.square_root(budget)
            ours = np.array(
                [
                    _regret(problem, nu, sizes, seed, report.device)
                    for seed, problem in enumerate(problems)
                ]
            )
            cells = {
                f"T = {time}": mean_and_error(regrets, printed=value)
                for time, regrets, value in zip(TIMES, ours.T, theirs, strict=True)
            }
            if a is None:
                original, gap, wins = ours[:, -1], None, None
            else:
                gaps, their_gap = ours[:, -1] - original, theirs[-1] - printed[None][-1]
                gap = mean_and_error(gaps, sign="+", printed=their_gap)
                wins = {"text": f"{(gaps < 0).mean():.0%}", "share": float((gaps < 0).mean())}
            schedule = {"Schedule": f"a = {a}" if a else "Orig", "B": len(sizes)}
            report.add(title, {**schedule, **cells, "Less Orig, paired": gap, "Beats Orig": wins})


def _regret(
    problem: bkb.problems.Problem,
    nu: float,
    sizes: tuple[int, ...],
    seed: int,
    device: torch.device,
) -> list[float]:
    optimizer = bkb.BPE(
        problem.X, setting.prior(nu), sizes, beta=setting.BETA, seed=seed, device=device
    )
    history = setting.finish(optimizer, setting.with_noise(problem, seed))
    return problem.cumulative_regret(history)[TIMES - 1].tolist()
