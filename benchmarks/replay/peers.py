"""Whole runs of the peers on BoTorch's default model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import torch
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from gpytorch.mlls import ExactMarginalLogLikelihood
from measuring import clock
from torch import Tensor

import bkbtorch as bkb

from . import rules
from .tasks import Task

Rule = Callable[[SingleTaskGP, Tensor, int], Tensor]


@dataclass(frozen=True)
class Run:
    """All picks in order, the recommended row, and the seconds for a batch after the first."""

    picks: Tensor
    recommended: int
    seconds: float


def default_model(X: Tensor, values: Tensor) -> SingleTaskGP:
    model = SingleTaskGP(X, values[:, None])
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    return model


def random_rows(task: Task, count: int, seed: int) -> Tensor:
    order = torch.randperm(len(task.X), generator=torch.Generator().manual_seed(seed))
    return order[:count].to(task.X.device)


def next_batch(rule: Rule, model: SingleTaskGP, X: Tensor, picks: Tensor, q: int) -> Tensor:
    free = X.new_ones(len(X), dtype=torch.bool).index_fill_(0, picks, False).nonzero()[:, 0]
    return free[rule(model, X[free], q)]


@lru_cache(maxsize=1)
def first_fit(task: Task, size: int, seed: int) -> tuple[SingleTaskGP, float]:
    """The model of the random batch that all peers start from, and the seconds that it took."""
    picks, start = random_rows(task, size, seed), clock(task.X.device)
    model = default_model(task.one_hot[picks], task.instrument(seed)(picks))
    return model, clock(task.X.device) - start


def best_measured(task: Task, picks: Tensor, values: Tensor) -> int:
    """The best reading or, under noise, the measured row of highest posterior mean."""
    if task.is_exact:
        return int(picks[values.argmax()])
    X = task.one_hot[picks]
    return int(picks[rules.top_mean(default_model(X, values), X, 1)])


def refitting(rule: Rule, task: Task, sizes: Sequence[int], seed: int) -> Run:
    """A random first batch, and then a fit on all results before each later one."""
    X, measure, picks = task.one_hot, task.instrument(seed), random_rows(task, sizes[0], seed)
    values, (model, seconds) = measure(picks), first_fit(task, sizes[0], seed)
    for q in sizes[1:]:
        start = clock(task.X.device)
        if len(picks) > sizes[0]:
            model = default_model(X[picks], values)
        batch = next_batch(rule, model, X, picks, q)
        seconds += clock(task.X.device) - start
        picks, values = torch.cat([picks, batch]), torch.cat([values, measure(batch)])
    return Run(picks, best_measured(task, picks, values), seconds / (len(sizes) - 1))


def at_random(task: Task, sizes: Sequence[int], seed: int) -> Run:
    picks = random_rows(task, sum(sizes), seed)
    return Run(picks, best_measured(task, picks, task.instrument(seed)(picks)), 0.0)


def papers_bpe(task: Task, sizes: Sequence[int], seed: int) -> Run:
    """The paper needs a prior, so a random first batch fits one and makes the first cut."""
    X, measure = task.one_hot, task.instrument(seed)
    first = random_rows(task, sizes[0], seed)
    measure(first)
    (model, fitting), start = first_fit(task, sizes[0], seed), clock(task.X.device)
    kept = rules.survivors(model, X)
    opt = bkb.BPE(X[kept], bkb.Prior.from_model(model), sizes[1:], beta=rules.BETA, seed=seed)
    while not opt.done:
        opt.tell(measure(kept[opt.ask().indices]))
    seconds = (fitting + clock(task.X.device) - start) / (len(sizes) - 1)
    picks = torch.cat([first, *(kept[past.indices] for past in opt.history)])
    return Run(picks, int(kept[opt.recommend().index]), seconds)
