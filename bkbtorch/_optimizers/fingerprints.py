"""Short stand-ins for what a stored state must match but does not hold.

They are sums over the candidates, so they do not depend on how those are sharded.
"""

import hashlib

import torch
from torch import Tensor

from bkbtorch._gp.domain import Domain
from bkbtorch._perturbations.neighbourhoods import Neighbourhoods
from bkbtorch._random import scramble
from bkbtorch._shard import Shard

_ANCHORS = 16
_ROWS_PER_DIGEST = 2**14


def digest_candidates(X: Tensor, shard: Shard, device: torch.device) -> str:
    """The shape, and a 64-bit sum of hashes of each value with its place."""
    total, place = torch.zeros((), dtype=torch.int64, device=device), shard.start * X.shape[1]
    for rows in X.split(_ROWS_PER_DIGEST):
        bits = rows.to(device).double().reshape(-1).contiguous().view(torch.int64)
        places = torch.arange(place + 1, place + 1 + len(bits), device=device)
        total += scramble(scramble(places).bitwise_xor_(bits)).sum()
        place += len(bits)
    return f"{shard.total}x{X.shape[1]}:{sum(shard.gather(total).tolist()) % 2**64:016x}"


def digest_candidates_before_version_4(X: Tensor) -> str:
    digest = hashlib.sha256(str(tuple(X.shape)).encode())
    for rows in X.split(_ROWS_PER_DIGEST):
        digest.update(rows.cpu().double().numpy().astype("<f8", order="C").tobytes())
    return digest.hexdigest()


def digest_neighbourhoods(neighbourhoods: Neighbourhoods) -> str:
    """The same however the sets were found, ordered or shared."""
    members = neighbourhoods.members.long()
    sums = (neighbourhoods.total(members), neighbourhoods.total(members.square_()))
    by_center = torch.stack([neighbourhoods.sizes, *sums], dim=1)[neighbourhoods.set_of]
    return hashlib.sha256(by_center.cpu().numpy().astype("<i8").tobytes()).hexdigest()


def sample_kernel(domain: Domain) -> Tensor:
    """Figures that tell kernels apart on this domain, whatever GPyTorch calls their parameters."""
    shard = domain.shard
    points = domain.points_at(anchors(shard))
    totals = domain.points.new_zeros(_ANCHORS)
    for tile in domain.tiles(len(domain), _ANCHORS):
        totals += domain.covariance.between(domain.points[tile], points).square_().sum(dim=0)
    norms = shard.gather(totals).sum(dim=0).sqrt()
    return torch.cat([norms, shard.take(domain.prior_variance, anchors(shard))]).cpu()


def sample_mean(domain: Domain) -> Tensor:
    """Figures that tell mean functions apart. None is near 0, where rounding would be large."""
    shard, mean = domain.shard, domain.prior_mean
    floor = shard.extremes(mean).abs().max() + shard.extremes(domain.prior_variance)[1].sqrt()
    average = shard.gather(mean.sum()).sum(dim=0, keepdim=True) / shard.total
    return (torch.cat([shard.take(mean, anchors(shard)), average]) + 2 * floor).cpu()


def anchors(shard: Shard) -> Tensor:
    """The indices of a few evenly spaced candidates."""
    return torch.arange(_ANCHORS, device="cpu") * (shard.total - 1) // (_ANCHORS - 1)
