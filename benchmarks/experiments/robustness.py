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

Method = Callable[[Problem, bkb.Prior, float, int], tuple[Tensor, int]]


def run(functions: int) -> None:
    start_table(
        f"ξ-regret at T = {setting.BUDGET}, over {functions} functions or noise seeds",
        *("Problem", "Method", "Rounds", "Cumulative", "Less refined, paired", "Simple"),
        text_columns=2,
    )
    draws = [setting.drawn_function(math.inf, seed) for seed in range(functions)]
    _compare("Draws, model length scale 0.5", draws, setting.prior(math.inf), 1.0)
    _compare("Draws, true prior", draws, setting.prior(math.inf, setting.TRUE_LENGTHSCALE), 1.0)
    spike = bkb.problems.spike_and_plateau()
    assert spike.prior is not None
    _compare("Spike and plateau", [spike] * functions, spike.prior, 0.055)


def _compare(label: str, problems: list[Problem], prior: bkb.Prior, radius: float) -> None:
    methods: list[tuple[str, int, Method]] = [
        ("Robust-BPE, refined", len(SIZES), partial(_batched, refine=True)),
        ("Robust-BPE, unrefined", len(SIZES), partial(_batched, refine=False)),
        ("BPE", len(SIZES), partial(_batched, refine=None)),
        ("StableOpt", setting.BUDGET, _sequential),
    ]
    refined = None
    for name, rounds, method in methods:
        results = []
        for seed, problem in enumerate(problems):
            centers, best = method(setting.with_noise(problem, seed), prior, radius, seed)
            ball = bkb.Ball(radius)
            results.append([problem.regret(centers, ball).sum(), problem.simple_regret(best, ball)])
        cumulative, simple = np.array(results).T
        gap = "" if refined is None else mean_and_error(cumulative - refined, 1, sign="+")
        print_row(
            label, name, rounds, mean_and_error(cumulative, 1), gap, mean_and_error(simple, 4)
        )
        if refined is None:
            refined, label = cumulative, ""


def _batched(
    problem: Problem, prior: bkb.Prior, radius: float, seed: int, *, refine: bool | None
) -> tuple[Tensor, int]:
    """Plain BPE if `refine` is None."""
    X, beta = problem.X, setting.BETA
    optimizer = (
        bkb.BPE(X, prior, SIZES, beta=beta, seed=seed)
        if refine is None
        else bkb.RobustBPE(X, prior, SIZES, bkb.Ball(radius), refine=refine, beta=beta, seed=seed)
    )
    centers = torch.cat([past.centers for past in setting.finish(optimizer, problem)])
    return centers, optimizer.recommend().index


def _sequential(problem: Problem, prior: bkb.Prior, radius: float, _: int) -> tuple[Tensor, int]:
    return stableopt(problem, prior, radius, setting.BUDGET, setting.BETA)
