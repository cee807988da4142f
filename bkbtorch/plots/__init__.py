"""Pictures of a run. Each takes an optional `ax`, and returns the axes (see docs/plots.md)."""

from bkbtorch.plots._active_set import active_set
from bkbtorch.plots._bounds import bounds
from bkbtorch.plots._by_round import best_so_far, survivors
from bkbtorch.plots._regret import regret
from bkbtorch.plots._schedules import schedules

__all__ = ["active_set", "best_so_far", "bounds", "regret", "schedules", "survivors"]
