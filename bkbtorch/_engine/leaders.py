"""Finding the candidates of highest variance, while computing few of the variances.

A `slot` is a position among the rows searched, and a `score` is a variance times a tie weight.
"""

import math
from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from bkbtorch._gp.nearby import nearby_bounds, order_by_place
from bkbtorch._gp.posterior import Posterior
from bkbtorch._gp.variances import LazyVariances
from bkbtorch._random import scramble

_SAMPLE_SIZE = 4096
# Another pass costs more than screening a few too many, or than a shortlist this full.
_SPARE = 1.1
_LEAST_FILL = 0.25
# Screening stops for good once this share gets through it twice running. Far readings then matter,
# as under a very smooth kernel or in many dimensions, and they matter more as readings are added.
_LARGEST_USEFUL_PASS_RATE = 0.3


@dataclass(frozen=True)
class Leaders:
    """A shortlist, on the CPU.

    Attributes:
        table: A score, weight, index and slot for each leader, so that it travels in one piece.
        rival: An upper bound on the score of every other candidate.
    """

    table: Tensor
    rival: float

    @staticmethod
    def tabulate(scores: Tensor, weights: Tensor, indices: Tensor, slots: Tensor) -> Tensor:
        return torch.stack([scores, weights, indices.double(), slots.double()], dim=1)

    @classmethod
    def best_of(cls, table: Tensor, size: int, rival: float) -> Self:
        """Up to `size` entries of `table`, less those that cannot beat the rival."""
        table = table[table[:, 0].argsort(descending=True, stable=True)]
        if len(table) > size:
            table, rival = table[:size], max(rival, float(table[size, 0]))
        return cls(table[(table[:, 0] >= rival) & (table[:, 0] > -math.inf)], rival)

    @property
    def weights(self) -> Tensor:
        return self.table[:, 1]

    @property
    def indices(self) -> Tensor:
        return self.table[:, 2].long()

    @property
    def slots(self) -> Tensor:
        return self.table[:, 3].long()


