"""Finding the leaders of a set small enough to keep its part of the factor."""

import math

import torch
from torch import Tensor

from bkbtorch._gp.posterior import Posterior, noisy_cholesky

_LARGEST_SHORTLIST = 512


class StoredSearch:
    """Keeps V, so that a block costs one pass over it and no kernel value is computed twice.

    That matters most where many candidates lie within a length scale: each pick then lowers all
    the leaders, so blocks are short and stale variances rule out little.

    Attributes:
        scores: Each slot's weighted variance. -inf takes a slot off offer.
    """

    def __init__(self, posterior: Posterior, indices: Tensor, weights: Tensor, picks: int) -> None:
        self._domain = domain = posterior.domain
        self._points = domain.points[indices]
        self._weights = weights
        self._rows = rows = len(posterior)
        # Vᵀ and not V, so that a shortlist's part is cheap to gather.
        self._whitened = self._points.new_empty((len(indices), rows + picks))
        self.scores = domain.prior_variance[indices] * weights
        for tile in domain.tiles(len(indices), rows) if rows else ():
            self._store(posterior.whiten(self._points[tile], 0, rows).T, 0, tile)

    def draw_shortlist(self) -> tuple[Tensor, float]:
        """The leading slots, and the best of the other scores."""
        # At this size, a shortlist's covariance costs about as much as one pass over V.
        size = min(3 * math.isqrt(len(self.scores)), _LARGEST_SHORTLIST)
        top = self.scores.topk(min(size + 1, len(self.scores)))
        leaders = top.indices[:size][top.values[:size] > -math.inf]
        rival = float(top.values[size]) if size < len(self.scores) else -math.inf
        return leaders.sort().values, rival

    def covariance(self, slots: Tensor) -> Tensor:
        return self._domain.residual(self._points[slots], self._gather(slots))

    def add(self, slots: Tensor, counts: Tensor) -> None:
        """Condition on `counts[i]` more readings of `slots[i]`."""
        domain, points, whitened = self._domain, self._points[slots], self._gather(slots)
        corner = noisy_cholesky(domain, points, whitened, counts)
        for tile in domain.tiles(len(self.scores), len(slots)):
            cross = domain.covariance.between(points, self._points[tile])
            cross.addmm_(whitened, self._whitened[tile, : self._rows].T, alpha=-1)
            solved = torch.linalg.solve_triangular(corner.T, cross.T, upper=True, left=False)
            self._store(solved, self._rows, tile)
        self._rows += len(slots)

    def _gather(self, slots: Tensor) -> Tensor:
        return self._whitened[:, : self._rows].index_select(0, slots)

    def _store(self, columns: Tensor, start: int, tile: slice) -> None:
        self._whitened[tile, start : start + columns.shape[1]] = columns
        self.scores[tile].addcmul_(columns.square_().sum(dim=1), self._weights[tile], value=-1)
