"""The input constructor, called through BoTorch's registry as Ax calls it."""

import pytest
import torch
from botorch.acquisition import LinearMCObjective
from botorch.acquisition.input_constructors import get_acqf_input_constructor
from botorch.optim import optimize_acqf_discrete

from bkbtorch.acquisition import BPEAcquisition
from tests.acquisition.reference import Reference
from tests.models import zoo
from tests.models.zoo import CHOICES

FROM_AX = {
    "training_data": None,
    "bounds": zoo.BOUNDS.T.tolist(),
    "objective": None,
    "constraints": None,
    "choices": CHOICES,
}


def build(model, **arguments):
    construct = get_acqf_input_constructor(BPEAcquisition)
    return BPEAcquisition(**construct(model=model, **{**FROM_AX, **arguments}))


def test_the_direction_and_the_pending_rows_get_through():
    model = zoo.fitted("default")
    options = {"beta": 3.0, "X_pending": CHOICES[::7], "posterior_transform": zoo.scalarised(-1.0)}
    rows, values = optimize_acqf_discrete(build(model, **options), 6, CHOICES)
    Reference(model, CHOICES, **options).check(rows, values)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"constraints": [lambda Y: Y[..., 0]]}, "outcome constraints"),
        ({"constraints_tuple": (torch.ones(1, 1), torch.ones(1, 1))}, "outcome constraints"),
        ({"objective_thresholds": torch.zeros(2)}, "several objectives"),
        ({"objective": LinearMCObjective(-torch.ones(1))}, "objective LinearMCObjective"),
        ({"choices": None}, "needs its choices"),
        ({"bounds": [(0.0, 1.0)] * 3}, "the space that Ax's model sees"),
        ({"bounds": [(0.0, 200.0)] * 2}, "a column for each parameter"),
    ],
)
def test_what_cannot_be_respected_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        build(zoo.fitted("default"), **arguments)
