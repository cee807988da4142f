"""ξ-regret of robust-BPE, refined and not, beside plain BPE and StableOpt."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor

import bkbtorch as bkb
from bkbtorch.problems import Problem
from experiments import setting
from experiments.report import mean_and_error, print_row, start_table
from experiments.stableopt import stableopt

SIZES = bkb.schedules.growing(setting.BUDGET)
# StableOpt can settle on a wrong centre with the paper's narrow bounds, so all get wider ones too.
BETAS = (setting.BETA, 9.0)

Method = Callable[[Problem, bkb.Prior, float, float, int], tuple[Tensor, int]]


def run(functions: int) -> None:
    draws = [setting.drawn_function(math.inf, seed) for seed in range(functions)]
    spike = bkb.problems.spike_and_plateau()
    assert spike.prior is not None
    start_table(
        f"ξ-regret at T = {setting.BUDGET}, over {functions} functions or noise seeds",
        *("Problem", "Method", "Cumulative", "Less refined, paired", "Simple"),
        text_columns=2,
    )
    for label, problems, prior, radius in [
        ("Draws, short model", draws, setting.prior(math.inf), 1.0),
        ("Draws, true prior", draws, setting.prior(math.inf, setting.TRUE_LENGTHSCALE), 1.0),
        ("Spike and plateau", [spike] * functions, spike.prior, 0.055),
    ]:
        for beta in BETAS:
            _compare(f"{label}, β = {beta:g}", problems, prior, radius, beta)


def _compare(
    label: str, problems: list[Problem], prior: bkb.Prior, radius: float, beta: float
) -> None:
    methods: dict[str, Method] = {
        "Robust-BPE, refined": partial(_batched, refine=True),
        "Robust-BPE, unrefined": partial(_batched, refine=False),
        "BPE": partial(_batched, refine=None),
        "StableOpt": _sequential,
    }
    refined = None
    for name, method in methods.items():
        results = []
        for seed, problem in enumerate(problems):
            centers, best = method(setting.with_noise(problem, seed), prior, radius, beta, seed)
            ball = bkb.Ball(radius)
            results.append([problem.regret(centers, ball).sum(), problem.simple_regret(best, ball)])
        cumulative, simple = np.array(results).T
        gap = "" if refined is None else mean_and_error(cumulative - refined, 1, sign="+")
        print_row(label, name, mean_and_error(cumulative, 1), gap, mean_and_error(simple, 3))
        if refined is None:
            refined, label = cumulative, ""


def _batched(
    problem: Problem,
    prior: bkb.Prior,
    radius: float,
    beta: float,
    seed: int,
    *,
    refine: bool | None,
) -> tuple[Tensor, int]:
    """Plain BPE if `refine` is None."""
    X = problem.X
    optimizer = (
        bkb.BPE(X, prior, SIZES, beta=beta, seed=seed)
        if refine is None
        else bkb.RobustBPE(X, prior, SIZES, bkb.Ball(radius), refine=refine, beta=beta, seed=seed)
    )
    centers = torch.cat([past.centers for past in setting.finish(optimizer, problem)])
    return centers, optimizer.recommend().index


def _sequential(
    problem: Problem, prior: bkb.Prior, radius: float, beta: float, _: int
) -> tuple[Tensor, int]:
    return stableopt(problem, prior, radius, setting.BUDGET, beta)
