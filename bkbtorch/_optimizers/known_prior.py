"""The steps of the paper's pseudocode, for optimizers that are given their prior."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from functools import partial
from typing import Any

import torch
from torch import Tensor

from bkbtorch import theory
from bkbtorch._checks import check_flag, check_fraction, check_non_negative
from bkbtorch._engine.bounds import ConfidenceBounds, Fit, condition
from bkbtorch._engine.selection import pick_max_variance
from bkbtorch._engine.worst_case import WorstCaseBounds
from bkbtorch._gp.prior import Prior
from bkbtorch._memory import check_room
from bkbtorch._optimizers.estimates import Estimate, estimate
from bkbtorch._optimizers.fingerprints import sample_kernel, sample_mean
from bkbtorch._optimizers.loop import BatchOptimizer
from bkbtorch._optimizers.sharding import Group, open_domain
from bkbtorch._optimizers.state import readings
from bkbtorch._tensors import Array, Device


class KnownPriorOptimizer(BatchOptimizer):
    """Max-variance batches and confidence bounds under a fixed prior."""

    def __init__(
        self,
        X: Array,
        prior: Prior,
        batch_sizes: Iterable[int],
        *,
        beta: float | None = None,
        rkhs_norm: float | None = None,
        delta: float = 0.05,
        maximize: bool = True,
        repeats: bool = True,
        reuse_data: bool = False,
        seed: int = 0,
        device: Device = None,
        progress: bool | None = None,
        group: Group = None,
    ) -> None:
        super().__init__(
            X,
            batch_sizes,
            maximize=maximize,
            repeats=repeats,
            seed=seed,
            device=device,
            progress=progress,
            group=group,
        )
        self._prior = prior
        with self._shard.together():
            self._beta = self._choose_beta(beta, rkhs_norm, check_fraction("delta", delta))
            self._reuse_data = check_flag("reuse_data", reuse_data)
            self._domain = open_domain(self._X, prior, self._device, self._shard)
            if not self._shard.is_alone:
                # This also caches the settings, so that a state can be saved after a rank has died.
                plain = {k: v for k, v in self._settings.items() if not isinstance(v, Tensor)}
                self._shard.check_same(**plain)

    @property
    def beta(self) -> float:
        """Bounds are mean ± sqrt(beta) * sd."""
        return self._beta

    @abstractmethod
    def _bounds_of(
        self, rows: Tensor, fit: Fit
    ) -> tuple[ConfidenceBounds | WorstCaseBounds, Tensor]:
        """Bounds on the worth of `rows`, and the row that each of their slots stands for."""

    def _explore(self, rows: Tensor, size: int) -> Tensor:
        """The indices of `size` max-variance picks among `rows`."""
        if not self._repeats:
            rows = self._unmeasured(rows, at_least=size)
        earlier, values = self._reused_readings()
        new = min(size, self._shard.count(len(rows)))
        distinct = min(len(earlier.unique()) + new, self._shard.total)
        self._check_room("The batch", "Use smaller batches, or ask(size=...).", size, distinct)
        posterior, _ = condition(self._domain, earlier, values)
        return pick_max_variance(posterior, rows, size, repeats=self._repeats, seed=self._seed)

    def _fit_batch(self, picks: Tensor, values: Tensor) -> Fit:
        earlier, earlier_values = self._reused_readings()
        return self._fit(torch.cat([earlier, picks]), torch.cat([earlier_values, values]))

    def _fit_all_rounds(self) -> Fit:
        picks, values = readings(self._state.rounds)
        remedy = "Free some memory, or take any candidate in `active`."
        self._check_room("Pooling all rounds", remedy, len(picks), len(picks.unique()))
        return self._fit(picks, values)

    def _fit(self, picks: Tensor, values: Tensor) -> Fit:
        posterior, averages = condition(self._domain, picks, values)
        return partial(ConfidenceBounds, posterior, averages, beta=self._beta, sign=self._sign)

    def _best(self) -> Estimate:
        fit = self._fit_all_rounds()
        picks, values = readings(self._state.rounds)
        failed = values.isnan()
        # Where runs always fail the mean stays at the prior's, which may top every real result.
        best = self._leader(self._state.active, fit, by_lower_bound=bool(failed.any()))
        if self._repeats:
            return best
        # Rows that only filled a batch may show that the best was eliminated.
        measured = self._shard.rows_of(picks[~failed].unique()).to(self._device)
        rival = self._leader(measured, fit, by_lower_bound=True)
        return rival if rival.lower > best.upper else best

    def _leader(self, rows: Tensor, fit: Fit, *, by_lower_bound: bool) -> Estimate:
        """The best of all processes' `rows`."""
        bounds, rows = self._bounds_of(rows, fit)
        own = Estimate(0, -math.inf, -math.inf, -math.inf)
        if len(rows):
            slot = bounds.highest_lower()[1] if by_lower_bound else int(bounds.mean.argmax())
            own = estimate(bounds, rows + self._shard.start, slot)
        table = self._shard.gather(torch.tensor(own, dtype=torch.float64, device="cpu"))
        leaders = [Estimate(int(index), *figures) for index, *figures in table.tolist()]
        return max(leaders, key=lambda leader: leader.lower if by_lower_bound else leader.mean)

    def _unmeasured(self, rows: Tensor, at_least: int) -> Tensor:
        """Those of `rows` never picked, topped up with the next best."""
        unpicked = torch.ones(len(self._domain), dtype=torch.bool, device=self._device)
        unpicked[self._shard.rows_of(readings(self._state.rounds)[0]).to(self._device)] = False
        rows = rows[unpicked[rows]]
        lacking = at_least - self._shard.count(len(rows))
        if lacking <= 0:
            return rows
        unpicked[rows] = False
        return torch.cat([rows, self._next_best(unpicked.nonzero()[:, 0], lacking)])

    def _next_best(self, others: Tensor, count: int) -> Tensor:
        bounds = self._fit_all_rounds()(others)
        slots = bounds.highest_uppers(min(count, len(others))) if len(others) else others
        indices = self._shard.leaders(others[slots], bounds.interval(slots)[1], count)
        return self._shard.rows_of(indices)

    def _reused_readings(self) -> tuple[Tensor, Tensor]:
        return readings(self._state.rounds if self._reuse_data else ())

    def _check_room(self, work: str, remedy: str, picks: int, distinct: int) -> None:
        columns = self._X.shape[1]
        check_room(
            work, remedy, picks=picks, distinct=distinct, columns=columns, device=self._device
        )

    def _choose_beta(self, beta: float | None, rkhs_norm: float | None, delta: float) -> float:
        if beta is not None and rkhs_norm is None:
            return check_non_negative("beta", beta)
        if beta is None and rkhs_norm is not None:
            rounds = len(self._batch_sizes)
            return theory.beta(rkhs_norm, candidates=self._shard.total, rounds=rounds, delta=delta)
        raise ValueError(
            "Give exactly one of beta and rkhs_norm: beta=2.0 is what the paper's experiments "
            "use, and rkhs_norm sets the larger beta that its guarantee needs."
        )

    def _own_settings(self) -> dict[str, Any]:
        mean = self._prior.mean
        return {
            "kernel": sample_kernel(self._domain),
            "noise_std": self._prior.noise_std,
            "mean": sample_mean(self._domain) if callable(mean) else mean,
            "beta": self._beta,
            "reuse_data": self._reuse_data,
        }
