"""Posterior variances that are computed only when they matter."""

from bisect import bisect_right

import torch
from torch import Tensor

from bkbtorch._gp.posterior import Posterior, invalid_kernel_error, noisy_cholesky, tally

_PICKS_PER_BLOCK = 512


class LazyVariances:
    """An upper bound on the posterior variance of each candidate in a set.

    Variance only falls as readings are added, so the variance given the first rows of the
    posterior bounds the variance given all of them. A `slot` is a position in `indices`.

    Attributes:
        bound: The variance of each slot given the rows that it has seen.
    """

    def __init__(self, posterior: Posterior, indices: Tensor) -> None:
        self._posterior = posterior
        self._indices = indices
        self.bound = posterior.domain.prior_variance[indices]
        self._rows_seen = torch.zeros_like(indices, dtype=torch.int32)

    def refresh(self, slots: Tensor) -> Tensor:
        """Show slots the rows that they have not seen, and return their exact variances."""
        domain, rows = self._posterior.domain, len(self._posterior)
        # Sorted, so that the slots of a tile lack nearly the same rows.
        seen, order = self._rows_seen[slots].sort(stable=True)
        # The one wait for the device: where in that order each number of rows starts.
        counts = torch.arange(rows + 1, dtype=seen.dtype, device=seen.device)
        starts = torch.searchsorted(seen, counts).tolist()
        stale, seen = slots[order[: starts[-1]]], seen[: starts[-1]]
        indices = self._indices[stale]
        bound = torch.where(seen == 0, domain.prior_variance[indices], self.bound[stale])

        for tile in domain.tiles(len(stale), rows):
            fewest, most = (bisect_right(starts, end) - 1 for end in (tile.start, tile.stop - 1))
            points = domain.points.index_select(0, indices[tile])
            drops = self._posterior.whiten(points, fewest).square_()
            if most > fewest:
                drops[: most - fewest].masked_fill_(counts[fewest:most, None] < seen[tile], 0)
            bound[tile] -= drops.sum(dim=0)

        if not (bound >= -domain.rounding_limit).all():
            raise invalid_kernel_error()
        self.bound[stale] = bound.clamp_(min=0)
        self._rows_seen.index_fill_(0, stale, rows)
        return self.bound[slots]

    def restart(self) -> None:
        """Forget which rows were seen, as the posterior has new ones. The bounds still hold."""
        self._rows_seen.zero_()


def variances_in_turn(posterior: Posterior, picks: Tensor) -> Tensor:
    """The variance of each pick, given readings of those before it. Uses up `posterior`."""
    domain, variances = posterior.domain, []
    blocks = picks.split(_PICKS_PER_BLOCK)
    for block in blocks:
        points, once = domain.points[block], torch.ones_like(block)
        whitened = posterior.solve(points)
        earlier = noisy_cholesky(domain, points, whitened, once).tril_(-1)
        explained = whitened.square().sum(dim=1) + earlier.square_().sum(dim=1)
        variances.append(domain.prior_variance[block] - explained)
        if block is not blocks[-1]:
            posterior.add(*tally(block.cpu(), once.cpu()))
            posterior.merge_duplicates()
    return torch.cat(variances).clamp_(min=0)
