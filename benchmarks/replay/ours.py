"""Whole runs of AutoBPE, and of GP-BUCB on the model that AutoBPE learns."""

from collections.abc import Sequence

import torch
from botorch.models import SingleTaskGP
from gpytorch.constraints import Positive
from gpytorch.likelihoods import GaussianLikelihood
from gpytorch.means import ZeroMean
from measuring import clock
from torch import Tensor

import bkbtorch as bkb
from bkbtorch._learning.features import Features, read_features
from bkbtorch._learning.fitting import fit_prior
from bkbtorch._learning.warping import Warp

from . import peers, rules
from .peers import Run
from .tasks import Task


def auto_bpe(
    task: Task, sizes: Sequence[int], seed: int, perturbation: bkb.Uncontrolled | None = None
) -> Run:
    measure = task.instrument(seed)
    opt = bkb.AutoBPE(
        task.X, sizes, categorical=task.categorical, perturbation=perturbation, seed=seed
    )
    batch, start = opt.ask(), clock(task.X.device)
    for _ in sizes[1:]:
        opt.tell(measure(batch.indices))
        batch = opt.ask()
    seconds = (clock(task.X.device) - start) / (len(sizes) - 1)
    opt.tell(measure(batch.indices))
    return Run(torch.cat([past.indices for past in opt.history]), opt.recommend().index, seconds)


def bucb_on_our_model(task: Task, sizes: Sequence[int], seed: int) -> Run:
    """The peers' first batch and rule, so that only the model differs from theirs."""
    features = read_features(task.X, list(task.categorical), task.X.device)
    measure, picks = task.instrument(seed), peers.random_rows(task, sizes[0], seed)
    values, start = measure(picks), clock(task.X.device)
    for q in sizes[1:]:
        model = _our_model(features, picks, values)
        batch = peers.next_batch(rules.gp_bucb, model, features.rows, picks, q)
        picks, values = torch.cat([picks, batch]), torch.cat([values, measure(batch)])
    seconds = (clock(task.X.device) - start) / (len(sizes) - 1)
    if task.is_exact:
        return Run(picks, int(picks[values.argmax()]), seconds)
    best = rules.top_mean(_our_model(features, picks, values), features.rows[picks], 1)
    return Run(picks, int(picks[best]), seconds)


def _our_model(features: Features, picks: Tensor, values: Tensor) -> SingleTaskGP:
    warped = Warp(values.cpu()).values  # AutoBPE fits on the CPU, whatever its device.
    prior = fit_prior(features, picks.cpu(), warped)
    likelihood = GaussianLikelihood(noise_constraint=Positive()).double()
    likelihood.noise = prior.noise_std**2
    return SingleTaskGP(
        features.rows[picks],
        warped[:, None].to(values.device),
        likelihood=likelihood,
        covar_module=prior.kernel,
        mean_module=ZeroMean(),
        outcome_transform=None,
    ).to(values.device)
