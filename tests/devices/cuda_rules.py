"""Which operations CUDA refuses, and which make the host wait for it."""

from functools import cache

import torch
from torch import Tensor

MATRIX_PRODUCTS = {"addbmm", "addmm", "addmv", "baddbmm", "bmm", "dot", "mm", "mv", "vdot"}
COPIES = {"_to_copy", "copy"}

_INDEXING = {"index", "index_put", "_index_put_impl"}
_TAKE_A_SCALAR = {"fill", "floor_divide", "index_fill", "masked_fill"}
# CUDA takes a CPU scalar in only some places of these, so none is allowed here.
_THREE_OPERANDS = {"addcdiv", "addcmul", "clamp", "lerp"}
_GIVE_A_NUMBER = {"_local_scalar_dense", "allclose", "equal"}
_SHAPED_BY_DATA = {
    "_unique",
    "_unique2",
    "bincount",
    "isin",  # It calls `unique`, unless there are very few values to look for.
    "masked_select",
    "nonzero",
    "unique_consecutive",
    "unique_dim",
    "unique_dim_consecutive",
}
_CHECK_FOR_ERRORS = {"_linalg_check_errors", "_linalg_eigh", "_linalg_svd", "linalg_eig"}


@cache
def name_of(op):
    """The same for an operation's overloads and its in-place form."""
    return op.overloadpacket.__name__.removesuffix("_")


def tensors_in(values):
    for value in values:
        if isinstance(value, Tensor):
            yield value
        elif isinstance(value, list | tuple):
            yield from tensors_in(value)


def check(op, args, kwargs, tensors):
    """Raise as CUDA would, for an operation that involves the device."""
    name = name_of(op)
    for tensor in tensors:
        if tensor.is_cpu and not _may_be_on_the_host(tensor, op, args, kwargs):
            raise RuntimeError(
                f"Expected all tensors to be on the same device, but {op} got one on the CPU, "
                f"of shape {tuple(tensor.shape)}."
            )
    if kwargs.get("generator") is not None:
        raise RuntimeError(f"Expected a generator on the device, but {op} got one on the CPU.")
    if name in MATRIX_PRODUCTS and not args[0].is_floating_point():
        raise RuntimeError(f"{op} is not implemented for {args[0].dtype} on the device.")


def waits(op, args, kwargs):
    """Whether the host must read a number from the device before the operation can return."""
    name = name_of(op)
    if name in _INDEXING:
        indices = list(tensors_in(args[1]))
        if name != "index" and len(indices) == 1 and args[2].is_cpu:
            return False  # One number under one mask becomes `masked_fill_`.
        return any(index.dtype == torch.bool and not index.is_cpu for index in indices)
    if name == "repeat_interleave":
        return kwargs.get("output_size") is None
    if name == "segment_reduce":
        return not kwargs.get("unsafe")
    return name in _GIVE_A_NUMBER or name in _SHAPED_BY_DATA or name in _CHECK_FOR_ERRORS


def _may_be_on_the_host(tensor, op, args, kwargs):
    name = name_of(op)
    if name in COPIES:
        return True
    if name in _INDEXING:
        is_index = any(tensor is index for index in args[1])
        return tensor is not args[0] and (is_index or tensor.ndim == 0)
    is_written = op._schema.is_mutable and tensor is kwargs.get("out", args[0])
    if tensor.ndim or is_written or name in _THREE_OPERANDS:
        return False
    return name in _TAKE_A_SCALAR or _is_elementwise(name)


@cache
def _is_elementwise(name):
    """Torch tags only some overloads of each."""
    packet = getattr(torch.ops.aten, name)
    return any(torch.Tag.pointwise in getattr(packet, form).tags for form in packet.overloads())
