"""BPE as an acquisition function."""

import torch
from botorch.acquisition import AcquisitionFunction
from botorch.acquisition.objective import PosteriorTransform
from botorch.models.model import Model
from torch import Tensor

from bkbtorch._engine.ties import tie_weights
from bkbtorch._float64 import deliver
from bkbtorch._gp.variances import LazyVariances
from bkbtorch._perturbations.kinds import Perturbation
from bkbtorch._tensors import Array, as_candidates, as_tensor, resolve_device
from bkbtorch.acquisition._belief import Belief, FittedModel
from bkbtorch.acquisition._rows import RowFinder, as_rows_like, floating_dtype
from bkbtorch.acquisition._rule import TIE_SEED, Rule


class BPEAcquisition(AcquisitionFunction):
    """Scores that lead `optimize_acqf_discrete` to the picks of `optimize_bpe_discrete`.

    A survivor scores its standard deviation given the pending rows. Any other point scores its
    upper bound less the best lower bound, which is negative. A set scores the sum over its points,
    each given those before it. Scores have no gradient.

    The model is read once, so make a new function after each fit. The arguments are those of
    `optimize_bpe_discrete`.
    """

    # The cache is updated in place, which tensors made in inference mode do not always allow.
    @torch.inference_mode(False)
    def __init__(
        self,
        model: Model,
        choices: Array,
        *,
        beta: float = 2.0,
        perturbation: Perturbation | None = None,
        X_pending: Array | None = None,
        posterior_transform: PosteriorTransform | None = None,
        progress: bool | None = None,
    ) -> None:
        super().__init__(model)
        given = as_candidates(choices, "choices")
        self._callers_device = given.device
        self._choices = choices = given.to(resolve_device(None, given), copy=True)
        self._rule = Rule(beta, perturbation, progress)
        self._fitted = FittedModel(model, posterior_transform, choices.device)
        self._finder = RowFinder(choices)
        self.set_X_pending(X_pending)

        pending = self._pending()
        belief = self._fitted.believe(choices, pending)
        verdict = self._rule.eliminate(belief, given)
        self._level, self._explored = verdict.level, verdict.explored
        self._shortfall = abs(belief.unit) * (verdict.promise() - verdict.level)
        self._cache: _Deviations | None = _Deviations(belief, pending)

    def set_X_pending(self, X_pending: Array | None = None) -> None:
        """Replace the rows whose results are awaited."""
        rows = as_rows_like(self._choices, "X_pending", X_pending)
        # BoTorch's optimizers join these to their own picks.
        super().set_X_pending(None if X_pending is None else deliver(rows, self._callers_device))

    def forward(self, X: Tensor) -> Tensor:
        """From (..., q, d) sets of points, (...) scores."""
        _check_points(X)
        with torch.inference_mode(False):
            rows = as_rows_like(self._choices, "X", X.flatten(end_dim=-2))
            scores = self._score_alone(rows).view(-1, X.shape[-2])
            if X.shape[-2] > 1:
                in_turn = [self._deviations_in_turn(points) for points in rows.split(X.shape[-2])]
                scores = torch.stack(in_turn).where(scores >= 0, scores)
        totals = scores.sum(dim=1).to(floating_dtype(X))
        return deliver(totals, X.device).reshape(X.shape[:-2] or (1,))

    def _score_alone(self, rows: Tensor) -> Tensor:
        indices = self._finder.find(rows)
        scores = self._shortfall[indices]
        if (explored := self._explored[indices] & (indices >= 0)).any():
            scores[explored] = self._deviations().of(indices[explored])
        if (unlisted := indices < 0).any():
            scores[unlisted] = self._score_unlisted(rows[unlisted])
        return scores

    def _deviations_in_turn(self, rows: Tensor) -> Tensor:
        belief = self._fitted.believe(rows, self._pending(), picks=len(rows))
        return belief.deviations_in_turn(belief.choices)

    def _pending(self) -> Tensor:
        return as_rows_like(self._choices, "X_pending", self.X_pending).clone()

    def _deviations(self) -> "_Deviations":
        """Each pass of `optimize_acqf_discrete` adds one pending choice, and so one factor row."""
        # An interrupted update must not be reused.
        pending, cache, self._cache = self._pending(), self._cache, None
        if cache is None or not cache.catch_up(pending, self._finder):
            cache = _Deviations(self._fitted.believe(self._choices, pending), pending)
        self._cache = cache
        return cache

    def _score_unlisted(self, rows: Tensor) -> Tensor:
        if self._rule.perturbation is not None:
            raise ValueError(
                f"{rows[0].tolist()} is not one of the choices, and only choices have "
                "neighbourhoods. Optimise over the same choices that BPEAcquisition was given."
            )
        pending = self._pending()
        belief = self._fitted.believe(rows, pending)
        _, upper = belief.bounds(belief.choices, self._rule.beta).interval(belief.choices)
        shortfall = abs(belief.unit) * (upper - self._level)
        return _Deviations(belief, pending).of(belief.choices).where(shortfall >= 0, shortfall)


class _Deviations:
    """The choices' standard deviations, given a list of pending rows that may grow."""

    def __init__(self, belief: Belief, pending: Tensor) -> None:
        self._belief = belief
        self._pending = pending
        self._posterior = belief.given_pending()
        self._variances = LazyVariances(self._posterior, belief.choices)

    def of(self, indices: Tensor) -> Tensor:
        variances = self._variances.refresh(indices) * tie_weights(indices, TIE_SEED)
        return self._belief.deviations(variances)

    def catch_up(self, pending: Tensor, finder: RowFinder) -> bool:
        """Take in new pending rows. False unless they are choices, added after the old ones."""
        known = len(self._pending)
        if not pending[:known].equal(self._pending):
            return False
        if len(pending) > known:
            indices = finder.find(pending[known:]).cpu()
            if (indices < 0).any():
                return False
            self._posterior.add(indices, torch.ones_like(indices))
            self._pending = pending
        return True


def _check_points(X: Tensor) -> None:
    shape = tuple(as_tensor("X", X).shape)
    if X.requires_grad and torch.is_grad_enabled():
        raise ValueError(
            "BPEAcquisition has no gradient, so it needs a discrete optimizer such as "
            "optimize_acqf_discrete. In Ax, use ordered choices with at most 10,000 combinations."
        )
    if len(shape) < 2 or 0 in shape:
        raise ValueError(
            f"X must have shape (b, q, d), for b sets of q points, not {shape}. "
            "To score single rows, use rows[:, None]."
        )
