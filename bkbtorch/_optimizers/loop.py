"""The ask/tell loop: budget, open batch, history and saving. Subclasses add the algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import torch
from torch import Tensor

from bkbtorch._checks import (
    check_batch_sizes,
    check_count,
    check_flag,
    check_integer,
    check_optional_flag,
)
from bkbtorch._engine.bounds import ConfidenceBounds
from bkbtorch._engine.worst_case import WorstCaseBounds
from bkbtorch._float64 import deliver
from bkbtorch._optimizers.fingerprints import digest_candidates
from bkbtorch._optimizers.records import Batch, Recommendation, Round
from bkbtorch._optimizers.state import State
from bkbtorch._optimizers.storage import restore, store
from bkbtorch._progress import progress_bar, showing_progress
from bkbtorch._tensors import Array, Device, as_candidates, as_results, resolve_device


class Estimate(NamedTuple):
    """A candidate's mean and bounds, signed so that higher is better."""

    row: int
    mean: float
    lower: float
    upper: float


def estimate(bounds: ConfidenceBounds | WorstCaseBounds, rows: Tensor, slot: int) -> Estimate:
    """That of one slot. `rows` holds the row that each slot stands for."""
    lower, upper = bounds.interval(rows.new_tensor([slot]))
    return Estimate(int(rows[slot]), float(bounds.mean[slot]), float(lower), float(upper))


