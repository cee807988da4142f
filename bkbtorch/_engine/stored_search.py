"""Picking from a set small enough to keep its part of the factor."""

import math

import torch
from torch import Tensor

from bkbtorch._engine.leaders import Leaders
from bkbtorch._engine.shortlist import pick_from_shortlist
from bkbtorch._gp.posterior import (
    SMALLEST_JITTER,
    Posterior,
    invalid_kernel_error,
    noisy_cholesky,
    tally,
)

_LARGEST_SHORTLIST = 512
# The first blocks are always short, as the leaders are all far from the few picks.
_FIRST_SINGLE_PICKS = 32
_LATER_SINGLE_PICKS = 64


class StoredSearch:
    """Keeps V, so that a block costs one pass over it and no kernel value is computed twice.

    Where many candidates lie within a length scale, each pick lowers all the leaders, so blocks
    are short. A CPU then does better to pick singly for a while, as the textbook loop does.
    """

    def __init__(
        self, posterior: Posterior, rows: Tensor, weights: Tensor, *, repeats: bool, picks: int
    ) -> None:
        self._domain = domain = posterior.domain
        self._rows = rows
        self._weights = weights
        self._repeats = repeats
        # By columns, so that one kernel row streams through them.
        self._points = domain.points.index_select(0, rows).T.contiguous().T
        self._scores = domain.prior_variance[rows] * weights
        self._filled = known = len(posterior)
        self._whitened = weights.new_empty((known + picks, len(rows)))
        for tile in domain.tiles(len(rows), known) if known else ():
            self._store(posterior.whiten(self._points[tile]), 0, tile)
        self._may_pick_singly = domain.device.type == "cpu" and domain.covariance.has_cheap_rows
        self._singles = max(_FIRST_SINGLE_PICKS - known, 0) if self._may_pick_singly else 0

    def next_block(self, left: int) -> Tensor:
        """The indices of up to `left` more picks, on the CPU. Empty if no variance is left."""
        if self._singles:
            count, self._singles = min(self._singles, left), 0
            return self._pick_singly(count)
        shortlist = self._leaders()
        slots = shortlist.slots.to(self._domain.device)
        positions = pick_from_shortlist(
            self._domain,
            self._domain.residual(self._points[slots], self._gather(slots)),
            shortlist.weights,
            rival=shortlist.rival,
            left=left,
            repeats=self._repeats,
        )
        if 0 < len(positions) < left:
            self._add(*tally(shortlist.slots[positions], torch.ones_like(positions)))
            if self._may_pick_singly and len(positions) < self._shortest_useful_block():
                self._singles = _LATER_SINGLE_PICKS
        return shortlist.indices[positions]

    def _shortest_useful_block(self) -> float:
        """A block costs as much as a few passes over V, and a fixed amount that small V's feel."""
        return 4 + 2**23 / (self._filled * len(self._rows) + 2**19)

    def _leaders(self) -> Leaders:
        # At this size, a shortlist's covariance costs about as much as one pass over V.
        size = min(3 * math.isqrt(len(self._rows)), _LARGEST_SHORTLIST)
        scores, slots = self._scores.topk(min(size + 1, len(self._rows)), sorted=False)
        table = Leaders.tabulate(scores, self._weights[slots], self._rows[slots], slots)
        return Leaders.best_of(table.cpu(), size, -math.inf)

    def _add(self, slots: Tensor, counts: Tensor) -> None:
        """Condition on `counts[i]` more readings of `slots[i]`."""
        domain, slots = self._domain, slots.to(self._domain.device)
        points, whitened = self._points[slots], self._gather(slots)
        corner = noisy_cholesky(domain, points, whitened, counts)
        for tile in domain.tiles(len(self._rows), len(slots)):
            cross = domain.covariance.between(points, self._points[tile])
            cross.addmm_(whitened, self._whitened[: self._filled, tile], alpha=-1)
            torch.linalg.solve_triangular(corner, cross, upper=False, out=cross)
            self._store(cross, self._filled, tile)
        self._filled += len(slots)
        if not self._repeats:
            self._scores.index_fill_(0, slots, -math.inf)

    def _pick_singly(self, count: int) -> Tensor:
        domain, whitened, scores = self._domain, self._whitened, self._scores
        # NumPy's calls cost a fraction of torch's, and these views share the tensors' memory.
        ranking, weights = scores.numpy(), self._weights.numpy()
        prior_variance = domain.prior_variance[self._rows].numpy()
        slots = []
        for row in whitened[self._filled : self._filled + count]:
            best = int(ranking.argmax())
            if not ranking[best] > domain.resolution:
                break
            slots.append(best)
            noise = max(domain.noise, SMALLEST_JITTER * prior_variance[best])
            scale = 1 / math.sqrt(ranking[best] / weights[best] + noise)
            cross = domain.covariance.between(self._points[best : best + 1], self._points)[0]
            cross.numpy()[best] = prior_variance[best]
            earlier = whitened[: self._filled]
            torch.addmv(cross, earlier.T, earlier[:, best], beta=scale, alpha=-scale, out=row)
            scores.addcmul_(row, torch.mul(row, self._weights, out=cross), value=-1)
            self._filled += 1
            if not self._repeats:
                ranking[best] = -math.inf
        if not ranking.min(where=ranking != -math.inf, initial=0) >= -domain.rounding_limit:
            raise invalid_kernel_error()
        return self._rows[slots]

    def _gather(self, slots: Tensor) -> Tensor:
        """Vᵀ of some slots."""
        return self._whitened[: self._filled].index_select(1, slots).T

    def _store(self, rows: Tensor, start: int, tile: slice) -> None:
        self._whitened[start : start + len(rows), tile] = rows
        self._scores[tile].addcmul_(rows.square_().sum(dim=0), self._weights[tile], value=-1)
