"""A device like Apple's MPS holds the inputs and the results, and the CPU does the work."""

import warnings

import pytest
import torch

import bkbtorch as bkb
from tests.devices import stand_in, uses
from tests.devices.uses import CPU, assert_same, on_the_cpu

FALLING_BACK = "device 'privateuseone:0' has no float64.*CPU"
pytestmark = pytest.mark.filterwarnings(f"ignore:{FALLING_BACK.replace(':', '.')}")


@pytest.fixture
def narrow():
    with stand_in.without_float64():
        yield stand_in.device()


@pytest.mark.parametrize("name", uses.ALL)
def test_results_are_the_cpus_and_come_back_in_float32(name, narrow):
    assert_same(uses.ALL[name](narrow), on_the_cpu(name), narrow, widest=torch.float32)


@pytest.mark.parametrize(
    "name", ["select", "robust, ball", "fillers", "by_sampling", "scores of sets"]
)
def test_one_warning_points_at_the_callers_line(name, narrow):
    with pytest.warns(UserWarning, match=FALLING_BACK) as caught:
        uses.ALL[name](narrow)
    (warning,) = caught
    assert "tests" in warning.filename


def test_asking_for_the_device_falls_back_too(narrow):
    with pytest.warns(UserWarning, match=FALLING_BACK):
        picks = uses.select(CPU, device=narrow)
    assert_same(picks, on_the_cpu("select"), CPU)


def test_asking_for_the_cpu_needs_no_warning(narrow):
    with warnings.catch_warnings(action="error"):
        assert_same(uses.select(narrow, device="cpu"), on_the_cpu("select"), narrow)


def test_a_distance_that_needs_the_device_gets_its_rows_there(narrow):
    weights = torch.ones(3, device=narrow)
    weighted = bkb.Within(lambda A, B: ((A[:, None] - B) * weights).norm(dim=2), 0.3)
    results = uses.robust_bpe(narrow, weighted)
    assert_same(results, on_the_cpu("robust, within"), narrow, widest=torch.float32)


def test_a_state_keeps_the_results_in_float64(narrow):
    opt = bkb.BPE(uses.X.to(narrow), uses.PRIOR, [1], beta=2.0)
    opt.run(lambda rows: [0.1])
    assert opt.state_dict()["rounds"][0]["values"].tolist() == [0.1]


@pytest.mark.parametrize("name", ["cuda:99", "gpu", "meta", "mps"])
def test_an_absent_or_misspelt_device_is_still_an_error(name):
    if name == "mps" and torch.backends.mps.is_available():
        pytest.skip("It is present.")
    with pytest.raises(ValueError, match=f"'{name}' is not available"):
        uses.select(CPU, device=name)
