"""What a figure was measured on: the hardware, the versions and the commit."""

import platform
import subprocess
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil
import torch

import bkbtorch as bkb

_PACKAGES = ("gpytorch", "botorch", "linear_operator", "numpy", "pandas")


def facts(device: torch.device) -> dict[str, Any]:
    gpu = torch.cuda.get_device_properties(device) if device.type == "cuda" else None
    return {
        "commit": _commit(),
        "device": str(device),
        "hardware": {
            "cpu": _cpu_name(),
            "cores": psutil.cpu_count(),
            "threads": torch.get_num_threads(),
            "memory_gb": psutil.virtual_memory().total / 1e9,
            "gpu": gpu.name if gpu else None,
            "gpu_memory_gb": gpu.total_memory / 1e9 if gpu else None,
        },
        "versions": {
            "python": platform.python_version(),
            "torch": str(torch.__version__),
            "cuda": torch.version.cuda,
            **{name: version(name) for name in _PACKAGES},
            "bkbtorch": bkb.__version__,
        },
    }


def describe_hardware(facts: Mapping[str, Any]) -> str:
    hardware = facts["hardware"]
    gpu = f"{hardware['gpu']}, beside " if hardware["gpu"] else ""
    return (
        f"{facts['device']}: {gpu}{hardware['cpu']}, {hardware['cores']} cores, "
        f"{hardware['threads']} thread(s), {hardware['memory_gb']:.0f} GB"
    )


def describe(facts: Mapping[str, Any]) -> str:
    versions = ", ".join(f"{name} {number}" for name, number in facts["versions"].items() if number)
    return f"{describe_hardware(facts)}; {versions}"


def _cpu_name() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return models[0] if models else platform.machine()


def _commit() -> str | None:
    """Its hash, with "-dirty" if tracked files have changed since."""
    root = Path(__file__).parents[1]
    if not (root / ".git").exists():  # Or git would answer for a repository further up.
        return None
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        done = subprocess.run(command, cwd=root, capture_output=True, text=True)
    except OSError:
        return None
    return done.stdout.strip() or None
