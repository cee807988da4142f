"""Cheap upper bounds on the variance, from only the readings near a candidate.

Leaving readings out can only raise a variance. Near readings screen off far ones, so an eighth of
them often gives a bound within a tenth.
"""

import math

import torch
from torch import Tensor

from bkbtorch._gp.domain import Domain
from bkbtorch._gp.posterior import LARGEST_JITTER, Posterior, multiply_lower
from bkbtorch._random import scramble

# Candidates that share one set of near readings, and those of them that choose it.
_GROUP_SIZE = 512
_PROBES = 8
_SAMPLES_PER_CELL = 16
# On the prior variance. It is far above the rounding error, which the floor on the noise limits.
_MARGIN = 1 + 1e-8
_STRIP_ROWS = 48


def order_by_place(domain: Domain, rows: Tensor) -> Tensor:
    """A permutation after which consecutive `rows` are mostly close together.

    It is the leaf order of a k-d tree. Each cell is cut at the mean of a wide axis, as estimated
    from a sample. Cells tend to agree on the axis, and every other one is reversed, as in a Gray
    code. Consecutive leaves then touch, so a run of rows that spans two is still compact.
    """
    depth = (2 * len(rows) // _GROUP_SIZE).bit_length()
    axes = rows.new_tensor(domain.covariance.axes)
    chosen = scramble(torch.arange(_SAMPLES_PER_CELL << depth, device=rows.device)) % len(rows)
    sample = domain.points[rows[chosen, None], axes]
    centre = sample.mean(dim=0)
    sample -= centre
    moments = torch.cat([torch.ones_like(sample[:, :1]), sample, sample.square()], dim=1)
    entries, starts = domain.points.view(-1), rows * domain.covariance.width
    cells = torch.zeros_like(rows, dtype=torch.int32)
    for level in range(depth):
        sums = moments.new_zeros((2**level, moments.shape[1])).index_add_(0, cells[chosen], moments)
        means, squares = (sums[:, 1:] / sums[:, :1]).chunk(2, dim=1)
        spreads = (squares - means.square()).nan_to_num_()
        is_common = torch.arange(len(axes), device=rows.device) == spreads.sum(dim=0).argmax()
        widest = spreads.where(~is_common, 3 * spreads).argmax(dim=1)
        cuts = means.gather(1, widest[:, None])[:, 0] + centre[widest]
        values = entries.index_select(0, axes[widest].index_select(0, cells).add_(starts))
        beyond = values > cuts.index_select(0, cells)
        is_second = (cells & 1).bitwise_xor_(beyond)
        cells.mul_(2).add_(is_second)
    return cells.argsort(stable=True)


def nearby_bounds(posterior: Posterior, rows: Tensor) -> Tensor:
    """An upper bound on each candidate's variance. It is tight if they are in order of place."""
    domain, count = posterior.domain, len(rows)
    groups = math.ceil(count / _GROUP_SIZE)
    size = math.ceil(count / groups)
    padded = torch.cat([rows, rows[-1:].expand(groups * size - count)]).view(groups, size)
    # More noise keeps the bound valid, and this much is above any that the posterior added.
    noise = torch.maximum(
        domain.noise / posterior.counts.to(domain.points, non_blocking=True),
        LARGEST_JITTER * domain.covariance.diagonal(posterior.points),
    )
    # About 4√r balances this cost against that of the exact variances that it fails to avoid.
    kept = min(len(posterior), 8 * math.ceil(math.sqrt(len(posterior)) / 2))
    explained = noise.new_empty((groups, size))
    for tile in domain.tiles(groups, size * kept, least=1):
        points = domain.points.index_select(0, padded[tile].flatten()).unflatten(0, (-1, size))
        nearest = _nearest_readings(posterior, points, kept)
        explained[tile] = _explained(domain, points, posterior.points[nearest], noise[nearest])
    bounds = (
        domain.prior_variance.index_select(0, rows).mul_(_MARGIN).sub_(explained.view(-1)[:count])
    )
    # An invalid kernel gives no bound, so that the exact variance is computed and reports it.
    return bounds.where(bounds >= -domain.rounding_limit, math.inf).clamp_(min=0)


def _nearest_readings(posterior: Posterior, points: Tensor, count: int) -> Tensor:
    """For each group of `points`, the `count` rows of the posterior most correlated with it."""
    probes = points[:, :: math.ceil(points.shape[1] / _PROBES)]
    cross = posterior.domain.covariance.between(probes.flatten(0, 1), posterior.points)
    closeness = cross.square_().unflatten(0, probes.shape[:2]).sum(dim=1)
    nearest: Tensor = closeness.topk(count, sorted=False).indices
    return nearest


def _explained(domain: Domain, points: Tensor, readings: Tensor, noise: Tensor) -> Tensor:
    """The variance that each group's readings take from each of its points."""
    gram = domain.covariance.between(readings, readings)
    gram.diagonal(dim1=1, dim2=2).add_(noise)
    factor, failure = torch.linalg.cholesky_ex(gram)
    identity = torch.eye(gram.shape[1], dtype=gram.dtype, device=gram.device)
    inverse = torch.linalg.solve_triangular(factor, identity, upper=False)
    cross = domain.covariance.between(readings, points)
    explained = multiply_lower(inverse, cross, 0, _STRIP_ROWS).square_().sum(dim=1)
    return explained.masked_fill_(failure[:, None] > 0, 0)
