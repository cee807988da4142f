"""The needle-in-a-haystack family behind the paper's lower bounds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, overload

import numpy as np
import torch
from gpytorch.kernels import RBFKernel

from bkbtorch import domains
from bkbtorch._checks import check_count, check_integer, check_positive
from bkbtorch._gp.matern import GeneralMaternKernel
from bkbtorch._gp.prior import Prior
from bkbtorch.problems._problem import Problem

if TYPE_CHECKING:
    from bkbtorch.problems._bump import Bump

_MOST_CELLS_A_SIDE = 2**20


def needles(
    epsilon: float,
    *,
    dim: int = 1,
    nu: float = math.inf,
    lengthscale: float = 0.1,
    rkhs_norm: float = 1.0,
    noise_std: float = 0.02,
    points_per_cell: int = 5,
    seed: int = 0,
) -> Sequence[Problem]:
    """M problems on one grid in the unit cube, each with a bump in one of M equal cells.

    A bump reaches 2ε in the middle of its cell and is below ε outside it, so no row is within ε
    of the best in two problems. M is as large as `rkhs_norm` allows, and grows as ε falls.

    Args:
        epsilon: ε.
        dim: The number of columns.
        nu: The Matérn kernel's smoothness, or infinity for the SE (RBF) kernel.
        lengthscale: The kernel's length scale.
        rkhs_norm: The most that the bumps' norm may be. Each problem has the exact figure.
        noise_std: Standard deviation of a reading's noise.
        points_per_cell: Grid points along a cell's side. Odd, so that one is on the peak.
        seed: For the noise.

    Returns:
        A sequence that makes each problem, with fresh noise, when it is looked up.
    """
    from bkbtorch.problems._bump import Bump  # It needs parts of SciPy that are slow to import.

    height, dim = 2 * check_positive("epsilon", epsilon), check_count("dim", dim)
    lengthscale, seed = check_positive("lengthscale", lengthscale), check_integer("seed", seed)
    limit = check_positive("rkhs_norm", rkhs_norm)
    if check_count("points_per_cell", points_per_cell) % 2 == 0:
        raise ValueError(f"points_per_cell must be odd, not {points_per_cell}.")
    with torch.device("cpu"):  # GPyTorch would follow the caller's default device.
        kernel = (RBFKernel() if nu == math.inf else GeneralMaternKernel(nu)).double()
        kernel.lengthscale = torch.tensor(lengthscale, dtype=torch.float64)
    prior, bump = Prior(kernel, noise_std), Bump(dim)

    def log_norm(cells: int) -> float:
        width = 1 / (2 * cells * bump.half_width)
        return math.log(height) + bump.log_rkhs_norm(width / lengthscale, nu)

    cells = _most_cells(log_norm, math.log(limit))
    side = cells * points_per_cell
    try:
        X = domains.grid([0.5 / side] * dim, [1 - 0.5 / side] * dim, side)
    except MemoryError:
        raise MemoryError(
            f"The family's grid of {side**dim:,} points is too large for memory. Use a larger "
            "epsilon or lengthscale, or a smaller points_per_cell."
        ) from None
    shared = _Haystack(X, prior, bump, height, cells, points_per_cell, math.exp(log_norm(cells)))
    return _Family(partial(shared.with_needle, noise_std, seed), range(cells**dim))


@dataclass(frozen=True, eq=False)
class _Haystack:
    """What a family's problems share. Unlike a closure, it can be pickled for other processes."""

    X: torch.Tensor
    prior: Prior
    bump: "Bump"
    height: float
    cells: int
    points_per_cell: int
    rkhs_norm: float

    def with_needle(self, noise_std: float, seed: int, number: int) -> Problem:
        dim, points = self.X.shape[1], self.points_per_cell
        steps = (self.X * (self.cells * points)).floor().cpu().numpy()
        peak = np.array(np.unravel_index(number, [self.cells] * dim)) * points + points // 2
        distances = np.linalg.norm(steps - peak, axis=1) * 2 * self.bump.half_width / points
        values, own_seed = self.height * self.bump(distances), seed * self.cells**dim + number
        return Problem(
            self.X, values, noise_std, seed=own_seed, prior=self.prior, rkhs_norm=self.rkhs_norm
        )


def _most_cells(log_norm: Callable[[int], float], limit: float) -> int:
    """The norm falls while the bump is wider than the kernel, and then rises."""
    low, high = 1, _MOST_CELLS_A_SIDE
    while low < high:
        middle = (low + high + 1) // 2
        if log_norm(middle) <= max(limit, log_norm(middle - 1)):
            low = middle
        else:
            high = middle - 1
    if log_norm(low) > limit:
        raise ValueError(
            "No bump of height 2 * epsilon fits within rkhs_norm under this kernel. Make epsilon "
            f"smaller by a factor of more than {math.exp(min(log_norm(low) - limit, 700)):.3g}, "
            "or use a shorter lengthscale."
        )
    if low == _MOST_CELLS_A_SIDE:
        raise ValueError(f"The family has over {low:,} cells a side. Use a larger epsilon.")
    return low


class _Family(Sequence[Problem]):
    """M problems of n values each would need memory quadratic in M, so each is made on demand."""

    def __init__(self, member: Callable[[int], Problem], numbers: range) -> None:
        self._member = member
        self._numbers = numbers

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> Problem: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Problem]: ...
    def __getitem__(self, index: int | slice) -> Problem | Sequence[Problem]:
        if isinstance(index, slice):
            return _Family(self._member, self._numbers[index])
        return self._member(self._numbers[index])

    def __repr__(self) -> str:
        return f"<{len(self):,} needle problems>"
