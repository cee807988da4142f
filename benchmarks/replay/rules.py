"""Other people's batch rules, for a fitted `SingleTaskGP`. They share no code with bkbtorch.

A rule returns the positions of q different rows of `choices`.
"""

import math

import torch
from botorch.acquisition import qLogNoisyExpectedImprovement
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf_discrete
from botorch.sampling.pathwise import draw_matheron_paths
from measuring import clock
from torch import Tensor

BETA = 2.0
PATIENCE_SECONDS = 120
_TILE_ROWS = 2048


class _Dense:
    """The textbook formulas, on the model's own scale. `posterior` would build n-by-n arrays."""

    def __init__(self, model: SingleTaskGP) -> None:
        self.model, (self.seen,) = model, model.train_inputs
        self.noise = float(model.likelihood.noise)
        gram = self.kernel(self.seen, self.seen) + self.noise * torch.eye(len(self.seen)).to(
            self.seen
        )
        self.factor = torch.linalg.cholesky(gram)
        residuals = model.train_targets - model.mean_module(self.seen)
        self.weights = torch.cholesky_solve(residuals[:, None], self.factor)[:, 0]

    def kernel(self, a: Tensor, b: Tensor) -> Tensor:
        matrix: Tensor = self.model.covar_module(a, b).to_dense()
        return matrix

    def mean(self, X: Tensor) -> Tensor:
        shifts = [self.kernel(tile, self.seen) @ self.weights for tile in X.split(_TILE_ROWS)]
        prior: Tensor = self.model.mean_module(X)
        return prior + torch.cat(shifts)

    def whiten(self, X: Tensor) -> Tensor:
        cross = self.kernel(self.seen, X)
        whitened: Tensor = torch.linalg.solve_triangular(self.factor, cross, upper=False)
        return whitened

    def variance(self, X: Tensor) -> Tensor:
        explained = [self.whiten(tile).square().sum(dim=0) for tile in X.split(_TILE_ROWS)]
        prior: Tensor = self.model.covar_module(X, diag=True)
        return (prior - torch.cat(explained)).clamp(min=0)


@torch.no_grad()
def survivors(model: SingleTaskGP, choices: Tensor) -> Tensor:
    """Not a batch, but the positions whose upper bound reaches the best lower bound."""
    gp = _Dense(model)
    mean, radius = gp.mean(choices), (BETA * gp.variance(choices)).sqrt()
    return (mean + radius >= (mean - radius).max()).nonzero()[:, 0]


@torch.no_grad()
def posterior_mean(model: SingleTaskGP, choices: Tensor) -> Tensor:
    return _Dense(model).mean(choices)


def top_mean(model: SingleTaskGP, choices: Tensor, q: int) -> Tensor:
    return posterior_mean(model, choices).topk(q).indices


@torch.no_grad()
def gp_bucb(model: SingleTaskGP, choices: Tensor, q: int) -> Tensor:
    """Each pick has the highest upper bound, with variances given the picks before it."""
    gp = _Dense(model)
    mean, variance = gp.mean(choices), gp.variance(choices)
    # Bounds only fall, so one below the q-th highest mean is never the highest.
    hopefuls = (mean + (BETA * variance).sqrt() >= mean.topk(q).values[-1]).nonzero()[:, 0]
    X, mean, variance = choices[hopefuls], mean[hopefuls], variance[hopefuls]
    known = len(gp.seen)
    rows = X.new_empty((known + q, len(X)))
    rows[:known] = torch.cat([gp.whiten(tile) for tile in X.split(_TILE_ROWS)], dim=1)
    picks = []
    for step in range(known, known + q):
        pick = int((mean + (BETA * variance).sqrt()).argmax())
        column = gp.kernel(X[pick, None], X)[0] - rows[:step, pick] @ rows[:step]
        rows[step] = column / math.sqrt(variance[pick] + gp.noise)
        variance = (variance - rows[step].square()).clamp(min=0)
        mean[pick] = -math.inf
        picks.append(pick)
    return hopefuls[picks]


@torch.no_grad()
def thompson(model: SingleTaskGP, choices: Tensor, q: int) -> Tensor:
    """The best free row of each of q posterior draws, from BoTorch's pathwise sampler."""
    paths = draw_matheron_paths(model, torch.Size([q]))
    draws = torch.cat([paths(tile) for tile in choices.split(_TILE_ROWS)], dim=1)
    picks = []
    for draw in draws:
        picks.append(int(draw.argmax()))
        draws[:, picks[-1]] = -math.inf
    return torch.tensor(picks, device=choices.device)


def noisy_improvement(model: SingleTaskGP, choices: Tensor, q: int) -> Tensor:
    """Raises TimeoutError once its pace shows that the batch would take too long."""
    function = qLogNoisyExpectedImprovement(model, model.train_inputs[0])
    start, scored = clock(choices.device), 0

    def check_pace(_: object, __: object, scores: Tensor) -> None:
        nonlocal scored
        scored += len(scores)
        elapsed = clock(choices.device) - start
        if elapsed > 5 and elapsed / scored * q * len(choices) > PATIENCE_SECONDS:
            raise TimeoutError

    function.register_forward_hook(check_pace)
    rows, _ = optimize_acqf_discrete(function, q, choices, max_batch_size=256)
    return torch.cdist(rows, choices, p=1).argmin(dim=1)
