"""An accelerator gives the CPU's results, and gives them on the caller's device."""

from functools import partial

import pytest
import torch

import bkbtorch as bkb
from tests.devices import stand_in, uses
from tests.devices.uses import CPU, assert_same, on_the_cpu
from tests.optimizers.test_state import through_a_file


@pytest.mark.parametrize("name", uses.ALL)
def test_inputs_on_the_device(name, accelerator):
    assert_same(uses.ALL[name](accelerator), on_the_cpu(name), accelerator)


@pytest.mark.parametrize("name", uses.WITH_A_DEVICE_OPTION)
def test_inputs_on_the_cpu_and_work_on_the_device(name, accelerator):
    with stand_in.counting() as seen:
        assert_same(uses.ALL[name](CPU, device=accelerator), on_the_cpu(name), CPU)
    # More than the one number that shows the device to be present.
    assert seen.elements > 10 or accelerator.type == "cuda"


@pytest.mark.parametrize("name", ["bpe", "robust, within"])
def test_inputs_on_the_device_and_work_on_the_cpu(name, accelerator):
    assert_same(uses.ALL[name](accelerator, device="cpu"), on_the_cpu(name), accelerator)


# With those of `uses.PRIORS`, every route to a covariance.
@pytest.mark.parametrize("name", ["matern 0.5", "ard matern", "rbf subclass", "linear plus rbf"])
def test_each_kernel(name, accelerator):
    prior = bkb.Prior(uses.KERNELS[name], 0.1)
    assert_same(uses.select(accelerator, prior), uses.select(CPU, prior), accelerator)


@pytest.mark.usefixtures("search")
@pytest.mark.parametrize("name", uses.PRIORS)
def test_each_search(name, accelerator):
    # More rows than a shortlist holds.
    X = torch.rand(300, 3, generator=torch.Generator().manual_seed(0), dtype=torch.float64)
    picks, expected = (
        bkb.select_max_variance(X.to(home), uses.PRIORS[name], 10) for home in (accelerator, CPU)
    )
    assert_same(picks, expected, accelerator)


@pytest.mark.parametrize(
    "make",
    [
        partial(bkb.BPE, prior=uses.PRIOR, beta=0.5),
        partial(bkb.RobustBPE, prior=uses.PRIOR, perturbation=bkb.Ball(0.3), beta=0.5),
        partial(bkb.AutoBPE, perturbation=bkb.Uncontrolled(2)),
    ],
    ids=["BPE", "RobustBPE", "AutoBPE"],
)
def test_a_state_moves_between_devices(make, accelerator):
    here, there = (make(uses.X.to(home), batch_sizes=[6, 2]) for home in (CPU, accelerator))
    here.tell(uses.measure(here.ask().X))
    there.load_state_dict(here.state_dict())
    assert_same(there.ask(), here.ask(), accelerator)

    state = there.state_dict()
    torch.testing.assert_close(state["rounds"], here.state_dict()["rounds"])
    # As torch.load gives it with a map_location.
    moved = torch.utils._pytree.tree_map_only(torch.Tensor, lambda t: t.to(accelerator), state)
    for stored in (through_a_file(state), moved):
        here.load_state_dict(stored)
        assert_same((there.ask(), there.history), (here.ask(), here.history), accelerator)
