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


def spread_out(features: Features, measured: Tensor, size: int, seed: int) -> Tensor:
    """`size` rows, each lowering the total variance of a random sample the most.

    Picks of the highest variance would go to the corners, and miss a peak in the middle. Rows
    repeat only once all are used, the least measured first. All indices are on the CPU.
    """
    n = len(features.rows)
    order = torch.randperm(n, generator=generator(seed, "spread"), device="cpu")
    uses, by_use = measured.bincount(minlength=n)[order].sort(stable=True)
    order = order[by_use]
    sample, recent = order[uses == uses[0]][:_SAMPLE_ROWS], measured[-_SAMPLE_ROWS:]
    rows = features.rows[torch.cat([recent, sample]).to(features.rows.device)].cpu()
    domain = Domain(rows, Prior(TableKernel(features), _NOISE_STD), rows.device)
    known, unknown = domain.all_indices().split_with_sizes([len(recent), len(sample)])
    posterior, _ = condition(domain, known, known.double())
    count = min(size, len(sample), _MOST_DESIGNED)
    # A run starts at random, so that seeds differ even where the sample is the whole table.
    designed = _most_informative(
        posterior.covariance(unknown), domain.noise, count, start_at_random=not len(measured)
    )
    others = torch.ones_like(order, dtype=torch.bool).index_fill_(0, designed, False)
    order = torch.cat([order[designed], order[others]])
    return order[torch.arange(size, device="cpu") % n]


def _most_informative(
    covariance: Tensor, noise: float, count: int, *, start_at_random: bool
) -> Tensor:
    picks: list[int] = []
    for step in range(count):
        gains = torch.linalg.vector_norm(covariance, dim=1).square_()
        gains /= covariance.diagonal() + noise
        gains[picks] = -1
        # The rows are in random order, so the first will do for a tie or a random start.
        best = int((gains >= gains.max() * (1 - 1e-9)).nonzero()[0])
        picks.append(0 if start_at_random and step == 0 else best)
        column = covariance[picks[-1]].clone()
        covariance.addr_(column, column, alpha=-1 / float(column[picks[-1]] + noise))
    return torch.tensor(picks, device="cpu")
