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
    return _as_rows(choices, name, rows).to(floating_dtype(choices))


def is_among(choices: Tensor, name: str, rows: Array | None) -> Tensor:
    """A mask of the choices that equal one of `rows`, at the coarser of their precisions."""
    checked = _as_rows(choices, name, rows)
    if not len(checked):
        return choices.new_zeros(len(choices), dtype=torch.bool)
    dtypes = floating_dtype(choices), floating_dtype(checked)
    coarser = max(dtypes, key=lambda dtype: torch.finfo(dtype).eps)
    return RowFinder(checked.to(coarser)).find(choices.to(coarser)) >= 0


def floating_dtype(rows: Tensor) -> torch.dtype:
    return rows.dtype if rows.is_floating_point() else torch.float64


def _as_rows(choices: Tensor, name: str, rows: Array | None) -> Tensor:
    if rows is None or (given := as_tensor(name, rows)).numel() == 0:
        return choices[:0]
    if given.shape[1:] != choices.shape[1:]:
        raise ValueError(
            f"{name} must have shape (m, {choices.shape[1]}), with the columns of the choices, not "
            f"{tuple(given.shape)}. For one row, use {name}[None]."
        )
    return as_candidates(given, name).to(choices.device)


def _hash(rows: Tensor) -> Tensor:
    # Adding zero turns -0.0 into 0.0.
    bits = (rows.double() + 0.0).contiguous().view(torch.int64)
    bits += scramble(torch.arange(1, rows.shape[1] + 1, device=rows.device))
    return scramble(bits).sum(dim=1)
