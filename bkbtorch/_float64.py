"""Devices without float64, such as Apple's MPS. They hold inputs and results, but do no work."""

import inspect
import warnings

import torch
from torch import Tensor

# Torch's modules and decorators may stand between the user's line and ours.
_LIBRARIES = ("bkbtorch", "torch")


def has_float64(device: torch.device) -> bool:
    try:
        torch.empty(1, dtype=torch.float64, device=device)
    except torch.cuda.OutOfMemoryError:
        raise
    except (RuntimeError, TypeError):
        return False
    return True


def device_or_cpu(device: torch.device) -> torch.device:
    """The device if it has float64, or else the CPU, with a warning."""
    if has_float64(device):
        return device
    warnings.warn(
        f"device '{device}' has no float64, which bkbtorch needs, so the work runs on the CPU. "
        "Results still come back on the device of your inputs. To avoid this warning, keep the "
        "inputs on the CPU, or pass device='cpu' where that is an option.",
        stacklevel=_callers_level(),
    )
    return torch.device("cpu")


def where_float64_fits(tensor: Tensor) -> Tensor:
    """The tensor in its own dtype, moved to the CPU if its device lacks float64."""
    return tensor if has_float64(tensor.device) else tensor.cpu()


def deliver(tensor: Tensor, device: torch.device, *, copy: bool = False) -> Tensor:
    """The tensor on the caller's device. Float64 becomes float32 if that device lacks it."""
    if tensor.dtype == torch.float64 and not has_float64(device):
        tensor = tensor.float()
    return tensor.to(device, copy=copy)


def _callers_level() -> int:
    """The `stacklevel` of the user's own line, for a warning from the function that calls this."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    return level
