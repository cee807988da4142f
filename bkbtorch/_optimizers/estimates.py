"""What the model says of one candidate."""

from typing import NamedTuple

from torch import Tensor

from bkbtorch._engine.bounds import ConfidenceBounds
from bkbtorch._engine.worst_case import WorstCaseBounds


class Estimate(NamedTuple):
    """A candidate's mean and bounds, signed so that higher is better."""

    row: int
    mean: float
    lower: float
    upper: float

    def in_users_sign(self, sign: int) -> "Estimate":
        return Estimate(self.row, sign * self.mean, *sorted([sign * self.lower, sign * self.upper]))


def estimate(bounds: ConfidenceBounds | WorstCaseBounds, rows: Tensor, slot: int) -> Estimate:
    """That of one slot. `rows` holds the row that each slot stands for."""
    lower, upper = bounds.interval(rows.new_tensor([slot]))
    return Estimate(int(rows[slot]), float(bounds.mean[slot]), float(lower), float(upper))
