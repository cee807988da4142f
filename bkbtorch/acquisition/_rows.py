"""BoTorch names a choice by its values. These check such rows, and find their indices."""

import torch
from torch import Tensor

from bkbtorch._random import scramble
from bkbtorch._tensors import Array, as_candidates, as_tensor


class RowFinder:
    """Looks rows up in a table, by a hash that equality then confirms."""

    def __init__(self, table: Tensor) -> None:
        self._table = table
        self._keys, self._order = _hash(table).sort(stable=True)

    def find(self, rows: Tensor) -> Tensor:
        """For each row, the first equal row of the table, or -1."""
        places = torch.searchsorted(self._keys, _hash(rows)).clamp_(max=len(self._keys) - 1)
        indices = self._order[places]
        return indices.where((self._table[indices] == rows).all(dim=1), -1)


def as_rows_like(choices: Tensor, name: str, rows: Array | None) -> Tensor:
    """Any number of rows with the columns of `choices`, rounded to their precision."""
    dtype = floating_dtype(choices)
    if rows is None or as_tensor(name, rows).numel() == 0:
        return choices[:0].to(dtype)
    checked = as_candidates(rows, name)
    if checked.shape[1] != choices.shape[1]:
        raise ValueError(
            f"{name} has {checked.shape[1]} column(s), but the choices have {choices.shape[1]}. "
            "Give both the same columns."
        )
    return checked.to(choices.device, dtype)


def floating_dtype(rows: Tensor) -> torch.dtype:
    return rows.dtype if rows.is_floating_point() else torch.float64


def _hash(rows: Tensor) -> Tensor:
    # Adding zero turns -0.0 into 0.0.
    bits = (rows.double() + 0.0).contiguous().view(torch.int64)
    bits += scramble(torch.arange(1, rows.shape[1] + 1, device=rows.device))
    return scramble(bits).sum(dim=1)
