"""The time to choose 96 of 150,000 categorical rows, fit included."""

from collections.abc import Callable

import torch
from measuring import measure

import bkbtorch as bkb

from . import peers, rules
from .report import print_table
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


def prepare(method: str, results: int) -> Callable[[], object]:
    task = library()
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


def report() -> None:
    cases = [
        ("AutoBPE", 288),
        ("Thompson", 288),
        ("GP-BUCB", 288),
        ("AutoBPE", 2000),
        ("AutoBPE", 10_000),
    ]
    rows = []
    for method, results in cases:
        taken = measure(prepare, method, results)
        rows.append([f"{results:,}", method, f"{taken.seconds:.3g}", f"{taken.peak_gb:.2f}"])
    print_table(f"{BATCH} of {ROWS:,} rows", ["Results", "Method", "Seconds", "Peak GB"], rows)
