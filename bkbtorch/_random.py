"""Random streams that leave torch's global one alone."""

import hashlib

import torch


def generator(seed: int, purpose: str) -> torch.Generator:
    """A CPU stream. Its purpose keeps, say, a function and its noise independent under one seed."""
    digest = hashlib.sha256(f"{purpose} {seed}".encode()).digest()
    return torch.Generator().manual_seed(int.from_bytes(digest[:7], "big"))
