"""The settings and the steps that all three routes share."""

import torch
from botorch.acquisition.objective import IdentityMCObjective, MCAcquisitionObjective
from torch import Tensor

from bkbtorch._checks import check_non_negative, check_optional_flag
from bkbtorch._engine.selection import pick_max_variance
from bkbtorch._perturbations.kinds import Perturbation, check_perturbation, find_neighbourhoods
from bkbtorch._progress import showing_progress
from bkbtorch.acquisition._belief import Belief
from bkbtorch.acquisition._verdict import Verdict

TIE_SEED = 0


class Rule:
    """Eliminate by the training data, then pick by the variance given pending rows too."""

    def __init__(
        self, beta: float, perturbation: Perturbation | None, progress: bool | None
    ) -> None:
        self.beta = check_non_negative("beta", beta)
        self.perturbation = None if perturbation is None else check_perturbation(perturbation)
        self._progress = check_optional_flag("progress", progress)

    def eliminate(self, belief: Belief, choices: Tensor) -> Verdict:
        with showing_progress(self._progress):
            if self.perturbation is None:
                return Verdict(belief, self.beta, None)
            neighbourhoods = find_neighbourhoods(self.perturbation, choices, belief.choices.device)
            return Verdict(belief, self.beta, neighbourhoods)

    def pick(
        self, belief: Belief, choices: Tensor, on_offer: Tensor, q: int, *, repeats: bool
    ) -> Tensor:
        """q indices from the mask `on_offer`: survivors by variance, then the next best.

        `choices` are on the caller's device. The mask and the picks are on the belief's.
        """
        verdict = self.eliminate(belief, choices)
        explored = (verdict.explored & on_offer).nonzero()[:, 0]
        with showing_progress(self._progress):
            if not len(explored) and repeats:
                explored = verdict.next_best(on_offer, q)
            size = q if repeats else min(q, len(explored))
            picks = explored[:0]
            if size:
                posterior = belief.given_pending()
                picks = pick_max_variance(posterior, explored, size, repeats=repeats, seed=TIE_SEED)
            picks = picks.to(on_offer.device)
            return picks if size == q else torch.cat([picks, verdict.next_best(on_offer, q - size)])


def check_no_objective(objective: MCAcquisitionObjective | None) -> None:
    if objective is not None and type(objective) is not IdentityMCObjective:
        raise ValueError(
            f"BPE draws no samples, so it cannot apply the objective {type(objective).__name__}. "
            "Use a ScalarizedPosteriorTransform."
        )
