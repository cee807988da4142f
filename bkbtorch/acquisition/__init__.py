"""BPE and robust-BPE for BoTorch pipelines.

Each call conditions on the model's training data, and keeps nothing between rounds. That leaves
the paper's guarantee, which needs a fixed prior and a fresh start in every round.
"""

from bkbtorch.acquisition import _ax  # noqa: F401  (registers the input constructor)
from bkbtorch.acquisition._discrete import optimize_bpe_discrete
from bkbtorch.acquisition._function import BPEAcquisition
from bkbtorch.acquisition._sampling import BPESampling

__all__ = ["BPEAcquisition", "BPESampling", "optimize_bpe_discrete"]
