"""A seeded order for candidates whose variances tie."""

import hashlib

from torch import Tensor

# Far above rounding error, so that the order does not depend on how sums were blocked.
_TIE_WIDTH = 1e-9
# The multipliers of SplitMix64, as signed integers.
_MULTIPLIERS = (-0x61C8864680B583EB, -0x40A7B892E31B1A47, -0x6B2FB644ECCEEE15)


def tie_weights(indices: Tensor, seed: int) -> Tensor:
    """A factor just above 1 for each candidate's variance.

    It is a hash of the seed and the index, so it is the same on any device and in any subset.
    Taking the first index instead would sweep along a grid and leave its far side unmeasured.
    """
    offset = int.from_bytes(hashlib.sha256(str(seed).encode()).digest()[:7], "big")
    bits = indices + offset
    for multiplier in _MULTIPLIERS:
        bits *= multiplier
        bits ^= (bits >> 32) & 0xFFFFFFFF
    return bits.double().mul_(_TIE_WIDTH / 2**64).add_(1 + _TIE_WIDTH / 2)
