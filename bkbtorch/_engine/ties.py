"""A seeded order for candidates whose variances tie."""

import hashlib

from torch import Tensor

from bkbtorch._random import scramble

# Far above rounding error, so that the order does not depend on how sums were blocked.
_TIE_WIDTH = 1e-9


def tie_weights(indices: Tensor, seed: int) -> Tensor:
    """A factor just above 1 for each candidate's variance.

    It is a hash of the seed and the index, so it is the same on any device and in any subset.
    Taking the first index instead would sweep along a grid and leave its far side unmeasured.
    """
    offset = int.from_bytes(hashlib.sha256(str(seed).encode()).digest()[:7], "big")
    return scramble(indices + offset).double().mul_(_TIE_WIDTH / 2**64).add_(1 + _TIE_WIDTH / 2)
