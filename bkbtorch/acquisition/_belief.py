"""A fitted model's posterior, in the engine's terms."""

from dataclasses import dataclass

import torch
from botorch.acquisition.objective import PosteriorTransform, ScalarizedPosteriorTransform
from botorch.models.model import Model
from torch import Tensor

from bkbtorch._checks import check_number
from bkbtorch._engine.bounds import ConfidenceBounds
from bkbtorch._freezing import frozen_copy
from bkbtorch._gp.domain import Domain
from bkbtorch._gp.posterior import Posterior, tally
from bkbtorch._gp.prior import Prior
from bkbtorch._gp.transformed import check_columns, transform_rows
from bkbtorch._gp.variances import variances_in_turn
from bkbtorch._memory import check_room
from bkbtorch._models.opening import open_model
from bkbtorch._models.parts import Parts, exact_parts
from bkbtorch._models.queries import QueriedMean, read_by_queries


@dataclass(frozen=True)
class Belief:
    """What a model believes about some choices, which are the first rows of the domain.

    Attributes:
        posterior: Given the training data alone.
        targets: The reading of each of its rows.
        unit: The objective rises by this much for each 1 on the domain's scale.
        choices, pending: Indices.
    """

    posterior: Posterior
    targets: Tensor
    unit: float
    choices: Tensor
    pending: Tensor

    def bounds(self, indices: Tensor, beta: float) -> ConfidenceBounds:
        sign = 1 if self.unit > 0 else -1
        return ConfidenceBounds(self.posterior, self.targets, indices, beta, sign)

    def given_pending(self) -> Posterior:
        """A new posterior, in which the pending rows have been read too."""
        posterior = self.posterior.copy()
        if len(self.pending):
            posterior.add(*tally(self.pending, torch.ones_like(self.pending)))
        return posterior

    def deviations(self, variances: Tensor) -> Tensor:
        """Standard deviations in the objective's units."""
        return abs(self.unit) * variances.sqrt()

    def deviations_in_turn(self, picks: Tensor) -> Tensor:
        """That of each pick, given the pending rows and the picks before it."""
        return self.deviations(variances_in_turn(self.given_pending(), picks))


class FittedModel:
    """A snapshot of a model and its posterior transform."""

    def __init__(
        self, model: Model, transform: PosteriorTransform | None, device: torch.device
    ) -> None:
        self._model = open_model(model, device)
        if not isinstance(transform, PosteriorTransform | None):
            raise TypeError(
                f"posterior_transform must be a PosteriorTransform, not {type(transform).__name__}."
                " To minimise, use ScalarizedPosteriorTransform(torch.tensor([-1.0]))."
            )
        self._transform = None if transform is None else frozen_copy(transform, device)
        self._device = device

    def believe(self, choices: Tensor, pending: Tensor, picks: int = 0) -> Belief:
        """The belief about (n, d) `choices`, with room for `picks` more readings of them."""
        parts, weight = exact_parts(self._model), self._weight()
        training_rows = len(self._model.train_targets) if parts else 0
        check_room(
            "The batch",
            "Use a smaller batch, or fewer training and pending rows.",
            picks=picks,
            distinct=training_rows + len(pending) + min(picks, len(choices)),
            columns=choices.shape[1],
            device=self._device,
        )
        X = torch.cat([rows.to(self._device).double() for rows in (choices, pending)])
        if parts and weight:
            posterior, targets = self._condition(parts, X)
            unit = weight * parts.scale
        else:
            # The model's posterior serves as the engine's prior.
            prior = Prior(*read_by_queries(QueriedMean(self._model, self._transform), X))
            posterior, targets, unit = Posterior(Domain(X, prior, self._device)), X[:0, 0], 1.0
        rows = torch.arange(len(X), device=self._device)
        return Belief(posterior, targets, unit, rows[: len(choices)], rows[len(choices) :].cpu())

    def _condition(self, parts: Parts, X: Tensor) -> tuple[Posterior, Tensor]:
        """The exact GP on the model's own scale, with its training rows after those of X."""
        (seen,), targets = self._model.train_inputs, self._model.train_targets
        rows = transform_rows(parts.transform, X)
        check_columns(rows, parts.columns)
        prior = Prior(parts.kernel, parts.new_noise_std, parts.mean)
        posterior = Posterior(Domain(torch.cat([rows, seen]), prior, self._device))
        if len(seen):
            # A reading with half the usual noise variance is worth two readings.
            worth = (posterior.domain.noise / parts.noise).expand(len(seen)).cpu()
            posterior.add(len(X) + torch.arange(len(seen), device="cpu"), worth)
        return posterior, targets

    def _weight(self) -> float | None:
        """What the posterior transform multiplies a single output by, if that is all it does."""
        transform = self._transform
        if transform is None:
            return 1.0
        if type(transform) is not ScalarizedPosteriorTransform or len(transform.weights) != 1:
            return None
        weight = check_number("The posterior transform's weight", transform.weights[0])
        if weight == 0:
            raise ValueError("The posterior transform's weight is 0. Use 1, or -1 to minimise.")
        return weight
