"""A kernel and a mean that act on raw candidates, through a model's input transform."""

from typing import Any

from gpytorch.kernels import Kernel
from torch import Tensor, nn


class TransformedKernel(Kernel):
    """k(T(x), T(x')), where T maps each row by itself."""

    def __init__(self, base_kernel: Kernel, transform: nn.Module) -> None:
        super().__init__()
        self.base_kernel = base_kernel
        self.transform = transform

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **_: Any) -> Any:
        return self.base_kernel(self.transform(x1), self.transform(x2), diag=diag)


class TransformedMean(nn.Module):
    """offset + scale * m(T(x))."""

    def __init__(self, mean: nn.Module, transform: nn.Module, scale: float, offset: float) -> None:
        super().__init__()
        self.mean = mean
        self.transform = transform
        self.scale = scale
        self.offset = offset

    def forward(self, X: Tensor) -> Tensor:
        values: Tensor = self.mean(transform_rows(self.transform, X))
        return self.offset + self.scale * values


def transform_rows(transform: nn.Module, X: Tensor) -> Tensor:
    """T(X) in float64, with a finite row for each row of X."""
    name = type(transform).__name__
    try:
        rows: Tensor = transform(X.double())
    except Exception as error:  # BoTorch's errors share no base with torch's.
        raise ValueError(
            f"The model's {name} cannot transform rows of {X.shape[1]} column(s): {error} "
            "Give the columns that the model was trained on."
        ) from error
    check_one_row_each(name, len(X), len(rows))
    if not rows.isfinite().all():
        row = int((~rows.isfinite()).nonzero()[0, 0])
        raise ValueError(
            f"The model's {name} turns {X[row].tolist()} into NaN or infinite values. "
            "Leave out the rows that lie outside its range."
        )
    return rows


def check_columns(rows: Tensor, columns: int | None) -> None:
    """A kernel with `active_dims`, or with one length scale, would take any number of columns."""
    if columns not in (None, rows.shape[1]):
        raise ValueError(
            f"The model was trained on {columns} column(s), but the candidates give it "
            f"{rows.shape[1]}. Give the columns of train_X."
        )


def check_one_row_each(transform_name: str, given: int, returned: int) -> None:
    if returned != given:
        raise ValueError(
            f"The model's {transform_name} turns one row into many, as InputPerturbation does. "
            "Use a model without it, and describe the perturbation with bkbtorch.Ball, "
            "Uncontrolled or Within."
        )
