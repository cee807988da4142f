"""Robust-BPE: Algorithm 1 of the paper, with the refinement from its appendix."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from torch import Tensor

from bkbtorch._checks import check_flag
from bkbtorch._engine.bounds import Fit
from bkbtorch._engine.worst_case import WorstCaseBounds
from bkbtorch._gp.prior import Prior
from bkbtorch._optimizers.fingerprints import digest_neighbourhoods
from bkbtorch._optimizers.known_prior import KnownPriorOptimizer
from bkbtorch._optimizers.state import State
from bkbtorch._perturbations.kinds import Perturbation, find_neighbourhoods
from bkbtorch._perturbations.neighbourhoods import Neighbourhoods
from bkbtorch._progress import showing_progress
from bkbtorch._tensors import Array, Device


class RobustBPE(KnownPriorOptimizer):
    """Find the candidate whose worst perturbation is best.

    `active` holds the centres that may be that candidate. A batch's `indices` are the points to
    measure, and its `centers` are the active rows that they perturb. The recommendation is a
    centre, and its mean and bounds are those of its worst case.

    Args:
        perturbation: A `Ball`, `Uncontrolled` or `Within`.
        refine: Whether to stop measuring perturbations that cannot be their centre's worst case.
            The paper's guarantee covers both choices.

    The other arguments are those of `BPE`.
    """

    def __init__(
        self,
        X: Array,
        prior: Prior,
        batch_sizes: Iterable[int],
        perturbation: Perturbation,
        *,
        refine: bool = True,
        beta: float | None = None,
        rkhs_norm: float | None = None,
        delta: float = 0.05,
        maximize: bool = True,
        repeats: bool = True,
        reuse_data: bool = False,
        seed: int = 0,
        device: Device = None,
        progress: bool | None = None,
    ) -> None:
        super().__init__(
            X,
            prior,
            batch_sizes,
            beta=beta,
            rkhs_norm=rkhs_norm,
            delta=delta,
            maximize=maximize,
            repeats=repeats,
            reuse_data=reuse_data,
            seed=seed,
            device=device,
            progress=progress,
        )
        self._refine = check_flag("refine", refine)
        with showing_progress(self._progress):
            self._neighbourhoods = find_neighbourhoods(perturbation, self._X, self._device)

    def _pick(self, size: int) -> Tensor:
        # N_i times: x_t = argmax of σ(x) over X_(ξ,i), the union of x + Δ(x) over X_i.
        return self._explore(self._perturbed().points, size)

    def _eliminate(self, picks: Tensor, values: Tensor) -> State:
        # X_(i+1) = {x in X_i: min_δ UCB_i(x + δ) ≥ max over X_i of min_δ LCB_i(x + δ)}.
        bounds = WorstCaseBounds(self._fit_batch(picks, values), self._perturbed())
        highest_lower, _ = bounds.highest_lower()
        survivors = bounds.whose_upper_reaches(highest_lower)
        # The refinement: Δ(x) keeps δ only if LCB_i(x + δ) ≤ min_δ' UCB_i(x + δ').
        retained = bounds.possible_worst_cases(survivors) if self._refine else None
        return replace(self._state, active=survivors.centers, retained=retained)

    def _perturbed(self) -> Neighbourhoods:
        """x + Δ(x) for x in X_i.

        A dropped δ stays out of later minima too. It is no longer measured, so its bounds would
        return to the prior's and hide all the others.
        """
        return self._state.retained or self._whole_neighbourhoods()

    def _whole_neighbourhoods(self) -> Neighbourhoods:
        return self._neighbourhoods.around(self._state.active)

    def _centers(self, picks: Tensor) -> Tensor:
        return self._whole_neighbourhoods().centers_of(picks.to(self._device)).cpu()

    def _bounds_of(self, rows: Tensor, fit: Fit) -> tuple[WorstCaseBounds, Tensor]:
        neighbourhoods = self._neighbourhoods.around(rows)
        return WorstCaseBounds(fit, neighbourhoods), neighbourhoods.first_centers()

    def _next_best(self, others: Tensor, count: int) -> Tensor:
        """Perturbations of the active centres first, then of those of the highest min UCB."""
        every = self._neighbourhoods
        bounds = WorstCaseBounds(self._fit_all_rounds(), every)
        by_row = bounds.highest_upper_by_row(favoured=every.set_of[self._state.active])
        return others[by_row[others].argsort(descending=True, stable=True)[:count]]

    def _own_settings(self) -> dict[str, Any]:
        return {
            "optimizer": "RobustBPE",
            "perturbation": digest_neighbourhoods(self._neighbourhoods),
            "refine": self._refine,
            **super()._own_settings(),
        }
