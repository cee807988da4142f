"""A whole batch from a model and its choices, in one call."""

import warnings

from botorch.acquisition.objective import PosteriorTransform
from botorch.exceptions import OptimizationWarning
from botorch.models.model import Model
from torch import Tensor

from bkbtorch._checks import check_count, check_flag
from bkbtorch._float64 import deliver
from bkbtorch._perturbations.kinds import Perturbation
from bkbtorch._tensors import Array, as_candidates, resolve_device
from bkbtorch.acquisition._belief import FittedModel
from bkbtorch.acquisition._rows import as_rows_like, floating_dtype, is_among
from bkbtorch.acquisition._rule import Rule


def optimize_bpe_discrete(
    model: Model,
    q: int,
    choices: Array,
    *,
    beta: float = 2.0,
    perturbation: Perturbation | None = None,
    unique: bool = True,
    X_pending: Array | None = None,
    X_avoid: Array | None = None,
    posterior_transform: PosteriorTransform | None = None,
    progress: bool | None = None,
) -> tuple[Tensor, Tensor]:
    """Pick the q most uncertain of the choices that may be best, one after another.

    Args:
        model: A fitted BoTorch model with a Gaussian posterior. It is not changed.
        q: The number of picks.
        choices: (n, d) candidates, in the units of the model's `train_X`.
        beta: Bounds are mean ± sqrt(beta) * sd.
        perturbation: A `Ball`, `Uncontrolled` or `Within`, to seek the best worst case.
        unique: True picks no choice twice, and none that is pending. When survivors run out, the
            next best choices fill the batch. When choices run out, it warns and returns fewer.
        X_pending: Rows whose results are awaited. They lower variances, but eliminate nothing.
        X_avoid: Rows that must not be picked. As choices, they still eliminate others.
        posterior_transform: Turns the model's outputs into one objective to maximise.
        progress: Whether to show bars. By default, long work shows one in a terminal or notebook.

    Returns:
        The (q, d) picks, and the (q,) standard deviation of each when it was picked. As from
        `optimize_acqf_discrete`, the value of a single pick has no dimensions.
    """
    choices, q = as_candidates(choices, "choices"), check_count("q", q)
    rule, unique = Rule(beta, perturbation, progress), check_flag("unique", unique)
    rows = choices.to(resolve_device(None, choices))
    fitted = FittedModel(model, posterior_transform, rows.device)
    pending = as_rows_like(rows, "X_pending", X_pending)

    on_offer = ~is_among(rows, "X_avoid", X_avoid)
    if unique:
        on_offer &= ~is_among(rows, "X_pending", X_pending)
    if not on_offer.any():
        raise ValueError(
            "Every choice is in X_avoid or X_pending, so none is left to pick. "
            "Add choices, or avoid fewer."
        )
    if unique and (left := int(on_offer.sum())) < q:
        message = f"Asked for q={q} different choices, but only {left} are left."
        warnings.warn(message, OptimizationWarning, stacklevel=2)
        q = left

    belief = fitted.believe(rows, pending, picks=q)
    picks = rule.pick(belief, choices, on_offer, q, repeats=not unique)
    deviations = belief.deviations_in_turn(picks).to(floating_dtype(choices))
    return choices[picks], deliver(deviations, choices.device).squeeze(0)
