"""The part of the candidates that this process holds, and what it asks of the other parts.

A `row` is a position in this part, and an `index` a position in the whole. `Shard` is the whole,
in a process that works alone. `GroupShard` overrides its exchanges to reach other processes, each
of which must make the same calls in the same order.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor


class Shard:
    """The candidates from index `start` to `stop`, out of `total`."""

    is_alone = True
    is_first = True

    def __init__(self, rows: int) -> None:
        self.start, self.stop, self.total = 0, rows, rows

    def gather(self, part: Tensor) -> Tensor:
        """Every process's `part`, stacked in order. They have one shape."""
        return part[None]

    def maximum(self, part: Tensor) -> Tensor:
        """Each entry's highest value in any process's `part`."""
        return part

    def from_first(self, part: Tensor) -> Tensor:
        """The first process's `part`. They have one shape."""
        return part

    def take(self, values: Tensor, indices: Tensor) -> Tensor:
        """The entries at `indices`, from whichever process holds each in its `values`."""
        return values[indices.to(values.device)]

    @contextmanager
    def together(self) -> Iterator[None]:
        """Work that, if it fails in one process, raises in all. It may nest and hold exchanges."""
        yield

    def check_same(self, **settings: Any) -> None:
        """Raise unless every process has the same plain values."""

    def place_of(self, here: int) -> tuple[int, int]:
        """The sums of a count over the earlier processes, and over all."""
        return 0, here

    def holds(self, indices: Tensor) -> Tensor:
        return (indices >= self.start) & (indices < self.stop)

    def rows_of(self, indices: Tensor) -> Tensor:
        """The rows of those `indices` that are held here."""
        return indices[self.holds(indices)] - self.start

    def count(self, here: int) -> int:
        """The sum over all processes."""
        return self.place_of(here)[1]

    def elsewhere(self, here: int) -> int:
        return self.count(here) - here

    def highest(self, here: float) -> float:
        return float(self.maximum(torch.tensor([here], dtype=torch.float64, device="cpu")))

    def extremes(self, values: Tensor) -> Tensor:
        """The least and the greatest along the first dimension, stacked, in float64."""
        if len(values):
            # Torch has no minimum for most unsigned types.
            signed = values if values.dtype.is_signed else values.double()
            low, high = signed.amin(dim=0).double(), signed.amax(dim=0).double()
        else:
            low = values.new_full(values.shape[1:], math.inf, dtype=torch.float64)
            high = -low
        lows, highs = self.gather(torch.stack([low, high])).unbind(1)
        return torch.stack([lows.amin(dim=0), highs.amax(dim=0)])

    def leaders(self, rows: Tensor, scores: Tensor, count: int) -> Tensor:
        """The indices of up to `count` of all processes' `rows`, highest score first."""
        best = scores.argsort(descending=True, stable=True)[:count]
        if self.is_alone:
            return rows[best]
        table = scores.new_full((min(count, self.total), 2), -math.inf)
        table[: len(best)] = torch.stack([scores[best], (rows[best] + self.start).double()], dim=1)
        scores, indices = self.gather(table).flatten(0, 1).unbind(1)
        order = scores.argsort(descending=True, stable=True)
        return indices[order[indices[order] >= 0][:count]].long()
