"""The most memory that this process has held. It loads no torch, which would count in the peak."""

import re
import resource
import sys
from pathlib import Path


def host_gb() -> float:
    """Resident memory, with Python and all that it has imported."""
    # On Linux, ru_maxrss starts at the parent's peak. VmHWM starts afresh with each program.
    status = Path("/proc/self/status")
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        return int(found[1]) * 1024 / 1e9
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e9


def device_gb(device: str) -> float | None:
    """What tensors took on a CUDA device, without the driver's own share. None for any other."""
    if not device.startswith("cuda"):
        return None
    torch = sys.modules.get("torch")
    if torch is None or not torch.cuda.is_initialized():
        return 0.0
    return float(torch.cuda.max_memory_allocated(device) / 1e9)
