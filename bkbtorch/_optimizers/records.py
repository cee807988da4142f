"""What an optimizer hands to its user. The tensors are copies, on the device of the user's X."""

from dataclasses import dataclass

from torch import Tensor


@dataclass(frozen=True, eq=False)
class Batch:
    """The points to measure next.

    Attributes:
        indices: (q,) rows of the candidates, in the order picked. A row may appear many times.
        X: (q, d) those rows, in the candidates' dtype.
    """

    indices: Tensor
    X: Tensor

    def __len__(self) -> int:
        return len(self.indices)


@dataclass(frozen=True, eq=False)
class Round:
    """A finished round.

    Attributes:
        indices: (q,) the picks.
        values: (q,) their results as told, in float64. NaN marks a failed run.
        survivors: The number of candidates still active afterwards.
    """

    indices: Tensor
    values: Tensor
    survivors: int


@dataclass(frozen=True, eq=False)
class Recommendation:
    """The best candidate so far. Values are in the units and sign of the results.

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
