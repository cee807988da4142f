"""How regret grows with the budget, and how it falls with the number of rounds."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from reporting import Report

import bkbtorch as bkb
from bkbtorch.problems import Problem
from experiments import setting
from experiments.averages import mean_and_error

BUDGETS = (1000, 4000, 16_000, 64_000)
LENGTHSCALE = 0.2
NOISE_STD = 0.1
RKHS_NORM = 1.0
# A bump is 2ε high, and none can be higher than the norm.
EPSILONS = tuple(0.45 / 2 ** (step / 2) for step in range(16))
FINALISTS = 5
TRIALS = 8
BUDGET_FOR_ROUNDS = 16_000

Play = Callable[[Problem, int], float]


def run_slopes(report: Report, functions: int) -> None:
    title = f"Mean regret against T, over {functions} functions"
    for nu in (math.inf, 1.5):
        typical = _typical_functions(nu, functions)
        for name, rounds in [("growing", None), ("B = 2", 2)]:
            plays = [_fixed(_schedule(budget, rounds, nu), report.device) for budget in BUDGETS]
            exponent = bkb.theory.regret_exponent(rounds, dim=1, nu=nu)
            for kind, regrets in [
                ("typical", [_regrets(play, typical) for play in plays]),
                ("hardest", [_on_hardest_needles(play, nu, functions)[0] for play in plays]),
            ]:
                case = {"Kernel": setting.kernel_name(nu), "Functions": kind, "Schedule": name}
                means = {
                    f"T = {budget:,}": float(regret.mean())
                    for budget, regret in zip(BUDGETS, regrets, strict=True)
                }
                report.add(title, {**case, **means, "Slope": _slope(regrets), "Theory": exponent})


def run_rounds(report: Report, functions: int) -> None:
    budget, nu = BUDGET_FOR_ROUNDS, 1.5
    title = f"Regret against B on the hardest needles, over {functions} functions at T = {budget:,}"
    for rounds in range(1, 7):
        sizes, cells = _schedule(budget, rounds, nu), dict[str, Any](B=rounds)
        for name, rule in [("Fixed", _fixed), ("Adaptive", _adaptive)]:
            regrets, epsilon = _on_hardest_needles(rule(sizes, report.device), nu, functions)
            cells |= {f"{name} sizes": mean_and_error(regrets), f"{name} ε": epsilon}
        rate, first = (bkb.theory.lower_bound_rate(budget, B, dim=1, nu=nu) for B in (rounds, 1))
        report.add(title, {**cells, "Fixed rate ÷ that of B = 1": rate / first})


def run_bounds(report: Report, functions: int) -> None:
    title = f"The explicit bound beside the highest regret on {functions} typical functions"
    for nu in (math.inf, 1.5):
        problems = _typical_functions(nu, functions)
        X, prior = problems[0].X.to(report.device), _prior(nu)
        for budget in (BUDGETS[0], BUDGETS[-1]):
            sizes = bkb.schedules.growing(budget)
            beta = bkb.theory.beta(RKHS_NORM, candidates=len(X), rounds=len(sizes))
            cells = {
                "Kernel": setting.kernel_name(nu),
                "T": budget,
                "Highest regret": float(_regrets(_fixed(sizes, report.device), problems).max()),
                "Bound": bkb.theory.regret_bound(X, prior, sizes, beta=beta).total,
                "2ΨT": 2 * RKHS_NORM * budget,
            }
            report.add(title, cells)


def _prior(nu: float) -> bkb.Prior:
    return bkb.Prior(setting.prior(nu, LENGTHSCALE).kernel, NOISE_STD)


def _typical_functions(nu: float, count: int) -> list[Problem]:
    X, prior = bkb.domains.grid(0, 1, 200), _prior(nu)
    return [bkb.problems.rkhs_function(X, prior, RKHS_NORM, seed=seed) for seed in range(count)]


def _on_hardest_needles(play: Play, nu: float, count: int) -> tuple[NDArray[np.float64], float]:
    """Trial runs choose ε, and fresh ones measure it, so that the choice inflates no mean."""

    def regrets(epsilon: float, seeds: range) -> NDArray[np.float64]:
        needles = bkb.problems.needles(
            epsilon, nu=nu, lengthscale=LENGTHSCALE, rkhs_norm=RKHS_NORM, noise_std=NOISE_STD
        )
        cells = np.random.default_rng(seeds.start).integers(len(needles), size=len(seeds))
        return np.array([play(needles[i], seed) for i, seed in zip(cells, seeds, strict=True)])

    trials = range(count, count + TRIALS)
    finalists = sorted(EPSILONS, key=lambda epsilon: regrets(epsilon, trials[:2]).mean())
    epsilon = max(finalists[-FINALISTS:], key=lambda epsilon: regrets(epsilon, trials).mean())
    return regrets(epsilon, range(count)), epsilon


def _regrets(play: Play, problems: Sequence[Problem]) -> NDArray[np.float64]:
    return np.array([play(problem, seed) for seed, problem in enumerate(problems)])


def _schedule(budget: int, rounds: int | None, nu: float) -> tuple[int, ...]:
    if rounds is None:
        return bkb.schedules.growing(budget)
    with warnings.catch_warnings(action="error"):  # A fallback would not be the paper's rule.
        return bkb.schedules.fixed_rounds(budget, rounds, dim=1, nu=nu)


def _optimizer(
    problem: Problem, sizes: tuple[int, ...], seed: int, device: torch.device
) -> bkb.BPE:
    assert problem.prior is not None
    return bkb.BPE(problem.X, problem.prior, sizes, rkhs_norm=RKHS_NORM, seed=seed, device=device)


def _fixed(sizes: tuple[int, ...], device: torch.device) -> Play:
    def play(problem: Problem, seed: int) -> float:
        optimizer = _optimizer(problem, sizes, seed, device)
        history = setting.finish(optimizer, setting.with_noise(problem, seed))
        return float(problem.cumulative_regret(history)[-1])

    return play


def _adaptive(sizes: tuple[int, ...], device: torch.device) -> Play:
    """As many rounds, each scaled by twice the share of candidates that survived the last."""

    def play(problem: Problem, seed: int) -> float:
        optimizer, noisy = (
            _optimizer(problem, sizes, seed, device),
            setting.with_noise(problem, seed),
        )
        factor = 1.0
        for size in sizes[:-1]:
            before = len(optimizer.active)
            most = optimizer.remaining * 3 // 4  # So that every later round still has picks.
            batch = optimizer.ask(min(math.ceil(factor * size), most))
            optimizer.tell(noisy.observe(batch.indices))
            factor = 2 * len(optimizer.active) / before
        return float(problem.cumulative_regret(setting.finish(optimizer, noisy))[-1])

    return play


def _slope(regrets: list[NDArray[np.float64]]) -> dict[str, Any]:
    """Of log mean regret on log T, with its standard error from resampling the functions."""
    table = np.array(regrets)
    count = table.shape[1]
    resamples = np.random.default_rng(0).integers(count, size=(1000, count))
    slope = np.polyfit(np.log(BUDGETS), np.log(table.mean(axis=1)), 1)[0]
    slopes = np.polyfit(np.log(BUDGETS), np.log(table[:, resamples].mean(axis=2)), 1)[0]
    error = float(slopes.std())
    return {"text": f"{slope:.2f} ± {error:.2f}", "slope": float(slope), "error": error}
