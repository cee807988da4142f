"""Finding the leaders in memory linear in n: stale variances are bounds, so few need refreshing."""

import math

import torch
from torch import Tensor

from bkbtorch._gp.posterior import Posterior
from bkbtorch._gp.variances import LazyVariances

_SHORTLIST_SIZE = 512


class LazySearch:
    """Recomputes a candidate's column of V whenever its variance matters.

    Attributes:
        scores: An upper bound on each slot's weighted variance. -inf takes a slot off offer.
    """

    def __init__(
        self,
        posterior: Posterior,
        indices: Tensor,
        weights: Tensor,
        shortlist_size: int = _SHORTLIST_SIZE,
    ) -> None:
        self._posterior = posterior
        self._indices = indices
        self._weights = weights
        self._size = shortlist_size
        self._variances = LazyVariances(posterior, indices)
        self.scores = self._variances.bound * weights

    def draw_shortlist(self) -> tuple[Tensor, float]:
        """The leading slots, with their scores made exact, and a bound on every other score."""
        scores, size = self.scores, self._size
        waiting = (scores > -math.inf).nonzero()[:, 0]
        leaders = waiting[:0]
        step, rival = 2 * size, -math.inf
        while len(waiting):
            bounds = scores[waiting]
            highest = bounds.topk(min(step, len(waiting)), sorted=False).indices
            slots = waiting[highest]
            scores[slots] = self._variances.refresh(slots) * self._weights[slots]
            leaders = torch.cat([leaders, slots])
            if len(leaders) > size:
                top = scores[leaders].topk(size + 1)
                leaders, rival = leaders[top.indices], float(top.values[-1])
            bounds[highest] = -math.inf
            waiting = waiting[bounds > rival]
            step *= 2
        return leaders[:size].sort().values, rival

    def covariance(self, slots: Tensor) -> Tensor:
        return self._posterior.covariance(self._indices[slots])

    def add(self, slots: Tensor, counts: Tensor) -> None:
        """Condition on `counts[i]` more readings of `slots[i]`."""
        self._posterior.add(self._indices[slots].cpu(), counts.cpu())
        if self._posterior.merge_duplicates():
            self._variances.restart()
