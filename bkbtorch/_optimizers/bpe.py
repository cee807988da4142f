"""Batched Pure Exploration: Algorithm 2 of the paper."""

from dataclasses import replace
from typing import Any

from torch import Tensor

from bkbtorch._engine.bounds import ConfidenceBounds, Fit
from bkbtorch._optimizers.known_prior import KnownPriorOptimizer
from bkbtorch._optimizers.state import State


class BPE(KnownPriorOptimizer):
    """Measure the most uncertain active candidates, drop those that cannot be best, and repeat.

    The paper's guarantee needs `rkhs_norm`, a true prior, no failed runs, and the defaults for
    `repeats` and `reuse_data`.

    Args:
        X: (n, d) candidates, as a tensor or array. A candidate is known by its row index.
        prior: The kernel, noise and mean.
        batch_sizes: Positive integers, such as a schedule from `bkbtorch.schedules`.
        beta: Bounds are mean ± sqrt(beta) * sd. The paper's experiments use 2.
        rkhs_norm: In place of `beta`: a bound on the RKHS norm of the objective less the prior
            mean, from which the paper's formula sets beta.
        delta: The chance that the guarantee may fail. Used with `rkhs_norm`.
        maximize: False to minimise.
        repeats: False never picks a row twice. When too few unmeasured survivors are left, the
            batch is filled with the next best rows, and the run ends early if all rows are used.
        reuse_data: True conditions on earlier batches too.
        seed: Decides between candidates whose variances tie.
        device: Where to work: X's device by default, or "auto" for CUDA when present.
        progress: Whether to show bars. By default, long work shows one in a terminal or notebook.
        group: A `torch.distributed` process group. Each of its ranks then gives its own rows as X,
            and makes the same calls. Indices count the rows of all ranks, in order.
    """

    def _pick(self, size: int) -> Tensor:
        # N_i times: x_t = argmax of σ(x) over X_i, given this batch's earlier picks.
        return self._explore(self._state.active, size)

    def _eliminate(self, picks: Tensor, values: Tensor) -> State:
        # X_(i+1) = {x in X_i: UCB_i(x) ≥ max of LCB_i over X_i}.
        active, shard = self._state.active, self._shard
        if self._state.survivors == 1:
            return self._state
        bounds = self._fit_batch(picks, values)(active)
        highest_lower = shard.highest(bounds.highest_lower()[0])
        survivors = active[bounds.upper_reaches(highest_lower)]
        return replace(self._state, active=survivors, elsewhere=shard.elsewhere(len(survivors)))

    def _bounds_of(self, rows: Tensor, fit: Fit) -> tuple[ConfidenceBounds, Tensor]:
        return fit(rows), rows

    def _own_settings(self) -> dict[str, Any]:
        return {"optimizer": "BPE", **super()._own_settings()}
