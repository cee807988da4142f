"""BPE for those who know neither the kernel nor the noise, and have few runs to spend."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from bkbtorch._engine.selection import pick_max_variance
from bkbtorch._learning.features import check_categorical, read_features
from bkbtorch._learning.ranking import RANKING_SDS
from bkbtorch._learning.spreading import spread_out
from bkbtorch._learning.surrogate import Surrogate
from bkbtorch._memory import check_room
from bkbtorch._optimizers.estimates import Estimate
from bkbtorch._optimizers.fingerprints import digest_neighbourhoods
from bkbtorch._optimizers.goals import OwnValue, WorstCase
from bkbtorch._optimizers.loop import BatchOptimizer
from bkbtorch._optimizers.state import State, join
from bkbtorch._perturbations.kinds import Perturbation, find_neighbourhoods
from bkbtorch._progress import showing_progress
from bkbtorch._tensors import Array, Device, as_observations

# The width of the bounds that are reported, and that drop a candidate.
_CONFIDENCE_SDS = 2.0
# Fewer results than this steer a batch worse than spreading it out, unless few picks are left.
_ENOUGH_RESULTS = 10


class AutoBPE(BatchOptimizer):
    """Learn a GP between batches, and spend what is left on the most promising candidates.

    After each round the GP is fitted to all results, and all candidates are ranked afresh. As many
    stay active as there are picks left. The paper's guarantee does not cover this.

    Args:
        X: (n, d) candidates in any units. A candidate is known by its row index.
        batch_sizes: Positive integers, such as [96, 96, 96].
        categorical: Positions of the columns of X that hold integer codes of unordered levels.
        perturbation: A `Ball`, `Uncontrolled` or `Within`, in the units of X, to seek the best
            worst case.
        maximize: False to minimise.
        repeats: True lets a row be measured again, which suits few candidates and much noise.
        seed: Draws the first batch, and decides ties.
        device: Where to work: X's device by default, or "auto" for CUDA when present.
        progress: Whether to show bars. By default, long work shows one in a terminal or notebook.
    """

    def __init__(
        self,
        X: Array,
        batch_sizes: Iterable[int],
        *,
        categorical: int | Iterable[int] = (),
        perturbation: Perturbation | None = None,
        maximize: bool = True,
        repeats: bool = False,
        seed: int = 0,
        device: Device = None,
        progress: bool | None = None,
    ) -> None:
        super().__init__(
            X,
            batch_sizes,
            maximize=maximize,
            repeats=repeats,
            seed=seed,
            device=device,
            progress=progress,
        )
        self._categorical = check_categorical(categorical, self._X)
        self._features = read_features(self._X, self._categorical, self._device)
        self._last_fit: Surrogate | None = None
        self._goal: OwnValue | WorstCase = OwnValue(self._seed)
        if perturbation is not None:
            with showing_progress(self._progress):
                neighbourhoods = find_neighbourhoods(perturbation, self._X, self._device)
            self._goal = WorstCase(neighbourhoods, self._seed)

    def observe(self, indices: Array, y: Array) -> None:
        """Add results from outside the batches. They cost no budget, and an open batch stays.

        Args:
            indices: (m,) rows of X. A row may appear many times.
            y: (m,) or (m, 1) results. NaN marks a failed run.
        """
        new = as_observations(indices, y, self._X)
        if not len(new[0]):
            return
        state = replace(self._state, observed=join(self._state.observed, new))
        self._check_room(state, "Observe fewer results.", 0)
        if state.open_picks is None:
            with showing_progress(self._progress):
                state = replace(state, active=self._survivors(state))
        self._state = state

    def _pick(self, size: int) -> Tensor:
        state = self._state
        self._check_room(state, "Use smaller batches, or ask(size=...).", size)
        model = self._guide(state)
        if model is None:
            return spread_out(self._features, state.results()[0], size, self._seed)
        rows, _ = self._goal.rank(model, state.active, self._free(state), self.remaining)
        # The highest sd / rank. With repeats, that would spend most picks on the first few rows.
        ranks = torch.arange(1, len(rows) + 1, dtype=torch.float64, device=self._device)
        favour = None if self._repeats else (len(rows) / ranks).square()
        return pick_max_variance(
            model.take_posterior(),
            rows,
            size,
            repeats=self._repeats,
            seed=self._seed,
            favour=favour,
        )

    def _eliminate(self, picks: Tensor, values: Tensor) -> State:
        state = self._state
        return replace(state, active=self._survivors(state.closed(values, self._centers(picks))))

    def _pass_over(self, picks: Tensor, values: Tensor) -> State:
        # Nothing was learned, but less budget is left, and the rows that failed are used up.
        return self._eliminate(picks, values)

    def _survivors(self, state: State) -> Tensor:
        """The centres that the rest of the budget may go to, and the one to recommend."""
        everyone, model = torch.arange(len(self._X), device=self._device), self._guide(state)
        if model is None:
            return everyone
        leader = served = self._leaders(model, 1)
        if left := self._left(state):
            _, served = self._goal.rank(model, everyone, self._free(state), left)
        if self._repeats:
            served = self._goal.contenders(model.bounds(_CONFIDENCE_SDS), served.unique())
        survivors: Tensor = torch.cat([leader, served]).unique()
        return survivors

    def _best(self) -> Estimate:
        return self._estimates(1)[0]

    def _estimates(self, count: int) -> list[Estimate]:
        """Those of the best few candidates, in the units of the results."""
        model = self._fit(self._state)
        fit, undo = model.bounds(_CONFIDENCE_SDS), model.warp.undo_interval
        warped = [self._goal.estimate(fit, row) for row in self._leaders(model, count)[:, None]]
        return [Estimate(best.row, *undo(best.mean, best.lower, best.upper)) for best in warped]

    def _leaders(self, model: Surrogate, count: int) -> Tensor:
        measured = model.indices.unique().to(self._device)
        return self._goal.leaders(model.bounds(RANKING_SDS), measured, count)

    def _guide(self, state: State) -> Surrogate | None:
        """The model, once the results say enough to tell candidates apart."""
        values = state.results()[1]
        values = values[~values.isnan()]
        is_enough = len(values) >= min(_ENOUGH_RESULTS, self._left(state) / 4)
        return self._fit(state) if is_enough and len(values.unique()) > 1 else None

    def _left(self, state: State) -> int:
        return self._budget_of(state) - state.spent

    def _fit(self, state: State) -> Surrogate:
        indices, values = state.results()
        indices, results = indices[~values.isnan()], self._sign * values[~values.isnan()]
        if self._last_fit is None or not self._last_fit.is_of(indices, results):
            self._last_fit = None  # So that two are never in memory.
            # Repeats are for averaging out noise, and ranks would favour medians over means.
            self._last_fit = Surrogate(
                self._features, indices, results, use_ranks=not self._repeats
            )
        return self._last_fit

    def _free(self, state: State) -> Tensor:
        """A mask of the rows that may be picked."""
        free = torch.ones(len(self._X), dtype=torch.bool, device=self._device)
        free[state.results()[0].to(self._device)] = self._repeats
        return free

    def _centers(self, picks: Tensor) -> Tensor:
        return self._goal.centers_of(picks, self._state.active)

    def _check_room(self, state: State, remedy: str, size: int) -> None:
        """Refuse before any run is made, rather than when its result is told."""
        indices = state.results()[0]
        size += 0 if state.open_picks is None else len(state.open_picks)
        check_room(
            "The model of all results",
            remedy,
            picks=len(indices) + size,
            distinct=min(len(indices.unique()) + size, len(self._X)),
            columns=self._X.shape[1],
            device=self._device,
        )

    def _own_settings(self) -> dict[str, Any]:
        goal = self._goal
        digest = digest_neighbourhoods(goal.neighbourhoods) if isinstance(goal, WorstCase) else None
        return {"optimizer": "AutoBPE", "categorical": self._categorical, "perturbation": digest}
