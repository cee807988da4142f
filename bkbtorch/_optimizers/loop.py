"""The ask/tell loop: budget, open batch, history and saving. Subclasses add the algorithm."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from bkbtorch._checks import (
    check_batch_sizes,
    check_count,
    check_flag,
    check_integer,
    check_optional_flag,
)
from bkbtorch._float64 import deliver
from bkbtorch._optimizers.estimates import Estimate
from bkbtorch._optimizers.fingerprints import digest_candidates
from bkbtorch._optimizers.records import Batch, Recommendation, Round
from bkbtorch._optimizers.sharding import Group, open_shard, share_results
from bkbtorch._optimizers.state import State
from bkbtorch._optimizers.storage import restore, store
from bkbtorch._progress import progress_bar, showing_progress
from bkbtorch._tensors import Array, Device, resolve_device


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
        group: Group = None,
    ) -> None:
        X, self._shard = open_shard(X, group)
        with self._shard.together():
            self._X = X.clone()
            self._batch_sizes = check_batch_sizes(batch_sizes)
            self._sign = 1 if check_flag("maximize", maximize) else -1
            self._repeats = check_flag("repeats", repeats)
            self._seed = check_integer("seed", seed)
            self._device = resolve_device(device, self._X)
            self._progress = check_optional_flag("progress", progress)
            self._state = self._first_state()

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
        """Sorted indices of the candidates still in the running. With a `group`, this rank's."""
        return self._export(self._state.active).add_(self._shard.start)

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
        with self._all_or_nothing("ask"):
            size = None if size is None else check_count("size", size)
            self._shard.check_same(size=size)
            picks = self._state.open_picks
            if picks is None:
                picks = self._pick(self._next_size(size))
                self._state = replace(self._state, open_picks=picks)
            elif size not in (None, len(picks)):
                raise ValueError(
                    f"A batch of {len(picks)} is already open, so its size cannot become {size}. "
                    "Call tell() with its results first."
                )
            rows = self._shard.take(self._X, picks)
            return Batch(self._export(picks), rows, self._export(self._centers(picks)))

    def tell(self, y: Array | None) -> None:
        """Close the open batch and eliminate candidates. A refused call changes nothing.

        Args:
            y: (q,) or (q, 1) results, one a pick and in order. NaN marks a failed run, which
                spends budget and gives no information. With a `group`, ranks but the first
                may give None.
        """
        with self._all_or_nothing("tell"):
            picks = self._state.open_picks
            if picks is None:
                remedy = (
                    "The budget is spent: call recommend()." if self.done else "Call ask() first."
                )
                raise RuntimeError(f"No batch is waiting for results. {remedy}")
            self._close(picks, share_results(y, len(picks), self._shard))

    def run(self, f: Callable[[Tensor], Array], progress: bool | None = None) -> Recommendation:
        """Spend the rest of the budget and return the recommendation.

        Args:
            f: Maps a (q, d) batch to its q results. If it raises, the batch stays open. With a
                `group`, only the first rank calls it.
            progress: Whether to show bars, in place of the optimizer's own setting.
        """
        with self._shard.together():
            self._shard.check_same(call="run")
            if self._shard.is_first and not callable(f):
                raise TypeError(f"f must be a function from a batch to its results, not {f!r}.")
            choice = self._showing_progress(check_optional_flag("progress", progress))
            with choice, progress_bar("measuring", self.remaining, "pick") as advance:
                while not self.done:
                    batch = self.ask()
                    self.tell(f(batch.X) if self._shard.is_first else None)
                    advance(len(batch))
                return self.recommend()

    def recommend(self) -> Recommendation:
        """The best candidate so far, given the results of all rounds."""
        with self._all_or_nothing("recommend"):
            if self._state.results()[1].isnan().all():
                raise RuntimeError(
                    "There is nothing to recommend, as no run has succeeded yet. "
                    "Call ask(), then tell() with at least one result that is not NaN."
                )
            best = self._best().in_users_sign(self._sign)
            x = self._shard.take(self._X, torch.tensor([best.row], device="cpu"))[0]
            return Recommendation(best.row, x, best.mean, best.lower, best.upper)

    def state_dict(self) -> dict[str, Any]:
        """The run so far, as CPU tensors and plain values that `torch.save` can store."""
        return store(self._state, self._settings, with_active=self._shard.is_alone)

    def load_state_dict(self, state: Mapping[str, Any]) -> None:
        """Continue a run that was saved with the same candidates and settings, on any device."""
        with self._all_or_nothing("load_state_dict"):
            loaded = restore(state, self._settings, self._X, self._shard, self._device)
            replays = state["active"] is None
            self._shard.check_same(state=[*loaded.outline(), replays])
            if replays:
                *_, last = self._replay(self._first_state(), loaded.rounds)
                loaded = replace(last, open_picks=loaded.open_picks)
            self._state = loaded

    def __repr__(self) -> str:
        state = self._state
        return (
            f"<{type(self).__name__}: {state.survivors:,} of {self._shard.total:,} candidates "
            f"active, {state.spent:,} of {self._budget:,} picks spent in {len(state.rounds)} "
            f"round(s){'' if state.open_picks is None else ', a batch open'}>"
        )

    @property
    def _budget(self) -> int:
        return self._budget_of(self._state)

    def _budget_of(self, state: State) -> int:
        """The schedule's total or, without repeats, the rows to pick from if they are fewer."""
        budget, rows = sum(self._batch_sizes), self._shard.total
        return budget if self._repeats else min(budget, rows - state.observed_only())

    @cached_property
    def _settings(self) -> dict[str, Any]:
        return {
            "candidates": digest_candidates(self._X, self._shard, self._device),
            "batch_sizes": list(self._batch_sizes),
            "maximize": self._sign > 0,
            "repeats": self._repeats,
            "seed": self._seed,
            **self._own_settings(),
        }

    def _first_state(self) -> State:
        everyone = torch.arange(len(self._X), device=self._device)
        return State(everyone, elsewhere=self._shard.total - len(everyone))

    def _close(self, picks: Tensor, values: Tensor) -> None:
        close = self._pass_over if values.isnan().all() else self._eliminate
        self._state = close(picks, values).closed(values, self._centers(picks))

    def _replay(self, start: State, rounds: Sequence[Round]) -> Iterator[State]:
        """`start`, and the state after each of `rounds`. This optimizer's own is left alone."""
        twin = copy.copy(self)
        twin._state = start
        yield start
        for past in rounds:
            twin._state = replace(twin._state, open_picks=past.indices)
            with self._showing_progress():
                twin._close(past.indices, past.values)
            yield twin._state

    @contextmanager
    def _all_or_nothing(self, call: str) -> Iterator[None]:
        """A public call. If it fails in any process, it raises and changes nothing in all."""
        before = self._state
        try:
            with self._shard.together(), self._showing_progress():
                self._shard.check_same(call=call)
                yield
        except BaseException:
            self._state = before
            raise

    def _showing_progress(self, choice: bool | None = None) -> AbstractContextManager[None]:
        choice = self._progress if choice is None else choice
        return showing_progress(choice if self._shard.is_first else False)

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
