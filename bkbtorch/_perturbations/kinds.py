"""The perturbations that users choose from."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

import torch
from torch import Tensor

from bkbtorch._checks import check_each, check_integer, check_non_negative, check_up_to_infinity
from bkbtorch._perturbations import search
from bkbtorch._perturbations.neighbourhoods import Neighbourhoods
from bkbtorch._tensors import Array, label_rows

_NO_NEIGHBOURS = (
    "reaches no other row from any row of X, so nothing is perturbed. "
    "Use a larger radius, or candidates that lie closer together."
)


class Perturbation(ABC):
    """Says which candidates a candidate may become. It may always stay as it is."""

    @abstractmethod
    def _find(self, X: Tensor, device: torch.device) -> Neighbourhoods:
        """The neighbourhood of every row of X, for work on `device`."""

    @abstractmethod
    def _doubt(self, X: Tensor, found: Neighbourhoods) -> str | None:
        """Why the answer may be less robust than the user expects."""


class Ball(Perturbation):
    """Any candidate within `radius`, in the units of X.

    Args:
        radius: One number, or one for each column: y is then a neighbour of x if the norm of
            (y - x) / radius is at most 1. 0 holds a column fixed, and infinity frees it.
        p: The norm, from 1 to infinity. Infinity gives a box.
    """

    def __init__(self, radius: float | Iterable[float], p: float = 2) -> None:
        self._radius = check_each("radius", radius, check_up_to_infinity)
        self._p = check_up_to_infinity("p", p, least=1)

    def __repr__(self) -> str:
        radius = self._radius[0] if len(self._radius) == 1 else list(self._radius)
        return f"Ball({radius}, p={self._p:g})"

    def _find(self, X: Tensor, device: torch.device) -> Neighbourhoods:
        columns = X.shape[1]
        if len(self._radius) not in (1, columns):
            raise ValueError(
                f"radius has {len(self._radius)} values, but X has {columns} column(s). "
                "Give one radius, or one for each column."
            )
        radii = self._radius * (columns // len(self._radius))
        return search.in_ball(X, radii, self._p, device)

    def _doubt(self, X: Tensor, found: Neighbourhoods) -> str | None:
        return _NO_NEIGHBOURS if any(self._radius) and found.sizes.max() == 1 else None


class Uncontrolled(Perturbation):
    """Any candidate that differs only in `columns`: which conditions work for every substrate?

    Args:
        columns: Positions of the columns of X that you cannot choose. The others must be equal
            exactly.
    """

    def __init__(self, columns: int | Iterable[int]) -> None:
        self._columns = check_each("columns", columns, check_integer)

    def __repr__(self) -> str:
        return f"Uncontrolled({list(self._columns)})"

    def _find(self, X: Tensor, device: torch.device) -> Neighbourhoods:
        radii = [0.0] * X.shape[1]
        for column in self._columns:
            if not -len(radii) <= column < len(radii):
                raise ValueError(
                    f"Uncontrolled names column {column}, but X has {len(radii)} column(s). "
                    f"Use positions from 0 to {len(radii) - 1}."
                )
            radii[column] = math.inf
        return search.in_ball(X, radii, math.inf, device)

    def _doubt(self, X: Tensor, found: Neighbourhoods) -> str | None:
        levels = label_rows(X[:, list(self._columns)]).to(found.set_of.device)
        count = int(levels.max()) + 1
        present = ((found.set_of * count + levels).unique() // count).bincount()
        if present.min() == count:
            return None
        return (
            f"has {count:,} levels in X, but {int((present < count).sum()):,} of the "
            f"{len(present):,} groups lack some. A group is judged only on the levels that it "
            "has, so it may win by lacking a hard one. Give X every combination."
        )


class Within(Perturbation):
    """Any candidate within `radius` by your own distance, which need not be symmetric.

    Every pair of candidates is tried once, so `Ball` and `Uncontrolled` are far quicker.

    Args:
        distance: Maps tensors of rows A and B, on X's device, to a (len(A), len(B)) matrix: the
            distance from each centre in A to each point in B. The rows are float64, or in X's
            own dtype if the function refuses that. If X's device lacks float64, the float64 rows
            are on the CPU.
        radius: The largest distance allowed.
    """

    def __init__(self, distance: Callable[[Tensor, Tensor], Array], radius: float) -> None:
        if not callable(distance):
            raise TypeError(
                f"distance must be a function of two sets of rows, such as torch.cdist, "
                f"not {distance!r}."
            )
        self._distance = distance
        self._radius = check_non_negative("radius", radius)

    def __repr__(self) -> str:
        return f"Within({getattr(self._distance, '__name__', self._distance)}, {self._radius})"

    def _find(self, X: Tensor, device: torch.device) -> Neighbourhoods:
        return search.by_distance(X, self._distance, self._radius, device)

    def _doubt(self, X: Tensor, found: Neighbourhoods) -> str | None:
        return _NO_NEIGHBOURS if self._radius and found.sizes.max() == 1 else None


def check_perturbation(perturbation: Perturbation) -> Perturbation:
    if not isinstance(perturbation, Perturbation):
        raise TypeError(
            "perturbation must be bkbtorch.Ball(radius), Uncontrolled(columns) or "
            f"Within(distance, radius), not {perturbation!r}."
        )
    return perturbation


def find_neighbourhoods(
    perturbation: Perturbation, X: Tensor, device: torch.device
) -> Neighbourhoods:
    found = check_perturbation(perturbation)._find(X, device).to(device)
    if len(X) > 1 and (doubt := perturbation._doubt(X, found)):
        warnings.warn(f"{perturbation!r} {doubt}", stacklevel=3)
    return found
