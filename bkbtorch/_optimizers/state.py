"""All that changes during a run."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from bkbtorch._optimizers.records import Round
from bkbtorch._perturbations.neighbourhoods import Neighbourhoods


@dataclass(frozen=True, eq=False)
class State:
    """Replaced whole and never edited, so that an error or interrupt leaves nothing half done.

    Attributes:
        active: Sorted indices of the survivors, on the working device.
        rounds: The finished rounds, on the CPU.
        open_picks: The batch that awaits results, on the CPU.
        retained: The survivors' perturbations that may be their worst, once that is refined.
    """

    active: Tensor
    rounds: tuple[Round, ...] = ()
    open_picks: Tensor | None = None
    retained: Neighbourhoods | None = None

    @property
    def spent(self) -> int:
        return sum(len(finished.indices) for finished in self.rounds)


def readings(rounds: Sequence[Round]) -> tuple[Tensor, Tensor]:
    """The picks and results of some rounds, end to end."""
    nothing = torch.empty(0, dtype=torch.int64, device="cpu")
    return (
        torch.cat([nothing, *(finished.indices for finished in rounds)]),
        torch.cat([nothing.double(), *(finished.values for finished in rounds)]),
    )
