"""Find the summit of the Jacksboro fault elevation map, which matplotlib ships."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from gpytorch.kernels import MaternKernel, ScaleKernel
from matplotlib import cbook
from torch import Tensor

from bkbtorch import BPE, Prior, schedules
from bkbtorch._cli.demo_picture import check_picture_path, save_picture

_BUDGET = 1000
_NOISE_METRES = 30.0
_RANDOM_SURVEYS = 200


def run_demo(picture: Path, seed: int, device: str) -> None:
    check_picture_path(picture)
    terrain = _load_terrain()
    heights = terrain.flatten()
    cells = torch.cartesian_prod(*(torch.arange(side) for side in terrain.shape))
    generator = torch.Generator().manual_seed(seed % 2**64)

    def read(indices: Tensor) -> Tensor:
        return heights[indices] + _NOISE_METRES * torch.randn(indices.shape, generator=generator)

    sizes = schedules.equal(_BUDGET, rounds=5)
    # The summit is 3.4 sd above the mean: narrower bounds often drop it before it is seen.
    optimizer = BPE(cells, _terrain_prior(), sizes, beta=4.0, seed=seed, device=device)
    print(
        f"Finding the summit of a real map of {len(cells):,} cells from {_BUDGET:,} readings,\n"
        f"each with {_NOISE_METRES:.0f} m of noise, in {len(sizes)} batches.\n\n"
        "round  readings  survivors"
    )
    start = time.perf_counter()
    active_sets = []
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(read(batch.indices))
        active_sets.append(optimizer.active)
        print(f"{len(active_sets):5}  {len(batch):8,}  {len(active_sets[-1]):9,}", flush=True)
    best = optimizer.recommend()
    seconds = time.perf_counter() - start

    summit = int(heights.argmax())
    surveys = torch.randint(len(cells), (_RANDOM_SURVEYS, _BUDGET), generator=generator)
    by_chance = heights[surveys.gather(1, read(surveys).argmax(dim=1, keepdim=True))].mean()
    print(
        f"\nBPE's answer     {heights[best.index]:5,.0f} m  at cell {tuple(best.x.tolist())}, "
        f"found in {seconds:.1f} s\n"
        f"True summit      {heights[summit]:5,.0f} m  at cell {tuple(cells[summit].tolist())}\n"
        f"Random readings  {by_chance:5,.0f} m  at the best-read of {_BUDGET:,} random cells "
        f"(mean of {_RANDOM_SURVEYS} tries)"
    )
    save_picture(picture, terrain, optimizer.history, active_sets, best.index)
    print(f"\nSaved a picture of the survivors to {picture}")


def _load_terrain() -> Tensor:
    """Heights in metres: (rows, columns)."""
    path: Any = cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False)
    with np.load(path) as archive:
        return torch.from_numpy(archive["elevation"].astype(np.float64))


def _terrain_prior() -> Prior:
    """Hills some 15 cells wide, that rise and fall about 160 m around a height of 530 m."""
    kernel = ScaleKernel(MaternKernel(nu=2.5))
    kernel.base_kernel.lengthscale = 15.0
    kernel.outputscale = 160.0**2
    return Prior(kernel, noise_std=_NOISE_METRES, mean=530.0)
