"""TF32 settings change only float32 matrix products, so none may be made."""

import pytest
import torch

from tests.devices import uses
from tests.devices.products import Products

MULTIPLY_NOTHING = ("ax inputs", "problem", "from_botorch")


@pytest.mark.parametrize(
    "multiply", [torch.cdist, lambda a, b: a @ b.T, lambda a, b: torch.einsum("ij,kj->ik", a, b)]
)
@pytest.mark.parametrize("rows", [3, 100])
def test_a_float32_product_is_seen(multiply, rows):
    with Products() as seen:
        multiply(uses.X[:rows], uses.X[:rows])
    assert seen.dtypes == {torch.float32}


@pytest.mark.parametrize("name", uses.ALL)
def test_float32_inputs_are_multiplied_only_in_float64(name):
    _, dtypes = uses.watched_on_the_cpu(name)
    assert dtypes == (set() if name in MULTIPLY_NOTHING else {torch.float64})
