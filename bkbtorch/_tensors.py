"""Users' arrays and device names, checked and turned into torch's."""

import warnings
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from bkbtorch._float64 import device_or_cpu, where_float64_fits

Array = Tensor | ArrayLike
Device = torch.device | str | None


def as_candidates(X: Array, name: str = "X", *, may_have_no_rows: bool = False) -> Tensor:
    """An (n, d) tensor of finite numbers, in the caller's dtype. It may share X's memory."""
    rows = as_tensor(name, X)
    shape = tuple(rows.shape)
    if rows.ndim != 2:
        hint = f"For one feature, use {name}.reshape(-1, 1)." if rows.ndim == 1 else "Reshape it."
        raise ValueError(f"{name} must have shape (n, d), one row a candidate, not {shape}. {hint}")
    if may_have_no_rows and not len(rows) and rows.shape[1]:
        return rows
    if rows.numel() == 0:
        raise ValueError(
            f"{name} is empty: its shape is {shape}. Give at least one row and one column."
        )
    if rows.is_floating_point() and not torch.stack(rows.aminmax()).isfinite().all():
        row, column = (~rows.isfinite()).nonzero()[0].tolist()
        raise ValueError(
            f"{name} must be finite, but row {row}, column {column} is {float(rows[row, column])}. "
            "Drop or fill in the rows that hold NaN or infinite values."
        )
    return rows


def as_results(y: Array | None, q: int) -> Tensor:
    """A new (q,) float64 tensor on the CPU, in which NaN marks a failed run."""
    values = as_tensor("y", y).to("cpu").to(torch.float64, copy=True)
    if values.ndim > 2 or (values.ndim == 2 and values.shape[1] != 1):
        raise ValueError(
            f"y must have shape ({q},) or ({q}, 1), one value a pick, not {tuple(values.shape)}."
        )
    values = values.reshape(-1)
    if len(values) != q:
        fault = "missing" if len(values) < q else "extra"
        raise ValueError(
            f"The batch has {q} picks, but y has {len(values)} values: those from position "
            f"{min(len(values), q)} on are {fault}. Give one value a pick, in order, with NaN "
            "for a failed run."
        )
    if values.isinf().any():
        position = int(values.isinf().nonzero()[0])
        raise ValueError(
            f"The result at position {position} is infinite. Give a finite value, or NaN for a "
            "failed run."
        )
    return values


def as_indices(indices: Array, X: Tensor) -> Tensor:
    """Row numbers of X in any shape, as int64 on its device."""
    rows = as_tensor("indices", indices)
    if rows.numel() and (rows.is_floating_point() or rows.dtype == torch.bool):
        raise TypeError(f"indices must be row numbers, such as batch.indices, not {rows.dtype}.")
    rows = rows.long().to(X.device)
    outside = rows[(rows < 0) | (rows >= len(X))]
    if len(outside):
        raise ValueError(f"X has no row {int(outside[0])}. Use indices from 0 to {len(X) - 1}.")
    return rows


def as_observations(indices: Array, y: Array, X: Tensor) -> tuple[Tensor, Tensor]:
    """Rows of X and a result for each, as new vectors on the CPU."""
    rows, values = as_indices(indices, X), as_tensor("y", y)
    if rows.ndim > 2 or (rows.ndim == 2 and rows.shape[1] != 1):
        raise ValueError(
            f"indices must be a list of row numbers, not of shape {tuple(rows.shape)}. Give the "
            "positions of the measured rows in X, and not the rows themselves."
        )
    if rows.numel() != values.numel():
        raise ValueError(
            f"There are {rows.numel()} indices, but y has {values.numel()} values. Give one value "
            "an index, with NaN for a failed run."
        )
    return rows.reshape(-1).to("cpu", copy=True), as_results(values, rows.numel())


def label_rows(X: Tensor) -> Tensor:
    """Labels from 0 up, equal for equal rows. Far quicker than `unique(dim=0)`."""
    rows = where_float64_fits(X)
    labels = rows.new_zeros(len(X), dtype=torch.int64)
    for column in rows.T:
        exact = column.double() if column.is_floating_point() else column.long()
        levels, codes = exact.unique(return_inverse=True)
        labels = (labels * len(levels) + codes).unique(return_inverse=True)[1]
    return labels.to(X.device)


def resolve_device(device: Device, X: Tensor) -> torch.device:
    """The device to work on, once it has shown that it is present. It has float64."""
    if device is None:
        device = X.device
    elif device == "auto":
        device = "cuda" if torch.cuda.is_available() else "cpu"
    try:
        probe = torch.zeros(1, dtype=torch.float32, device=device)
        probe.item()
    except (AssertionError, ImportError, RuntimeError, TypeError) as error:
        reason = str(error).partition("\n")[0][:200]
        raise ValueError(
            f"device '{device}' is not available on this machine ({reason}). "
            "Use device='cpu', or 'auto' for CUDA when it is present."
        ) from error
    return device_or_cpu(probe.device)


def as_tensor(name: str, data: Any) -> Tensor:
    if isinstance(data, Tensor):
        tensor = data.detach().to_dense()
    else:
        try:
            array = _as_array(data)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The given NumPy array is not writable")
                tensor = torch.from_numpy(array)
        except (RuntimeError, TypeError, ValueError) as error:
            raise TypeError(
                f"{name} must be a tensor, array or list of real numbers, in rows of equal "
                f"length, but it could not be read as one: {error}"
            ) from error
    if tensor.is_complex():
        raise TypeError(f"{name} must hold real numbers, not {tensor.dtype}.")
    return tensor


def _as_array(data: Any) -> np.ndarray[Any, Any]:
    if isinstance(data, list | tuple) and data and isinstance(data[0], Tensor):
        # NumPy cannot read tensors that track gradients or live on a GPU.
        data = [item.detach().cpu().numpy() if isinstance(item, Tensor) else item for item in data]
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(np.float64), np.nan)
    array = np.asarray(data)
    if array.dtype == object:
        if array.ndim == 0:
            raise TypeError(f"got {type(data).__name__}")
        array = array.astype(np.float64)
    # Torch reads neither negative strides nor foreign byte order.
    array = array.astype(array.dtype.newbyteorder("="), order="C", copy=False)
    return array.copy() if min(array.strides, default=0) < 0 else array
