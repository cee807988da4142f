"""Private copies of users' kernels and models."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import gpytorch
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

_Module = TypeVar("_Module", bound=torch.nn.Module)


def frozen_copy(module: _Module, device: torch.device | str) -> _Module:
    """A float64 copy in eval mode, with no gradients and no cached results."""
    # Some kernels copy themselves by their constructor, which follows the default device.
    with _CopyingWithoutGraphs(), torch.device("cpu"):
        module = _unshared_copy(module)
    for part in module.modules():
        if isinstance(part, gpytorch.Module):
            part._clear_cache()
    # In two steps, as a device without float64 cannot convert on the way out.
    module.to(device).to(torch.float64).requires_grad_(False).eval()
    return module


def _unshared_copy(module: _Module) -> _Module:
    """A deep copy of an `InducingPointKernel` would still hold the original's likelihood."""
    originals = set(module.modules())
    module = copy.deepcopy(module)
    for part in module.modules():
        for name, child in list(part.named_children()):
            if child in originals:
                part.add_module(name, _unshared_copy(child))
    return module


class _CopyingWithoutGraphs(TorchFunctionMode):
    """A model that has been called may hold tensors with a history, which deepcopy refuses."""

    def __torch_function__(
        self,
        func: Callable[..., Any],
        types: Sequence[type],
        args: Sequence[Any] = (),
        kwargs: Mapping[str, Any] | None = None,
    ) -> Any:
        if func is Tensor.__deepcopy__ and not args[0].is_leaf:
            return args[0].detach().clone()
        return func(*args, **(kwargs or {}))
