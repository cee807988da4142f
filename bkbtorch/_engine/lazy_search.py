"""Picking in memory linear in n, from shortlists that may span several processes."""

import torch
from torch import Tensor

from bkbtorch._engine.leaders import LazyScores
from bkbtorch._engine.shortlist import PICKS_PER_BLOCK, pick_from_shortlist
from bkbtorch._gp.posterior import Posterior, tally


class LazySearch:
    """Keeps no V. Every process holds the same posterior, and the scores of its own rows."""

    def __init__(
        self, posterior: Posterior, rows: Tensor, weights: Tensor, *, repeats: bool, size: int
    ) -> None:
        self._posterior = posterior
        self._repeats = repeats
        self._scores = LazyScores(posterior, rows, weights, size)

    def next_block(self, left: int) -> Tensor:
        """The indices of up to `left` more picks, on the CPU. Empty if no variance is left."""
        posterior, shortlist = self._posterior, self._scores.leaders()
        covariance = posterior.covariance(shortlist.indices)
        positions = pick_from_shortlist(
            posterior.domain,
            covariance,
            shortlist.weights,
            rival=shortlist.rival,
            left=left,
            repeats=self._repeats,
        )
        positions = self._agree_on(positions, min(left, PICKS_PER_BLOCK))
        block = shortlist.indices[positions]
        if 0 < len(block) < left:
            if not self._repeats:
                self._scores.withdraw(shortlist, positions)
            posterior.add(*tally(block, torch.ones_like(block)))
            if posterior.merge_duplicates():
                self._scores.restart()
        return block

    def _agree_on(self, positions: Tensor, most: int) -> Tensor:
        """Those of the first process, as unlike machines may round a near tie differently."""
        padded = torch.nn.functional.pad(positions.int(), (0, most - len(positions)), value=-1)
        padded = self._posterior.domain.shard.from_first(padded)
        return padded[padded >= 0]
