"""Finding neighbourhoods without an n-by-n array: by groups, by a k-d tree, or tile by tile."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from bkbtorch._float64 import where_float64_fits
from bkbtorch._memory import room_for_neighbours
from bkbtorch._perturbations.neighbourhoods import Neighbourhoods
from bkbtorch._perturbations.rounding import ball_slack, distance_slack
from bkbtorch._progress import progress_bar
from bkbtorch._tensors import Array, as_tensor, label_rows

_MOST_CANDIDATES_BY_DISTANCE = 500_000
_TILE_ROWS = 256
_TILE_COLUMNS = 4096
_SAMPLE_STEP = 32


def in_ball(X: Tensor, radii: Sequence[float], p: float, device: torch.device) -> Neighbourhoods:
    """Columns of radius 0 split the rows into groups, and those of infinite radius play no part."""
    X = X.cpu()
    groups = label_rows(X[:, [column for column, radius in enumerate(radii) if radius == 0]])
    moving = [column for column, radius in enumerate(radii) if 0 < radius < math.inf]
    if not moving:
        return Neighbourhoods.of_every_row(groups.bincount(), groups.argsort(stable=True), groups)

    values = X[:, moving].double()
    scales = values.new_tensor([radii[column] for column in moving])
    points = (values - values.amin(dim=0)) / scales
    if groups.any():
        points = torch.cat([points, 2.0 * groups[:, None].to(points)], dim=1)
    if not torch.linalg.vector_norm(points.amax(dim=0), p).isfinite():
        raise ValueError(
            f"Distances overflow with p={p:g} and a radius of {float(scales.min()):g}. "
            "Use p=math.inf for a box, and a radius of 0 to hold a column fixed."
        )
    return _by_tree(points.numpy(), 1 + ball_slack(X[:, moving], scales), p, device)


def by_distance(
    X: Tensor, distance: Callable[[Tensor, Tensor], Array], radius: float, device: torch.device
) -> Neighbourhoods:
    n = len(X)
    if n > _MOST_CANDIDATES_BY_DISTANCE:
        raise ValueError(
            f"Within tries every pair, so it takes at most {_MOST_CANDIDATES_BY_DISTANCE:,} "
            f"candidates, not {n:,}. Use Ball or Uncontrolled, which have no such limit."
        )
    reach = radius * (1 + distance_slack(X))
    X = _in_best_dtype(X, distance)

    def are_near(centers: Tensor) -> Tensor:
        near = X.new_empty((len(centers), n), dtype=torch.bool)
        for start in range(0, n, _TILE_COLUMNS):
            tile = slice(start, start + _TILE_COLUMNS)
            near[:, tile] = _call(distance, X[centers], X[tile].clone()) <= reach
        return near.scatter_(1, centers.to(X.device)[:, None], True)

    _check_size(n, lambda centers: int(are_near(centers).count_nonzero()), device)
    sizes, members = [], []
    with progress_bar("finding neighbours", n, "candidate") as advance:
        for centers in torch.arange(n, device=X.device).split(_TILE_ROWS):
            center, member = are_near(centers).nonzero(as_tuple=True)
            sizes.append(center.bincount())
            members.append(member.int())
            advance(len(centers))
    return Neighbourhoods.of_every_row(torch.cat(sizes), torch.cat(members))


def _by_tree(points: NDArray[Any], reach: float, p: float, device: torch.device) -> Neighbourhoods:
    from scipy import sparse, spatial  # Slow to import, and only this search needs them.

    n = len(points)
    tree = spatial.KDTree(points, leafsize=16, balanced_tree=False)

    def count(centers: Tensor) -> int:
        return int(
            tree.query_ball_point(points[centers.numpy()], reach, p, return_length=True).sum()
        )

    _check_size(n, count, device)
    low, high = tree.query_pairs(reach, p, output_type="ndarray").T.astype(np.int32, order="C")
    own = np.arange(n, dtype=np.int32)
    pairs = (np.concatenate([own, low, high]), np.concatenate([own, high, low]))
    matrix = sparse.csr_matrix((np.ones(len(pairs[0]), dtype=bool), pairs), shape=(n, n))
    sizes = torch.from_numpy(matrix.indptr).diff().long()
    return Neighbourhoods.of_every_row(sizes, torch.from_numpy(matrix.indices))


def _check_size(n: int, count: Callable[[Tensor], int], device: torch.device) -> None:
    """Count the neighbours of a sample of rows, and stop as soon as the whole cannot fit."""
    room = room_for_neighbours(device)
    if n * n <= room:
        return
    # A cluster that the sample could miss is too small to matter.
    sample = torch.from_numpy(np.random.default_rng(0).integers(n, size=max(1024, n // 256)))
    found = seen = 0
    for centers in sample.split(_SAMPLE_STEP):
        found, seen = found + count(centers), seen + len(centers)
        if found * n > room * len(sample):
            raise MemoryError(
                f"The neighbourhoods are too large for memory: {n:,} candidates have about "
                f"{found // seen:,} neighbours each, and there is room for {room // n:,} each. "
                "Use a smaller radius or fewer candidates. For columns that may take any value, "
                "use Uncontrolled, which stores each group once."
            )


def _in_best_dtype(X: Tensor, distance: Callable[[Tensor, Tensor], Array]) -> Tensor:
    """In float32, torch.cdist is too coarse to tell a grid's neighbours. Integers it refuses."""
    rows = where_float64_fits(X)
    try:
        distance(rows[:2].double().clone(), rows[:2].double().clone())
    except Exception:  # It may index with codes, or multiply by float32. Its own faults will recur.
        return X
    return rows.double()


def _call(distance: Callable[[Tensor, Tensor], Array], A: Tensor, B: Tensor) -> Tensor:
    matrix = as_tensor("The result of distance(A, B)", distance(A, B))
    if matrix.shape != (len(A), len(B)):
        raise ValueError(
            f"distance(A, B) must have shape (len(A), len(B)), here ({len(A)}, {len(B)}), "
            f"not {tuple(matrix.shape)}. Return one distance for each pair, as torch.cdist does."
        )
    if not matrix.is_floating_point():
        return where_float64_fits(matrix).double()
    if matrix.max().isnan():
        raise ValueError(
            "distance(A, B) gave NaN. Return a number for each pair, with infinity for a point "
            "that is out of reach. Clamp at 0 before a square root."
        )
    return matrix
