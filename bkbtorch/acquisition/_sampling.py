"""BPE as a sampling strategy."""

import torch
from botorch.acquisition.objective import PosteriorTransform
from botorch.generation.sampling import MaxPosteriorSampling
from botorch.models.model import Model
from torch import Tensor

from bkbtorch._checks import check_count, check_flag
from bkbtorch._models.opening import check_model
from bkbtorch._perturbations.kinds import Perturbation
from bkbtorch._tensors import as_candidates, as_tensor, resolve_device
from bkbtorch.acquisition._belief import FittedModel
from bkbtorch.acquisition._rule import Rule, check_no_objective


# Ax hands its model and its direction only to subclasses of this strategy.
class BPESampling(MaxPosteriorSampling):
    """A drop-in for `MaxPosteriorSampling` that makes the picks of `optimize_bpe_discrete`.

    It draws no random numbers, and reads the model afresh at each call.

    Args:
        replacement: Whether a row may be picked more than once.

    The other arguments are those of `optimize_bpe_discrete`.
    """

    def __init__(
        self,
        model: Model,
        *,
        beta: float = 2.0,
        perturbation: Perturbation | None = None,
        replacement: bool = True,
        posterior_transform: PosteriorTransform | None = None,
        progress: bool | None = None,
    ) -> None:
        check_model(model)
        replacement = check_flag("replacement", replacement)
        super().__init__(model, posterior_transform=posterior_transform, replacement=replacement)
        self._rule = Rule(beta, perturbation, progress)

    def forward(self, X: Tensor, num_samples: int = 1, observation_noise: bool = False) -> Tensor:
        """From (..., n, d) sets of choices, (..., num_samples, d) picks. Each set stands alone."""
        X, q = as_tensor("X", X), check_count("num_samples", num_samples)
        if check_flag("observation_noise", observation_noise):
            raise ValueError(
                "BPE bounds the objective and not a noisy reading of it, so observation_noise must "
                "be False. For wider bounds, raise beta."
            )
        check_no_objective(self.objective)
        is_batched = X.ndim > 2 and X.numel() > 0
        sets = [as_candidates(rows) for rows in (X.flatten(end_dim=-3) if is_batched else [X])]
        if not self.replacement and q > X.shape[-2]:
            raise ValueError(
                f"Cannot pick num_samples={q} different rows from {X.shape[-2]}. "
                "Ask for fewer, or pass replacement=True."
            )
        fitted = FittedModel(self.model, self.posterior_transform, resolve_device(None, X))
        batches = [self._pick(fitted, choices, q) for choices in sets]
        return torch.stack(batches).reshape(*X.shape[:-2], q, X.shape[-1])

    def _pick(self, fitted: FittedModel, choices: Tensor, q: int) -> Tensor:
        belief = fitted.believe(choices, pending=choices[:0], picks=q)
        on_offer = torch.ones_like(belief.choices, dtype=torch.bool)
        return choices[self._rule.pick(belief, choices, on_offer, q, repeats=self.replacement)]
