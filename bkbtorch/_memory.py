"""Fitting work to the free memory, and refusing what cannot fit before any of it is done."""

import math
from pathlib import Path

import psutil
import torch

# The factor and its inverse, with spare room and the copies made while they grow.
_BYTES_PER_PAIR = 48
# A pick's index and result, and the copies made while they are tallied.
_BYTES_PER_PICK = 96
# A neighbour's row, held for the whole run and as retained, and the bounds gathered for it.
_BYTES_PER_NEIGHBOUR = 48
_TOO_SMALL_TO_CHECK = 2**28

_CPU_TILE_ENTRIES = 2**18
_LARGEST_TILE_ENTRIES = 2**26
# A generic kernel makes about eight float64 arrays of a tile's size. They get half of what is free.
_BYTES_PER_TILE_ENTRY = 128
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_room(
    work: str, remedy: str, *, picks: int, distinct: int, columns: int, device: torch.device
) -> None:
    """Raise MemoryError unless `picks` readings of up to `distinct` candidates fit."""
    needed = _BYTES_PER_PAIR * distinct**2 + (_BYTES_PER_PICK + 8 * columns) * picks
    if needed < _TOO_SMALL_TO_CHECK:
        return
    free = _free_bytes(device)
    if needed > free:
        raise MemoryError(
            f"{work} is too large for memory: {picks:,} picks of up to {distinct:,} distinct "
            f"candidates need {needed / 1e9:,.1f} GB, and {device} has {free / 1e9:,.1f} GB free, "
            f"enough for about {math.isqrt(free // _BYTES_PER_PAIR):,} distinct. {remedy}"
        )


def check_bytes(work: str, remedy: str, needed: int, device: torch.device) -> None:
    if needed >= _TOO_SMALL_TO_CHECK and needed > (free := _free_bytes(device)):
        raise MemoryError(
            f"{work} is too large for memory: it needs {needed // 10**6:,} MB, and {device} has "
            f"{free // 10**6:,} MB free. {remedy}"
        )


def has_room(needed: int, device: torch.device) -> bool:
    """Whether `needed` bytes are free. A host is taken to have a few to spare."""
    is_small = device.type == "cpu" and needed < _TOO_SMALL_TO_CHECK
    return is_small or needed <= _free_bytes(device)


def tile_entries(device: torch.device) -> int:
    """The size of a working array: small enough for a CPU's cache, or a share of a device."""
    if device.type == "cpu":
        return _CPU_TILE_ENTRIES
    return min(_free_bytes(device) // _BYTES_PER_TILE_ENTRY, _LARGEST_TILE_ENTRIES)


def room_for_neighbours(device: torch.device) -> int:
    """How many pairs of a centre and a neighbour fit. The host finds them, for any device."""
    return min(_free_bytes(device), _free_bytes(torch.device("cpu"))) // _BYTES_PER_NEIGHBOUR


def _free_bytes(device: torch.device) -> int:
    if device.type == "cuda":
        cached = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
        return torch.cuda.mem_get_info(device)[0] + cached
    if device.type != "cpu" and hasattr(module := torch.get_device_module(device), "mem_get_info"):
        return int(module.mem_get_info(device)[0])
    free: int = psutil.virtual_memory().available
    # A container may be allowed far less than the machine has.
    for path in _CGROUP_LIMITS:
        try:
            limit = int(Path(path).read_text())
        except (OSError, ValueError):
            continue
        free = min(free, max(limit - psutil.Process().memory_info().rss, 0))
    return free
