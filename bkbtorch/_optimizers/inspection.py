"""What the plots need from inside an optimizer, as NumPy arrays. The optimizer is not changed."""

import copy
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from bkbtorch._engine.bounds import Fit
from bkbtorch._engine.worst_case import WorstCaseBounds
from bkbtorch._optimizers.known_prior import KnownPriorOptimizer
from bkbtorch._optimizers.loop import BatchOptimizer
from bkbtorch._optimizers.robust_bpe import RobustBPE
from bkbtorch._optimizers.state import State, readings
from bkbtorch._perturbations.neighbourhoods import Neighbourhoods
from bkbtorch._progress import showing_progress

if TYPE_CHECKING:  # Importing it loads BoTorch, which changes GPyTorch's settings.
    from bkbtorch._optimizers.auto_bpe import AutoBPE

Floats = NDArray[np.float64]
Rows = NDArray[np.int64]
# From m sorted rows to (3, m) means, lower bounds and upper bounds, in the user's units and sign.
Intervals = Callable[[Rows], Floats]


@dataclass(frozen=True, eq=False)
class Verdict:
    """How one round judged the candidates.

    Attributes:
        contenders: The sorted rows that were judged.
        survivors: Those that were kept.
        readings: The rows and results that the bounds rest on.
        intervals: What the contenders were judged by. None until AutoBPE has a model.
        unperturbed: Under a perturbation, the intervals of the rows' own values.
        reached: Under a perturbation, the sorted rows that the contenders may become.
        level: The best pessimistic bound, if the contenders had to reach it.
    """

    contenders: Rows
    survivors: Rows
    readings: tuple[Rows, Floats]
    intervals: Intervals | None = None
    unperturbed: Intervals | None = None
    reached: Rows | None = None
    level: float | None = None


