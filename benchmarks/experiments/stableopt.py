"""StableOpt (Bogunovic, Scarlett, Jegelka and Cevher, 2018): robust, and one reading at a time."""

import math

import torch
from torch import Tensor

import bkbtorch as bkb


def stableopt(
    problem: bkb.problems.Problem,
    prior: bkb.Prior,
    radius: float,
    budget: int,
    beta: float,
    device: torch.device | str = "cpu",
) -> tuple[Tensor, int]:
    """The centre chosen at each step, and the one to report.

    Each step takes the centre of highest min UCB, and measures its neighbour of least LCB. The
    report is the centre whose min LCB was highest when it was chosen.
    """
    X = problem.X.to(device)
    K = prior.kernel.to(device)(X).to_dense()
    neighbours = _neighbours(X, radius)
    factor = K.new_empty((budget, len(X)))
    mean = torch.zeros_like(K[0]) + (prior.mean(X) if callable(prior.mean) else prior.mean)
    variance = K.diagonal().clone()
    centers, lowers = [], []
    for step in range(budget):
        width = (beta * variance.clamp(min=0)).sqrt()
        center = int((mean + width).take(neighbours).amin(dim=1).argmax())
        lower, position = (mean - width)[neighbours[center]].min(dim=0)
        pick = int(neighbours[center, position])
        centers.append(center)
        lowers.append(float(lower))

        scale = math.sqrt(max(float(variance[pick]), 0) + prior.noise_std**2)
        factor[step] = (K[pick] - factor[:step, pick] @ factor[:step]) / scale
        mean += factor[step] * (float(problem.observe(pick)) - mean[pick]) / scale
        variance -= factor[step].square()
    return torch.tensor(centers), centers[lowers.index(max(lowers))]


def _neighbours(X: Tensor, radius: float) -> Tensor:
    """(n, k) rows within the radius. A short list is padded with its own centre."""
    distances = torch.cdist(X, X)
    nearest = distances.topk(int((distances <= radius).sum(dim=1).max()), largest=False)
    centers = torch.arange(len(X), device=X.device)[:, None]
    return torch.where(nearest.values <= radius, nearest.indices, centers)