class BatchOptimizer(ABC):
    """Spends a budget in batches. A subclass says what to pick, keep and recommend."""

    def __init__(
        self,
        X: Array,
        batch_sizes: Iterable[int],
        *,
        maximize: bool,
        repeats: bool,
        seed: int,
        device: Device,
        progress: bool | None,
    ) -> None:
        self._X = as_candidates(X).clone()
        self._batch_sizes = check_batch_sizes(batch_sizes)
        self._sign = 1 if check_flag("maximize", maximize) else -1
        self._repeats = check_flag("repeats", repeats)
        self._seed = check_integer("seed", seed)
        self._device = resolve_device(device, self._X)
        self._progress = check_optional_flag("progress", progress)
        self._state = State(active=torch.arange(len(self._X), device=self._device))

    @abstractmethod
    def _pick(self, size: int) -> Tensor:
        """The next batch's indices, on the CPU."""

    @abstractmethod
    def _eliminate(self, picks: Tensor, values: Tensor) -> State:
        """The state with the survivors of the open batch, in which at least one run succeeded."""

    @abstractmethod
    def _best(self) -> Estimate:
        """The candidate to recommend."""

    @abstractmethod
    def _own_settings(self) -> dict[str, Any]:
        """What else a stored state must agree on, including the name of the "optimizer"."""

    def _pass_over(self, picks: Tensor, values: Tensor) -> State:
        """As `_eliminate`, for a batch in which every run failed."""
        return self._state

    def _centers(self, picks: Tensor) -> Tensor:
        """The row that each pick of the open batch perturbs, on the CPU."""
        return picks

    @property
    def done(self) -> bool:
        """Whether the budget is spent or, without repeats, every candidate has been picked."""
        return self.remaining == 0

    @property
    def remaining(self) -> int:
        """The picks left to spend, counting those of an open batch."""
        return self._budget - self._state.spent

    @property
    def active(self) -> Tensor:
        """Sorted indices of the candidates still in the running."""
        return self._export(self._state.active)

    @property
    def history(self) -> list[Round]:
        """One record a finished round."""
        export = self._export
        return [
            Round(export(past.indices), export(past.values), past.survivors, export(past.centers))
            for past in self._state.rounds
        ]

    def ask(self, size: int | None = None) -> Batch:
        """The next batch, or the open one again until `tell`.

        Args:
            size: Overrides the schedule for this round. The total budget holds: later rounds keep
                their sizes while it lasts, and the last round takes what is left.
        """
        size = None if size is None else check_count("size", size)
        picks = self._state.open_picks
        if picks is None:
            with showing_progress(self._progress):
                picks = self._pick(self._next_size(size))
            self._state = replace(self._state, open_picks=picks)
        elif size not in (None, len(picks)):
            raise ValueError(
                f"A batch of {len(picks)} is already open, so its size cannot become {size}. "
                "Call tell() with its results first."
            )
        indices = self._export(picks)
        return Batch(indices, self._X[indices], self._export(self._centers(picks)))

    def tell(self, y: Array) -> None:
        """Close the open batch and eliminate candidates. A refused call changes nothing.

        Args:
            y: (q,) or (q, 1) results, one a pick and in order. NaN marks a failed run, which
                spends budget and gives no information.
        """
        picks = self._state.open_picks
        if picks is None:
            remedy = "The budget is spent: call recommend()." if self.done else "Call ask() first."
            raise RuntimeError(f"No batch is waiting for results. {remedy}")
        values = as_results(y, len(picks))
        close = self._pass_over if values.isnan().all() else self._eliminate
        with showing_progress(self._progress):
            state = close(picks, values)
        self._state = state.closed(values, self._centers(picks))

    def run(self, f: Callable[[Tensor], Array], progress: bool | None = None) -> Recommendation:
        """Spend the rest of the budget and return the recommendation.

        Args:
            f: Maps a (q, d) batch to its q results. If it raises, the batch stays open.
            progress: Whether to show bars, in place of the optimizer's own setting.
        """
        if not callable(f):
            raise TypeError(f"f must be a function from a batch to its results, not {f!r}.")
        choice = self._progress if progress is None else check_flag("progress", progress)
        with showing_progress(choice), progress_bar("measuring", self.remaining, "pick") as advance:
            while not self.done:
                batch = self.ask()
                self.tell(f(batch.X))
                advance(len(batch))
            return self.recommend()

    def recommend(self) -> Recommendation:
        """The best candidate so far, given the results of all rounds."""
        if self._state.results()[1].isnan().all():
            raise RuntimeError(
                "There is nothing to recommend, as no run has succeeded yet. "
                "Call ask(), then tell() with at least one result that is not NaN."
            )
        with showing_progress(self._progress):
            best = self._best()
        lower, upper = sorted([self._sign * best.lower, self._sign * best.upper])
        x = self._X[best.row].clone()
        return Recommendation(best.row, x, self._sign * best.mean, lower, upper)

    def state_dict(self) -> dict[str, Any]:
        """The run so far, as CPU tensors and plain values that `torch.save` can store."""
        return store(self._state, self._settings)

    def load_state_dict(self, state: Mapping[str, Any]) -> None:
        """Continue a run that was saved with the same candidates and settings, on any device."""
        self._state = restore(state, self._settings, len(self._X), self._device)

    def __repr__(self) -> str:
        state = self._state
        return (
            f"<{type(self).__name__}: {len(state.active):,} of {len(self._X):,} candidates active, "
            f"{state.spent:,} of {self._budget:,} picks spent in {len(state.rounds)} round(s)"
            f"{'' if state.open_picks is None else ', a batch open'}>"
        )

    @property
    def _budget(self) -> int:
        return self._budget_of(self._state)

    def _budget_of(self, state: State) -> int:
        """The schedule's total or, without repeats, the rows to pick from if they are fewer."""
        budget, rows = sum(self._batch_sizes), len(self._X)
        return budget if self._repeats else min(budget, rows - state.observed_only())

    @cached_property
    def _settings(self) -> dict[str, Any]:
        return {
            "candidates": digest_candidates(self._X),
            "batch_sizes": list(self._batch_sizes),
            "maximize": self._sign > 0,
            "repeats": self._repeats,
            "seed": self._seed,
            **self._own_settings(),
        }

    def _next_size(self, size: int | None) -> int:
        if self.done:
            raise RuntimeError(
                f"The run is done: all {self._budget} picks of its budget are spent. "
                "Call recommend(), and check `done` before ask()."
            )
        if size is None:
            finished = len(self._state.rounds)
            is_last = finished >= len(self._batch_sizes) - 1
            return self.remaining if is_last else min(self._batch_sizes[finished], self.remaining)
        if size > self.remaining:
            raise ValueError(
                f"size={size} is more than the {self.remaining} picks left in the budget. "
                f"Ask for {self.remaining} or fewer."
            )
        return size

    def _export(self, tensor: Tensor) -> Tensor:
        return deliver(tensor, self._X.device, copy=True)
