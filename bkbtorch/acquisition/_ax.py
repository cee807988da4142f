"""How Ax builds a `BPEAcquisition`."""

from collections.abc import Callable, Sequence
from typing import Any

from botorch.acquisition.input_constructors import acqf_input_constructor
from botorch.acquisition.objective import MCAcquisitionObjective, PosteriorTransform
from botorch.models.model import Model
from torch import Tensor

from bkbtorch._perturbations.kinds import Perturbation
from bkbtorch._tensors import Array, as_candidates, as_tensor
from bkbtorch.acquisition._function import BPEAcquisition
from bkbtorch.acquisition._rule import check_no_objective

# A share of a bound's size that allows for float32 choices.
_BOUNDS_SLACK = 1e-6


# BoTorch silently drops Ax's arguments unless they are named here, even those to refuse.
def construct_inputs(
    model: Model,
    choices: Array | None = None,
    *,
    beta: float = 2.0,
    perturbation: Perturbation | None = None,
    X_pending: Tensor | None = None,
    posterior_transform: PosteriorTransform | None = None,
    progress: bool | None = None,
    bounds: Array | None = None,
    objective: MCAcquisitionObjective | None = None,
    constraints: Sequence[Callable[[Tensor], Tensor]] | None = None,
    constraints_tuple: tuple[Tensor, Tensor] | None = None,
    objective_thresholds: Tensor | None = None,
    ref_point: Tensor | None = None,
) -> dict[str, Any]:
    if constraints or constraints_tuple is not None:
        raise ValueError(
            "BPEAcquisition cannot respect outcome constraints. Remove them, or use an "
            "acquisition function that can, such as qLogNoisyExpectedImprovement."
        )
    if objective_thresholds is not None or ref_point is not None:
        raise ValueError(
            "BPEAcquisition cannot optimise several objectives. Give one, or a weighted sum."
        )
    check_no_objective(objective)
    if choices is None:
        raise ValueError(
            "BPEAcquisition needs its choices. In Ax, pass botorch_acqf_options={'choices': ...}."
        )
    rows = as_candidates(choices, "choices")
    if bounds is not None:
        _check_within(rows.cpu(), as_tensor("bounds", bounds).cpu().double())
    return {
        "model": model,
        "choices": rows,
        "beta": beta,
        "perturbation": perturbation,
        "X_pending": X_pending,
        "posterior_transform": posterior_transform,
        "progress": progress,
    }


def _check_within(choices: Tensor, bounds: Tensor) -> None:
    """Ax may rescale or recode parameters before its model sees them."""
    low, high = bounds.T
    slack = _BOUNDS_SLACK * bounds.abs().amax(dim=1)
    if len(low) != choices.shape[1] or ((choices < low - slack) | (choices > high + slack)).any():
        raise ValueError(
            f"The choices do not lie within {bounds.tolist()}, the space that Ax's model sees. "
            "Give them as they are after Ax's transforms, with a column for each parameter."
        )


acqf_input_constructor(BPEAcquisition)(construct_inputs)
