"""Short stand-ins for what a stored state must match but does not hold."""

import hashlib

import torch
from torch import Tensor

from bkbtorch._gp.domain import Domain
from bkbtorch._perturbations.neighbourhoods import Neighbourhoods

_ANCHORS = 16
_ROWS_PER_DIGEST = 2**16


def digest_candidates(X: Tensor) -> str:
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
    anchors = _anchors(domain)
    totals = domain.points.new_zeros(_ANCHORS)
    for tile in domain.tiles(len(domain), _ANCHORS):
        cross = domain.covariance.between(domain.points[tile], domain.points[anchors])
        totals += cross.square_().sum(dim=0)
    return torch.cat([totals.sqrt(), domain.prior_variance[anchors]]).cpu()


def sample_mean(domain: Domain) -> Tensor:
    """Figures that tell mean functions apart. None is near 0, where rounding would be large."""
    mean = domain.prior_mean
    floor = mean.abs().max() + domain.prior_variance.max().sqrt()
    return (torch.cat([mean[_anchors(domain)], mean.mean()[None]]) + 2 * floor).cpu()


def _anchors(domain: Domain) -> Tensor:
    return torch.arange(_ANCHORS, device=domain.device) * (len(domain) - 1) // (_ANCHORS - 1)