class Inspection:
    """A view of a run.

    Attributes:
        sign: 1 when maximising, and -1 when minimising.
        neighbourhoods: Those of every row, if the run has a perturbation.
    """

    def __init__(self, optimizer: Any) -> None:
        if not isinstance(optimizer, BatchOptimizer):
            raise TypeError(
                f"This plot takes a BPE, RobustBPE or AutoBPE, not a {type(optimizer).__name__}. "
                "Pass the optimizer itself. For a Campaign, use plots.best_so_far."
            )
        if not optimizer._shard.is_alone:
            raise ValueError(
                "A sharded run cannot be plotted, as no rank has all of X. Load its state_dict() "
                "into a BPE that has all the candidates and no group, and plot that."
            )
        self._optimizer = optimizer
        self.X, self.sign = optimizer._X, optimizer._sign
        self.rounds, self.observed = optimizer._state.rounds, optimizer._state.observed
        self.neighbourhoods: Neighbourhoods | None = None
        if isinstance(optimizer, RobustBPE):
            self.neighbourhoods = optimizer._neighbourhoods
        elif not isinstance(optimizer, KnownPriorOptimizer):
            self.neighbourhoods = getattr(cast("AutoBPE", optimizer)._goal, "neighbourhoods", None)

    def column(self, position: int) -> Floats:
        return self.X[:, position].cpu().double().numpy()

    def active_sets(self) -> Iterator[Rows]:
        """The active rows before the first round, and after each."""
        return (state.active.cpu().numpy() for state in self._states())

    def verdict(self, number: int) -> Verdict:
        """That of a finished round, counted from 1. Round 0 has the bounds before any batch."""
        twin = copy.copy(self._optimizer)
        with showing_progress(twin._progress):
            if isinstance(twin, KnownPriorOptimizer):
                states = list(islice(self._states(), max(number - 1, 0), number + 1))
                return self._elimination(twin, before=states[0], after=states[-1])
            if number < len(self.rounds):
                twin._state = next(islice(self._states(), number, None))
            return self._ranking(cast("AutoBPE", twin))

    def _states(self) -> Iterator[State]:
        """The state before the first round and after each, from telling a copy the results."""
        if self.rounds:
            twin = copy.copy(self._optimizer)
            twin._state = twin._first_state()
            self._observe_first(cast("AutoBPE", twin))
            for number, state in enumerate(twin._replay(twin._state, self.rounds[:-1])):
                if number and state.survivors != (then := self.rounds[number - 1].survivors):
                    warnings.warn(
                        f"Round {number} left {then:,} survivors, but replaying it leaves "
                        f"{state.survivors:,}, and the plot shows those. Rounding can differ "
                        "between devices and versions: plot the run where it was made.",
                        stacklevel=2,
                    )
                yield state
        now = self._optimizer._state  # All but its open batch, which has decided nothing.
        yield State(now.active, now.rounds, retained=now.retained, observed=now.observed)

    def _observe_first(self, twin: "AutoBPE") -> None:
        """A state does not say when results were observed, but the first batch shows it."""
        if self.observed is None:
            return
        twin.observe(*self.observed)
        first = self.rounds[0].indices
        if twin.remaining < len(first) or not twin.ask(len(first)).indices.cpu().equal(first):
            raise ValueError(
                "The earlier rounds cannot be rebuilt, as observe() was called after the first "
                "ask(). Use plots.survivors, or draw the rows of `active` yourself. If X has one "
                "column, plots.bounds can draw the latest round."
            )

    def _elimination(self, twin: KnownPriorOptimizer, before: State, after: State) -> Verdict:
        twin._state = before
        picks, values = readings(after.rounds[-1:])
        fit = twin._fit_batch(picks, values)
        sets = twin._perturbed() if isinstance(twin, RobustBPE) else None
        level = None
        if not values.isnan().all():
            bounds = fit(before.active) if sets is None else WorstCaseBounds(fit, sets)
            level = self.sign * bounds.highest_lower()[0]
        used = readings(after.rounds) if twin._reuse_data else (picks, values)
        return Verdict(
            before.active.cpu().numpy(),
            after.active.cpu().numpy(),
            (used[0].numpy(), used[1].numpy()),
            partial(self._intervals, fit, sets, None),
            None if sets is None else partial(self._intervals, fit, None, None),
            None if sets is None else sets.points.cpu().numpy(),
            level,
        )

    def _ranking(self, twin: "AutoBPE") -> Verdict:
        """AutoBPE ranks every row afresh. Its intervals are those that `recommend` reports."""
        from bkbtorch._optimizers.auto_bpe import _CONFIDENCE_SDS

        state, sets = twin._state, self.neighbourhoods
        rows, values = state.results()
        everyone = np.arange(len(self.X), dtype=np.int64)
        verdict = Verdict(everyone, state.active.cpu().numpy(), (rows.numpy(), values.numpy()))
        if (model := twin._guide(state)) is None:
            return verdict
        fit, undo = model.bounds(_CONFIDENCE_SDS), model.warp.undo_interval
        return replace(
            verdict,
            intervals=partial(self._intervals, fit, sets, undo),
            unperturbed=None if sets is None else partial(self._intervals, fit, None, undo),
            reached=None if sets is None else everyone,
        )

    def _intervals(
        self,
        fit: Fit,
        sets: Neighbourhoods | None,
        undo_warp: Callable[[float, float, float], tuple[float, float, float]] | None,
        rows: Rows,
    ) -> Floats:
        signed = _signed_intervals(fit, sets, torch.from_numpy(rows).to(self._optimizer._device))
        table: Floats = signed.cpu().numpy()
        if undo_warp is not None:
            table = np.array([undo_warp(*interval) for interval in table.T]).T
        return table if self.sign > 0 else -table[[0, 2, 1]]


def _signed_intervals(fit: Fit, sets: Neighbourhoods | None, rows: Tensor) -> Tensor:
    if sets is None:
        own = fit(rows)
        return torch.stack([own.mean, *own.interval(torch.arange(len(rows), device=rows.device))])
    sets = sets.around(rows)
    worst = WorstCaseBounds(fit, sets)
    by_set = worst.mean, *worst.interval(torch.arange(len(sets.sizes), device=rows.device))
    return torch.stack(by_set)[:, sets.set_of[torch.searchsorted(sets.centers, rows)]]
