"""Random streams and hashes, which leave torch's global stream alone."""

import hashlib

import torch
from torch import Tensor

# The multipliers of SplitMix64, as signed integers.
_MULTIPLIERS = (-0x61C8864680B583EB, -0x40A7B892E31B1A47, -0x6B2FB644ECCEEE15)


def generator(seed: int, purpose: str) -> torch.Generator:
    """A CPU stream. Its purpose keeps, say, a function and its noise independent under one seed."""
    digest = hashlib.sha256(f"{purpose} {seed}".encode()).digest()
    return torch.Generator().manual_seed(int.from_bytes(digest[:7], "big"))


def scramble(bits: Tensor) -> Tensor:
    """Hash int64 values in place."""
    for multiplier in _MULTIPLIERS:
        bits *= multiplier
        bits ^= (bits >> 32) & 0xFFFFFFFF
    return bits
