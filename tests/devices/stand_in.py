"""A device that computes on the CPU, refuses what CUDA refuses, and counts the host's waits.

    X = X.to(stand_in.device())
    with stand_in.counting() as seen:
        bkb.select_max_variance(X, prior, 100)
    print(seen.waits, seen.elements, seen.causes)

It is torch's spare backend, `privateuseone`. It has no backward pass.
"""

from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial

import pytest
import torch
from torch import Tensor

from tests.devices import cuda_rules

_DEVICE = torch.device("privateuseone", 0)
_CPU = torch.device("cpu")
# What torch builds a new tensor from. The rest arrives through `_OnDevice`.
_ENTRY_POINTS = ("empty.memory_format", "empty_strided", "copy_")

_libraries = []
_counters = []
_refused_dtypes = []
_stream = torch.Generator().manual_seed(1)


@dataclass(eq=False)
class Traffic:
    """What passed between the host and the device.

    Attributes:
        causes: The number of waits for each operation, by name.
        elements: The numbers copied to the host. A wait that copies no tensor counts as one.
        uploads: Copies to the device, those of CPU index tensors included. They are not in `waits`.
    """

    causes: Counter = field(default_factory=Counter)
    elements: int = 0
    uploads: int = 0

    @property
    def waits(self):
        return self.causes.total()


@cache
def device():
    """The device, which is registered on first use and stays for the life of the process."""
    if not hasattr(torch.utils.backend_registration, "_setup_privateuseone_for_python_backend"):
        pytest.skip("This torch is too old for a backend written in Python.")
    # Once it has started, autograd ignores new devices. It would give this one a thread, and then
    # refuse to run in a forked process.
    with torch.inference_mode(False), torch.enable_grad():
        torch.zeros((), device="cpu", requires_grad=True).backward()
    # Not renamed, as that would make it `torch.accelerator`'s device.
    torch.utils.backend_registration._setup_privateuseone_for_python_backend()
    library = torch.library.Library("aten", "IMPL")
    for name in _ENTRY_POINTS:
        packet, _, form = name.partition(".")
        op = getattr(getattr(torch.ops.aten, packet), form or "default")
        library.impl(name, partial(_enter, op), "PrivateUse1")
    _libraries.append(library)
    return _DEVICE


@contextmanager
def counting():
    """Gives the `Traffic` of the block. Blocks may nest."""
    _counters.append(seen := Traffic())
    try:
        yield seen
    finally:
        _counters.remove(seen)


@contextmanager
def without_float64():
    """As Apple's MPS: no float64 tensor on the device, nor at the other end of a copy."""
    _refused_dtypes.append(torch.float64)
    try:
        yield
    finally:
        _refused_dtypes.pop()


class _OnDevice(Tensor):
    """Claims to be on the device, and keeps its numbers in a CPU tensor of the same layout."""

    __torch_function__ = torch._C._disabled_torch_function_impl

    @staticmethod
    def __new__(cls, held):
        tensor = Tensor._make_wrapper_subclass(
            cls, held.shape, held.stride(), held.storage_offset(), dtype=held.dtype, device=_DEVICE
        )
        tensor._held = held
        return tensor

    @classmethod
    def __torch_dispatch__(cls, op, types, args=(), kwargs=None):
        if _is_composite(op):  # Inference mode skips the step that takes these apart.
            return op._op_dk(torch._C.DispatchKey.CompositeImplicitAutograd, *args, **kwargs or {})
        return _run(op, args, kwargs or {})

    @property
    def data(self):
        return self.detach()

    @data.setter
    def data(self, other):
        Tensor.data.__set__(self, other)
        self._held = other._held

    def tolist(self):
        return self.cpu().tolist()

    def numpy(self, *, force=False):
        if force:
            return self.detach().cpu().numpy()
        raise TypeError(f"can't convert {_DEVICE} device type tensor to numpy. Use Tensor.cpu().")

    def __repr__(self):
        return f"{self._held!r} on {_DEVICE}"


def _enter(op, *args, **kwargs):
    return _run(op, args, kwargs)


def _run(op, args, kwargs):
    tensors = list(cuda_rules.tensors_in([*args, *kwargs.values()]))
    cuda_rules.check(op, args, kwargs, tensors)
    target = kwargs.get("device") or _DEVICE
    on_host = {name: _unwrap(value) for name, value in kwargs.items()}
    if "device" in kwargs:
        on_host["device"] = _CPU
    if _is_random(op):
        with _own_random_stream():
            result = op(*_unwrap(args), **on_host)
    else:
        result = op(*_unwrap(args), **on_host)
    if _refused_dtypes:
        _check_dtypes(op, [*tensors, *cuda_rules.tensors_in([result])])
    if _counters:
        _count(op, args, kwargs, tensors, target)

    if target.type == "cpu":
        return result
    if op.is_view:  # A view is an inference tensor only if its base is one.
        with torch.inference_mode(args[0].is_inference()):
            return _wrap(result, [])
    return _wrap(result, tensors if op._schema.is_mutable else [])


def _unwrap(value):
    if isinstance(value, list | tuple):
        return [_unwrap(item) for item in value]
    return value._held if isinstance(value, _OnDevice) else value


def _wrap(result, arguments):
    """The result on the device. If it is one of the `arguments`, that may have been resized."""
    if isinstance(result, list | tuple):
        return type(result)(_wrap(item, arguments) for item in result)
    if not isinstance(result, Tensor):
        return result
    for argument in arguments:
        if _unwrap(argument) is result:
            if (argument.shape, argument.stride()) != (result.shape, result.stride()):
                argument.data = _OnDevice(result)
            return argument
    return _OnDevice(result)


def _check_dtypes(op, tensors):
    is_copy = cuda_rules.name_of(op) in cuda_rules.COPIES
    for tensor in tensors:
        is_scalar_operand = tensor is not tensors[-1] and tensor.is_cpu and tensor.ndim == 0
        if tensor.dtype in _refused_dtypes and (is_copy or not is_scalar_operand):
            raise TypeError(f"Cannot use {tensor.dtype} in {op}, as the device doesn't support it.")


def _count(op, args, kwargs, tensors, target):
    name = cuda_rules.name_of(op)
    if name == "copy":
        target = args[0].device
    is_download = name in cuda_rules.COPIES and target.type == "cpu"
    uploads = sum(tensor.is_cpu and (tensor.ndim > 0 or name == "copy") for tensor in tensors)
    for seen in _counters:
        if is_download:
            seen.causes["to host"] += 1
            seen.elements += args[0].numel()
            continue
        seen.uploads += uploads
        if cuda_rules.waits(op, args, kwargs):
            seen.causes["item" if name == "_local_scalar_dense" else name] += 1
            seen.elements += 1


@contextmanager
def _own_random_stream():
    """As on CUDA, seeding the CPU's generator does not seed the device's."""
    with torch.random.fork_rng(devices=[]):
        torch.set_rng_state(_stream.get_state())
        yield
        _stream.set_state(torch.get_rng_state())


@cache
def _is_composite(op):
    return op.has_kernel_for_dispatch_key(torch._C.DispatchKey.CompositeImplicitAutograd)


@cache
def _is_random(op):
    return torch.Tag.nondeterministic_seeded in op.tags
