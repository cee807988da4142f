"""The candidates as the learned kernel takes them, whatever their units and level codes."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

import torch
from torch import Tensor

from bkbtorch._checks import check_each, check_integer

# A motif needs room to move along its sequence, and two levels are more often flags than letters.
_SHORTEST_SEQUENCE = 6
_SMALLEST_ALPHABET = 3


@dataclass(frozen=True, eq=False)
class Features:
    """The columns that vary: first the numeric ones, then the categorical ones.

    Attributes:
        rows: float64. Numbers run from 0 to 1, and a column's levels are numbered from 0.
        numeric: The count of numeric columns.
        levels: The count of levels in each categorical column.
        sequences: Runs of categorical columns that share their levels, as letters do. They count
            from the first categorical column.
    """

    rows: Tensor
    numeric: int
    levels: tuple[int, ...]
    sequences: tuple[range, ...]


def check_categorical(categorical: int | Iterable[int], X: Tensor) -> list[int]:
    """The sorted positions of the columns, once each is seen to hold whole numbers."""
    width, columns = X.shape[1], check_each("categorical", categorical, check_integer)
    for column in columns:
        if not -width <= column < width:
            raise ValueError(
                f"categorical names column {column}, but X has {width} column(s). "
                f"Use positions from 0 to {width - 1}."
            )
        if X.is_floating_point() and (fractions := X[:, column].frac()).any():
            row = int(fractions.nonzero()[0])
            raise ValueError(
                f"Column {column} is categorical, but row {row} holds {float(X[row, column]):g}. "
                "Number its levels with integers, or take it out of `categorical`."
            )
    return sorted({column % width for column in columns})


def read_features(X: Tensor, categorical: list[int], device: torch.device) -> Features:
    numbers, codes, alphabets = [], [], []
    for position, column in enumerate(X.to(device).T):
        # Large integer codes would merge as floats.
        is_exact = position in categorical and not column.is_floating_point()
        column = column.long() if is_exact else column.double()
        low, high = column.aminmax()
        if low == high:
            continue
        if position in categorical:
            levels, code = column.unique(return_inverse=True)
            codes.append(code.double())
            alphabets.append(levels.tolist())
        else:
            numbers.append((column / 2 - low / 2) / (high / 2 - low / 2))
    if not numbers and not codes:
        numbers.append(torch.zeros(len(X), dtype=torch.float64, device=device))
    rows = torch.stack([*numbers, *codes], dim=1)
    return Features(rows, len(numbers), tuple(map(len, alphabets)), _find_sequences(alphabets))


def _find_sequences(alphabets: list[list[float]]) -> tuple[range, ...]:
    sequences, start = [], 0
    for alphabet, columns in groupby(alphabets):
        run = range(start, start + len(list(columns)))
        if len(run) >= _SHORTEST_SEQUENCE and len(alphabet) >= _SMALLEST_ALPHABET:
            sequences.append(run)
        start = run.stop
    return tuple(sequences)
