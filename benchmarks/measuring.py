"""Time and peak memory of a piece of work, measured in a process of its own."""

import multiprocessing
import os
import platform
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import Any

import torch

Work = Callable[[], object]
_MOST_REPEATS = 9


@dataclass(frozen=True)
class Measurement:
    seconds: float
    peak_gb: float


def measure(prepare: Callable[..., Work], *arguments: Any, patience: float = 10.0) -> Measurement:
    """The median time of `prepare(*arguments)()`, repeated for `patience` seconds or 9 runs.

    The peak is the whole process's resident memory, so it includes Python, torch and the inputs.
    """
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure_here, prepare, arguments, patience).result()


def describe_machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    packages = ", ".join(f"{name} {version(name)}" for name in ("torch", "gpytorch", "botorch"))
    return (
        f"{models[0] if models else platform.machine()}, {os.cpu_count()} cores, "
        f"{torch.get_num_threads()} threads; Python {platform.python_version()}, {packages}"
    )


def _measure_here(
    prepare: Callable[..., Work], arguments: tuple[Any, ...], patience: float
) -> Measurement:
    work = prepare(*arguments)
    times: list[float] = []
    while not times or (sum(times) < patience and len(times) < _MOST_REPEATS):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit
    return Measurement(median(times), peak / 1e9)
