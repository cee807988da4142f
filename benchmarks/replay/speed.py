"""The time to choose 96 of 150,000 categorical rows, fit included."""

from functools import partial

import torch
from measuring import Work, measure
from reporting import Report, timing_cells

import bkbtorch as bkb

from . import peers, rules
from .tasks import Task

ROWS, LEVELS, COLUMNS, BATCH = 150_000, 20, 4, 96


def library() -> Task:
    """Like a protein library: most variants are dead, and neighbouring sites interact."""
    stream = torch.Generator().manual_seed(0)
    X = torch.cartesian_prod(*[torch.arange(LEVELS)] * COLUMNS)
    X = X[torch.randperm(len(X), generator=stream)[:ROWS]]
    singles = torch.randn(COLUMNS, LEVELS, generator=stream)
    pairs = torch.randn(COLUMNS, LEVELS, LEVELS, generator=stream) / 2
    sites = torch.arange(COLUMNS)
    energy = (singles[sites, X] + pairs[sites, X, X.roll(1, dims=1)]).sum(dim=1)
    return Task(X.double(), tuple(range(COLUMNS)), (energy - 4).sigmoid().double()[:, None], 0.01)


def prepare(method: str, results: int, device: torch.device) -> Work:
    task = library().to(device)
    picks = peers.random_rows(task, results, seed=0)
    values = task.instrument(seed=0)(picks)

    def auto_bpe() -> object:
        opt = bkb.AutoBPE(task.X, [BATCH, BATCH], categorical=task.categorical)
        opt.observe(picks, values)
        return opt.ask()

    if method == "AutoBPE":
        return auto_bpe
    X, rule = task.one_hot, {"Thompson": rules.thompson, "GP-BUCB": rules.gp_bucb}[method]
    return lambda: peers.next_batch(rule, peers.default_model(X[picks], values), X, picks, BATCH)


def run(report: Report) -> None:
    cases = [
        ("AutoBPE", 288),
        ("Thompson", 288),
        ("GP-BUCB", 288),
        ("AutoBPE", 2000),
        ("AutoBPE", 10_000),
    ]
    for method, results in cases:
        cells = timing_cells(measure(partial(prepare, method, results), report.device))
        report.add(f"{BATCH} of {ROWS:,} rows", {"Results": results, "Method": method, **cells})