class LazyScores:
    """An upper bound on each slot's score, tightened only where it is among the highest.

    Variance only falls, so a stale score is a bound. The highest bounds are screened, which
    lowers them to a bound from nearby readings. The highest after that are refreshed, which makes
    them exact. How many need each step is guessed from the last shortlist, so that one pass and
    few waits for the device usually do.

    Processes screen down to the same score and pool their leaders, so they do no more work between
    them than one would.
    """

    def __init__(self, posterior: Posterior, rows: Tensor, weights: Tensor, size: int) -> None:
        if len(rows) > size:
            order = order_by_place(posterior.domain, rows)
            rows, weights = rows[order], weights[order]
        self._posterior = posterior
        self._shard = shard = posterior.domain.shard
        self._rows = rows
        self._weights = weights
        self._size = size
        self._variances = LazyVariances(posterior, rows)
        self._scores = self._variances.bound * weights
        self._before, self._total = shard.place_of(len(rows))
        self._to_screen, self._to_refresh = self._total, 2 * size
        self._poor_screenings = 0

    def withdraw(self, leaders: Leaders, positions: Tensor) -> None:
        """Take some leaders off offer."""
        slots = leaders.slots[positions][self._shard.holds(leaders.indices[positions])]
        self._scores.index_fill_(0, slots.to(self._scores.device), -math.inf)

    def restart(self) -> None:
        """Note that the posterior has new rows in place of its old ones."""
        self._variances.restart()

    def leaders(self) -> Leaders:
        """Up to `size` candidates on offer, of which one has the highest score of all."""
        if len(self._posterior) and self._total > self._size:
            return self._tighten()
        # The scores are exact, or it does not matter as all candidates are on the shortlist.
        slots = torch.arange(len(self._scores), device=self._scores.device)
        table, _ = self._pool(slots, self._scores, self._scores.new_zeros(()))
        return Leaders.best_of(table.cpu(), self._size, -math.inf)

    def _tighten(self) -> Leaders:
        scores, size, n = self._scores, self._size, self._total
        sample = self._sample()
        unscreened = torch.ones_like(scores, dtype=torch.bool)
        screened = refreshed = self._rows[:0]
        loose = exact = scores[:0]
        # The score that a leader must beat, as far as is known.
        level = lowest = scores.new_full((), -math.inf)
        to_screen, to_refresh = self._to_screen, self._to_refresh
        while True:
            place = to_screen * _SAMPLE_SIZE // n
            cut = sample[place].maximum(level) if place < _SAMPLE_SIZE else level
            slots = (scores > cut).logical_and_(unscreened).nonzero()[:, 0]
            unscreened.index_fill_(0, slots, False)
            screened = torch.cat([screened, slots])
            loose = torch.cat([loose, self._screen(slots)])

            count = min(to_refresh, len(screened) - len(refreshed))
            slots = screened[scores[screened].topk(count, sorted=False).indices]
            refreshed = torch.cat([refreshed, slots])
            exact = torch.cat([exact, self._variances.refresh(slots) * self._weights[slots]])
            scores.index_fill_(0, slots, -math.inf)  # Until the end, to show what is left.

            table, highest_left = self._pool(
                refreshed, exact, scores.max() if len(scores) else lowest
            )
            level = table[:, 0].topk(size + 1).values[size]
            figures = [highest_left, level, (sample > level).sum(), (loose > level).sum()]
            # One wait brings both.
            table = torch.cat([table, torch.stack([f.double() for f in figures])[None]]).cpu()
            rival, floor, sampled, needed = table[-1].tolist()
            leaders = Leaders.best_of(table[:-1], size, rival)
            if rival <= floor or len(leaders.table) >= _LEAST_FILL * size:
                break
            to_screen = 2 * to_screen + max(size, n // 64)
            to_refresh = min(2 * to_refresh, max(int(needed) - len(refreshed), 0) + size)

        scores[refreshed] = exact
        self._to_screen = min(int(_SPARE * (sampled + 1) * n / _SAMPLE_SIZE), 2 * to_screen)
        self._to_refresh = max(min(int(needed), 2 * len(refreshed)), size + 1)
        if self._poor_screenings < 2:
            is_poor = needed > _LARGEST_USEFUL_PASS_RATE * len(screened) + 2 * size
            self._poor_screenings = self._poor_screenings + 1 if is_poor else 0
        return leaders

    def _sample(self) -> Tensor:
        """Scores from all processes, highest first."""
        scores = self._scores
        places = scramble(torch.arange(_SAMPLE_SIZE, device=scores.device)) % self._total
        slots = places - self._before
        sample = scores.new_full((_SAMPLE_SIZE,), -math.inf)
        if len(scores):
            nearest = slots.clamp(0, len(scores) - 1)
            sample = scores[nearest].where(slots == nearest, sample)
        return self._shard.maximum(sample).sort(descending=True).values

    def _screen(self, slots: Tensor) -> Tensor:
        scores = self._scores[slots]
        if len(slots) and self._poor_screenings < 2:
            bounds = nearby_bounds(self._posterior, self._rows[slots]).mul_(self._weights[slots])
            self._scores[slots] = torch.minimum(scores, bounds, out=scores)
        return scores

    def _pool(self, slots: Tensor, scores: Tensor, bound: Tensor) -> tuple[Tensor, Tensor]:
        """A table of each process's `size` + 1 best `slots`, and the highest of their `bound`s."""
        scores, best = scores.topk(min(self._size + 1, len(slots)), sorted=False)
        slots = slots[best]
        own = Leaders.tabulate(
            scores, self._weights[slots], self._rows[slots] + self._shard.start, slots
        )
        table = own.new_full((self._size + 2, own.shape[1]), -math.inf)
        table[: len(own)], table[-1] = own, bound
        tables = self._shard.gather(table)
        return tables[:, :-1].flatten(0, 1), tables[:, -1].max()
