"""A tensor made without a device would land on `meta`, where it has no values."""

import pytest
import torch
from gpytorch.kernels import InducingPointKernel
from gpytorch.likelihoods import GaussianLikelihood

import bkbtorch as bkb
from bkbtorch import domains, problems
from tests import kernels
from tests.devices import uses
from tests.devices.uses import CPU, assert_same, on_the_cpu


@pytest.mark.parametrize("name", uses.ALL)
def test_the_default_device_is_not_used(name):
    with torch.device("meta"):
        results = uses.ALL[name](CPU)
    assert_same(results, on_the_cpu(name), CPU)


def test_a_kernel_that_copies_itself_by_its_constructor():
    kernel = InducingPointKernel(kernels.rbf(), uses.X[::10].double(), GaussianLikelihood())
    with torch.device("meta"):
        picks = uses.select(CPU, bkb.Prior(kernel))
    assert_same(picks, uses.select(CPU, bkb.Prior(kernel)), CPU)


@pytest.mark.parametrize(
    "make",
    [
        lambda: domains.grid(0, 1, 5),
        lambda: domains.sobol([0, 0], [1, 2], 8),
        lambda: problems.spike_and_plateau().values,
        lambda: problems.needles(0.1)[0].values,
    ],
    ids=["grid", "sobol", "spike_and_plateau", "needles"],
)
def test_what_is_made_from_plain_numbers_is_on_the_cpu(make):
    with torch.device("meta"):
        made = make()
    assert_same(made, make(), CPU)
