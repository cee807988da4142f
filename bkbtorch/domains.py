"""Finite sets of candidates that stand in for a continuous box.

BPE's guarantee is then about the best row of the set. For BoTorch's (2, d) `bounds`, write
`grid(*bounds, points)`. The sets are made on the CPU.
"""

import math
from collections.abc import Iterable

import torch
from torch import Tensor

from bkbtorch._checks import check_count, check_each, check_integer, check_number
from bkbtorch._memory import check_bytes

__all__ = ["grid", "sobol"]

Corner = float | Iterable[float]
# A coordinate, and the copies made on the way to it.
_BYTES_PER_ENTRY = 24


def grid(lower: Corner, upper: Corner, points: int | Iterable[int]) -> Tensor:
    """An even grid that includes the box's faces, as (n, d) float64 rows.

    The last column changes fastest. A column with equal bounds, or with one point, is held at
    its middle.

    Args:
        lower: The least value of each column.
        upper: The greatest value of each column.
        points: The number of values along every column, or one number for each.
    """
    low, high = _box(lower, upper)
    counts = check_each("points", points, check_count)
    if len(counts) not in (1, len(low)):
        raise ValueError(
            f"points has {len(counts)} values, but the box has {len(low)} column(s). "
            "Give one number, or one for each column."
        )
    counts *= len(low) // len(counts)
    sides = [(a, b, count if a < b else 1) for a, b, count in zip(low, high, counts, strict=True)]
    _check_size(math.prod(count for _, _, count in sides), len(low), "or a Sobol set")
    return torch.cartesian_prod(*(_axis(*side) for side in sides)).reshape(-1, len(low))


def sobol(lower: Corner, upper: Corner, points: int, *, seed: int = 0) -> Tensor:
    """A scrambled Sobol set of (points, d) float64 rows: the better choice past a few columns."""
    low, high = _box(lower, upper)
    points, seed = check_count("points", points), check_integer("seed", seed)
    _check_size(points, len(low), "or fewer columns")
    with torch.device("cpu"):  # The engine would follow the caller's default device.
        engine = torch.quasirandom.SobolEngine(len(low), scramble=True, seed=seed % 2**64)
        unit: Tensor = engine.draw(points, dtype=torch.float64)
    return unit.new_tensor(low).lerp(unit.new_tensor(high), unit)


def _axis(low: float, high: float, count: int) -> Tensor:
    if count == 1:
        low = high = low / 2 + high / 2
    return torch.linspace(low, high, count, dtype=torch.float64, device="cpu")


def _box(lower: Corner, upper: Corner) -> tuple[tuple[float, ...], tuple[float, ...]]:
    low, high = check_each("lower", lower, check_number), check_each("upper", upper, check_number)
    if not low or len(low) != len(high):
        raise ValueError(
            f"lower has {len(low)} values and upper has {len(high)}. "
            "Give each one value for every column."
        )
    for column, (least, most) in enumerate(zip(low, high, strict=True)):
        if least > most:
            raise ValueError(
                f"In column {column}, lower ({least:g}) is above upper ({most:g}). "
                "Pass the box's lowest corner, then its highest."
            )
    return low, high


def _check_size(rows: int, columns: int, alternative: str) -> None:
    check_bytes(
        f"A set of {rows:,} points in {columns} column(s)",
        f"Use fewer points, {alternative}.",
        _BYTES_PER_ENTRY * rows * columns,
        torch.device("cpu"),
    )
