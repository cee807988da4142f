"""A batch for when the results do not yet say where to look."""

import torch
from torch import Tensor

from bkbtorch._engine.bounds import condition
from bkbtorch._gp.domain import Domain
from bkbtorch._gp.prior import Prior
from bkbtorch._learning.features import Features
from bkbtorch._learning.kernel import TableKernel
from bkbtorch._random import generator

_SAMPLE_ROWS = 1024
# A larger batch covers the table well enough by chance.
_MOST_DESIGNED = 256
# With more noise, the best design would crowd onto a few spots.
_NOISE_STD = 0.03


def spread_out(features: Features, free: Tensor, measured: Tensor, size: int, seed: int) -> Tensor:
    """`size` of the `free` rows, each lowering the total variance of a random sample the most.

    Picks of the highest variance would go to the corners, and miss a peak in the middle. Rows
    repeat only once all are used. All indices are on the CPU.
    """
    order = free[torch.randperm(len(free), generator=generator(seed, "spread"), device="cpu")]
    sample, recent = order[:_SAMPLE_ROWS], measured[-_SAMPLE_ROWS:]
    rows = features.rows[torch.cat([recent, sample]).to(features.rows.device)].cpu()
    domain = Domain(rows, Prior(TableKernel(features), _NOISE_STD), rows.device)
    known, unknown = domain.all_indices().split_with_sizes([len(recent), len(sample)])
    posterior, _ = condition(domain, known, known.double())
    count = min(size, len(sample), _MOST_DESIGNED)
    designed = _most_informative(posterior.covariance(unknown), domain.noise, count)
    others = torch.ones_like(order, dtype=torch.bool).index_fill_(0, designed, False)
    order = torch.cat([order[designed], order[others]])
    return order[torch.arange(size, device="cpu") % len(order)]


def _most_informative(covariance: Tensor, noise: float, count: int) -> Tensor:
    picks = [0]  # At random, so that seeds differ even where the sample is the whole table.
    while len(picks) < count:
        column = covariance[picks[-1]].clone()
        covariance.addr_(column, column, alpha=-1 / float(column[picks[-1]] + noise))
        gains = torch.linalg.vector_norm(covariance, dim=1).square_()
        gains /= covariance.diagonal() + noise
        gains[picks] = -1
        # The first of those that tie up to rounding, as the order is random already.
        picks.append(int((gains >= gains.max() * (1 - 1e-9)).nonzero()[0]))
    return torch.tensor(picks, device="cpu")
