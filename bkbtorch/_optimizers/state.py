"""All that changes during a run."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from bkbtorch._optimizers.records import Round
from bkbtorch._perturbations.neighbourhoods import Neighbourhoods


@dataclass(frozen=True, eq=False)
class State:
    """Replaced whole and never edited, so that an error or interrupt leaves nothing half done.

    Attributes:
        active: Sorted rows of the survivors that this process holds, on the working device.
        rounds: The finished rounds, on the CPU.
        open_picks: The batch that awaits results, on the CPU.
        retained: The survivors' perturbations that may be their worst, once that is refined.
        observed: The rows and results that came from outside the rounds, on the CPU.
        elsewhere: The number of survivors that other processes hold.
    """

    active: Tensor
    rounds: tuple[Round, ...] = ()
    open_picks: Tensor | None = None
    retained: Neighbourhoods | None = None
    observed: tuple[Tensor, Tensor] | None = None
    elsewhere: int = 0

    @property
    def survivors(self) -> int:
        return len(self.active) + self.elsewhere

    @property
    def spent(self) -> int:
        return sum(len(finished.indices) for finished in self.rounds)

    def closed(self, values: Tensor, centers: Tensor) -> "State":
        """With the open batch as a finished round."""
        assert self.open_picks is not None
        finished = Round(self.open_picks, values, self.survivors, centers)
        return replace(self, rounds=(*self.rounds, finished), open_picks=None)

    def results(self) -> tuple[Tensor, Tensor]:
        """The rows and results of `observed` and then of the rounds."""
        return join(self.observed, readings(self.rounds))

    def outline(self) -> tuple[int, int]:
        """The rounds, and a checksum of all picks and results."""
        parts = (*self.results(), *(() if self.open_picks is None else (self.open_picks,)))
        return len(self.rounds), zlib.crc32(b"".join(part.numpy().tobytes() for part in parts))

    def observed_only(self) -> int:
        """How many rows were observed and never picked."""
        if self.observed is None:
            return 0
        picks = readings(self.rounds)[0]
        if self.open_picks is not None:
            picks = torch.cat([picks, self.open_picks])
        return int(torch.isin(self.observed[0].unique(), picks, invert=True).sum())


def join(
    earlier: tuple[Tensor, Tensor] | None, later: tuple[Tensor, Tensor]
) -> tuple[Tensor, Tensor]:
    """Two sets of rows and results as one."""
    if earlier is None:
        return later
    return torch.cat([earlier[0], later[0]]), torch.cat([earlier[1], later[1]])


def readings(rounds: Sequence[Round]) -> tuple[Tensor, Tensor]:
    """The picks and results of some rounds, end to end."""
    nothing = torch.empty(0, dtype=torch.int64, device="cpu")
    return (
        torch.cat([nothing, *(finished.indices for finished in rounds)]),
        torch.cat([nothing.double(), *(finished.values for finished in rounds)]),
    )
