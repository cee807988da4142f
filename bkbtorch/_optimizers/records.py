"""What an optimizer hands to its user. The tensors are copies, on the device of the user's X."""

from dataclasses import dataclass
from typing import Any

from torch import Tensor

_SAME_AS_INDICES: Any = None
_MOST_SHOWN = 8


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

    def __repr__(self) -> str:
        return (
            f"<Batch: {len(self):,} pick(s) of {len(self.indices.unique()):,} candidate(s), "
            f"indices={_abridged(self.indices)}, X of shape {tuple(self.X.shape)}>"
        )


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

    def __repr__(self) -> str:
        read = self.values[~self.values.isnan()]
        parts = [f"{len(self.indices):,} pick(s)"]
        if failed := len(self.values) - len(read):
            parts.append(f"{failed:,} failed")
        if len(read):
            parts.append(f"values from {float(read.min()):g} to {float(read.max()):g}")
        return f"<Round: {', '.join(parts)}, {self.survivors:,} survivor(s)>"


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

    def __repr__(self) -> str:
        return (
            f"Recommendation(index={self.index}, x={_abridged(self.x)}, mean={self.mean:g}, "
            f"lower={self.lower:g}, upper={self.upper:g})"
        )


def _abridged(vector: Tensor) -> str:
    form = "g" if vector.is_floating_point() else "d"
    shown = [format(value, form) for value in vector[:_MOST_SHOWN].tolist()]
    return f"[{', '.join(shown)}{', ...' if len(vector) > _MOST_SHOWN else ''}]"
