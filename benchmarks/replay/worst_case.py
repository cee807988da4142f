"""Conditions that work for every aryl halide: AutoBPE, and the same budget spent at random."""

from pathlib import Path

import torch
from reporting import Report

import bkbtorch as bkb

from . import ours, peers, rules, tasks
from .playing import SCHEDULES
from .scores import summarise

ARYL_HALIDE = 0
METHODS = ("AutoBPE", "Random, our model", "Random, default model")


def run(report: Report, data: Path, seeds: int) -> None:
    task = tasks.load("Buchwald-Hartwig", data, report.device)
    perturbation = bkb.Uncontrolled(ARYL_HALIDE)
    conditions = task.X[:, ARYL_HALIDE + 1 :].unique(dim=0, return_inverse=True)[1]

    def worst_cases(values: torch.Tensor) -> torch.Tensor:
        return values.scatter_reduce(0, conditions, values, "amin", include_self=False)[conditions]

    def recommendations(sizes: tuple[int, ...], seed: int) -> list[int]:
        picks = peers.random_rows(task, sum(sizes), seed)
        values = task.instrument(seed)(picks)
        reader = bkb.AutoBPE(task.X, [1], categorical=task.categorical, perturbation=perturbation)
        reader.observe(picks, values)
        default = peers.default_model(task.one_hot[picks], values)
        return [
            ours.auto_bpe(task, sizes, seed, perturbation).recommended,
            reader.recommend().index,
            int(worst_cases(rules.posterior_mean(default, task.one_hot)).argmax()),
        ]

    truth = worst_cases(task.truth).cpu()
    for schedule, sizes in SCHEDULES.items():
        found = truth[torch.tensor([recommendations(sizes, seed) for seed in range(seeds)])]
        cells = dict(zip(METHODS, map(summarise, found.T.tolist()), strict=True))
        report.add(
            "True worst-case yield of the recommended conditions",
            {"Batches": schedule, **cells, "Best possible": float(truth.max())},
        )
