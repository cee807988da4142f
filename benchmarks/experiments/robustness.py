"""ξ-regret of robust-BPE, refined and not, beside plain BPE and StableOpt."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from reporting import Report
from torch import Tensor

import bkbtorch as bkb
from bkbtorch.problems import Problem
from experiments import setting
from experiments.averages import mean_and_error
from experiments.stableopt import stableopt

SIZES = bkb.schedules.growing(setting.BUDGET)
# StableOpt can settle on a wrong centre with the paper's narrow bounds, so all get wider ones too.
BETAS = (setting.BETA, 9.0)

Method = Callable[[Problem, bkb.Prior, float, float, int, torch.device], tuple[Tensor, int]]


def run(report: Report, functions: int) -> None:
    draws = [setting.drawn_function(math.inf, seed) for seed in range(functions)]
    spike = bkb.problems.spike_and_plateau()
    assert spike.prior is not None
    for label, problems, prior, radius in [
        ("Draws, short model", draws, setting.prior(math.inf), 1.0),
        ("Draws, true prior", draws, setting.prior(math.inf, setting.TRUE_LENGTHSCALE), 1.0),
        ("Spike and plateau", [spike] * functions, spike.prior, 0.055),
    ]:
        for beta in BETAS:
            _compare(report, f"{label}, β = {beta:g}", problems, prior, radius, beta)


def _compare(
    report: Report,
    label: str,
    problems: list[Problem],
    prior: bkb.Prior,
    radius: float,
    beta: float,
) -> None:
    methods: dict[str, Method] = {
        "Robust-BPE, refined": partial(_batched, refine=True),
        "Robust-BPE, unrefined": partial(_batched, refine=False),
        "BPE": partial(_batched, refine=None),
        "StableOpt": _sequential,
    }
    title = f"ξ-regret at T = {setting.BUDGET}, over {len(problems)} functions or noise seeds"
    refined = None
    for name, method in methods.items():
        results = []
        for seed, problem in enumerate(problems):
            noisy = setting.with_noise(problem, seed)
            centers, best = method(noisy, prior, radius, beta, seed, report.device)
            ball = bkb.Ball(radius)
            results.append([problem.regret(centers, ball).sum(), problem.simple_regret(best, ball)])
        cumulative, simple = np.array(results).T
        gap = None if refined is None else mean_and_error(cumulative - refined, 1, sign="+")
        cells = {
            "Problem": label,
            "Method": name,
            "Cumulative": mean_and_error(cumulative, 1),
            "Less refined, paired": gap,
            "Simple": mean_and_error(simple, 3),
        }
        report.add(title, cells)
        if refined is None:
            refined = cumulative


def _batched(
    problem: Problem,
    prior: bkb.Prior,
    radius: float,
    beta: float,
    seed: int,
    device: torch.device,
    *,
    refine: bool | None,
) -> tuple[Tensor, int]:
    """Plain BPE if `refine` is None."""
    X = problem.X.to(device)
    optimizer = (
        bkb.BPE(X, prior, SIZES, beta=beta, seed=seed)
        if refine is None
        else bkb.RobustBPE(X, prior, SIZES, bkb.Ball(radius), refine=refine, beta=beta, seed=seed)
    )
    centers = torch.cat([past.centers for past in setting.finish(optimizer, problem)])
    return centers, optimizer.recommend().index


def _sequential(
    problem: Problem, prior: bkb.Prior, radius: float, beta: float, _: int, device: torch.device
) -> tuple[Tensor, int]:
    return stableopt(problem, prior, radius, setting.BUDGET, beta, device)
