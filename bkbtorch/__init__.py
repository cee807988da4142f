"""Find the best of many candidates when results come back in only a few batches."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bkbtorch import acquisition, domains, plots, problems, schedules, theory
    from bkbtorch._campaigns.campaign import Campaign
    from bkbtorch._gp.matern import GeneralMaternKernel
    from bkbtorch._gp.prior import Prior
    from bkbtorch._optimizers.auto_bpe import AutoBPE
    from bkbtorch._optimizers.bpe import BPE
    from bkbtorch._optimizers.max_variance import select_max_variance
    from bkbtorch._optimizers.records import Batch, Recommendation, Round
    from bkbtorch._optimizers.robust_bpe import RobustBPE
    from bkbtorch._perturbations.kinds import Ball, Uncontrolled, Within

__version__ = "0.1.0"

__all__ = [
    "BPE",
    "AutoBPE",
    "Ball",
    "Batch",
    "Campaign",
    "GeneralMaternKernel",
    "Prior",
    "Recommendation",
    "RobustBPE",
    "Round",
    "Uncontrolled",
    "Within",
    "acquisition",
    "domains",
    "plots",
    "problems",
    "schedules",
    "select_max_variance",
    "theory",
]

# Names load on first use, because importing torch takes seconds.
_SUBMODULES = ("acquisition", "domains", "plots", "problems", "schedules", "theory")
_HOMES = {
    "AutoBPE": "_optimizers.auto_bpe",
    "BPE": "_optimizers.bpe",
    "Ball": "_perturbations.kinds",
    "Batch": "_optimizers.records",
    "Campaign": "_campaigns.campaign",
    "GeneralMaternKernel": "_gp.matern",
    "Prior": "_gp.prior",
    "Recommendation": "_optimizers.records",
    "RobustBPE": "_optimizers.robust_bpe",
    "Round": "_optimizers.records",
    "Uncontrolled": "_perturbations.kinds",
    "Within": "_perturbations.kinds",
    "select_max_variance": "_optimizers.max_variance",
}

if not TYPE_CHECKING:  # Type checkers would take any misspelt name for a lazy one.

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return importlib.import_module(f"{__name__}.{name}")
        if name in _HOMES:
            return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
