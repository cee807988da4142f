"""The rows that each centre may be perturbed to, in memory linear in their number."""

from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """Sets of rows, end to end. Centres that have the same neighbourhood may share one set.

    Attributes:
        rows: n, the number of candidates.
        centers: (c,) sorted rows.
        set_of: (c,) each centre's set.
        sizes: (s,) the number of members of each set, at least 1.
        members: int32 rows, those of the first set first.
    """

    rows: int
    centers: Tensor
    set_of: Tensor
    sizes: Tensor
    members: Tensor

    @classmethod
    def of_every_row(
        cls, sizes: Tensor, members: Tensor, set_of: Tensor | None = None
    ) -> "Neighbourhoods":
        """By default, each row has its own set."""
        n = len(sizes if set_of is None else set_of)
        every_row = torch.arange(n, device=sizes.device)
        return cls(n, every_row, every_row if set_of is None else set_of, sizes, members.int())

    @cached_property
    def points(self) -> Tensor:
        """The sorted union of the sets."""
        return self.members.bincount(minlength=self.rows).nonzero()[:, 0]

    def to(self, device: torch.device) -> "Neighbourhoods":
        tensors = (self.centers, self.set_of, self.sizes, self.members)
        return Neighbourhoods(self.rows, *(tensor.to(device) for tensor in tensors))

    def by_member(self, values: Tensor) -> Tensor:
        """From a value for each of `points`, a value for each of `members`."""
        by_row = values.new_empty(self.rows).index_copy_(0, self.points, values)
        return by_row.index_select(0, self.members)

    def minimum(self, values: Tensor) -> Tensor:
        """From a value for each of `points`, the least in each set."""
        return torch.segment_reduce(self.by_member(values), "min", lengths=self.sizes, unsafe=True)

    def highest_by_row(self, values: Tensor) -> Tensor:
        """From a value for each of `members`, each row's highest. A row in no set has -∞."""
        by_row = values.new_full((self.rows,), -torch.inf)
        return by_row.scatter_reduce_(0, self.members.long(), values, "amax")

    def spread(self, values: Tensor) -> Tensor:
        """From a value for each set, a value for each of `members`."""
        return values.repeat_interleave(self.sizes, output_size=len(self.members))

    def total(self, amounts: Tensor) -> Tensor:
        """From an integer for each of `members`, the sum in each set."""
        running = amounts.cumsum(dim=0)[self.sizes.cumsum(dim=0) - 1]
        return running.diff(prepend=running.new_zeros(1))

    def take(self, sets: Tensor) -> "Neighbourhoods":
        """Some of the sets, in the order given, with their centres."""
        sizes = self.sizes[sets]
        shifts = self.sizes.cumsum(dim=0)[sets] - sizes.cumsum(dim=0)
        positions = shifts.repeat_interleave(sizes)
        positions += torch.arange(len(positions), device=sets.device)
        renumbered = torch.full_like(self.sizes, -1)
        renumbered[sets] = torch.arange(len(sets), device=sets.device)
        set_of = renumbered[self.set_of]
        kept = set_of >= 0
        return Neighbourhoods(
            self.rows, self.centers[kept], set_of[kept], sizes, self.members[positions]
        )

    def around(self, centers: Tensor) -> "Neighbourhoods":
        """The sets of some of the centres."""
        if len(centers) == len(self.centers):
            return self
        return self.take(self.set_of[torch.searchsorted(self.centers, centers)].unique())

    def keep_members(self, mask: Tensor) -> "Neighbourhoods":
        """The same sets with fewer members. Each must keep one."""
        if mask.all():
            return self
        return replace(self, sizes=self.total(mask), members=self.members[mask])

    def first_centers(self) -> Tensor:
        """The lowest centre of each set."""
        unknown = torch.full_like(self.sizes, self.rows)
        return unknown.scatter_reduce_(0, self.set_of, self.centers, "amin")

    def centers_of(self, picks: Tensor) -> Tensor:
        """A centre for each pick: itself if it is one, or else the lowest that reaches it.

        A pick that no centre reaches is its own centre.
        """
        stray = picks.new_zeros(self.rows, dtype=torch.bool).index_fill_(0, picks, True)
        stray[self.centers] = False
        if not stray.any():
            return picks
        positions = stray.index_select(0, self.members).nonzero()[:, 0]
        sets = torch.searchsorted(self.sizes.cumsum(dim=0), positions, right=True)
        center = torch.arange(self.rows, device=picks.device).scatter_reduce_(
            0,
            self.members[positions].long(),
            self.first_centers()[sets],
            "amin",
            include_self=False,
        )
        return center[picks]
