"""What an optimizer hands to its user. The tensors are copies, on the device of the user's X."""

from dataclasses import dataclass
from typing import Any

from torch import Tensor

_SAME_AS_INDICES: Any = None


class _Picks:
    indices: Tensor
    centers: Tensor

    def __post_init__(self) -> None:
        if self.centers is _SAME_AS_INDICES:
            object.__setattr__(self, "centers", self.indices)


@dataclass(frozen=True, eq=False)
class Batch(_Picks):
    """The points to measure next.

    Attributes:
        indices: (q,) rows of the candidates, in the order picked. A row may appear many times.
        X: (q, d) those rows, in the candidates' dtype.
        centers: (q,) the row that each pick perturbs. Without a perturbation, the pick itself.
    """

    indices: Tensor
    X: Tensor
    centers: Tensor = _SAME_AS_INDICES

    def __len__(self) -> int:
        return len(self.indices)


@dataclass(frozen=True, eq=False)
class Round(_Picks):
    """A finished round.

    Attributes:
        indices: (q,) the picks.
        values: (q,) their results as told, in float64 (float32 on a device without it). NaN marks
            a failed run.
        survivors: The number of candidates still active afterwards.
        centers: (q,) the row that each pick perturbed, to which ξ-regret is charged.
    """

    indices: Tensor
    values: Tensor
    survivors: int
    centers: Tensor = _SAME_AS_INDICES


@dataclass(frozen=True, eq=False)
class Recommendation:
    """The best candidate so far. Values are in the units and sign of the results.

    With a perturbation, each value is the worst of its kind in the candidate's neighbourhood.

    Attributes:
        index: Its row.
        x: (d,) the row itself.
        mean: Its posterior mean.
        lower: mean - sqrt(beta) * sd.
        upper: mean + sqrt(beta) * sd.
    """

    index: int
    x: Tensor
    mean: float
    lower: float
    upper: float
