import pytest
import torch
from gpytorch.kernels import RBFKernel

import bkbtorch as bkb


def test_the_kernel_is_copied_in_and_out():
    kernel = RBFKernel()
    kernel.lengthscale = 0.25
    prior = bkb.Prior(kernel)
    kernel.lengthscale = 9.0
    prior.kernel.lengthscale = 7.0
    assert prior.kernel.lengthscale.item() == pytest.approx(0.25)


def test_the_callers_kernel_is_left_as_it_was():
    kernel = RBFKernel(active_dims=[1])
    bkb.select_max_variance(torch.eye(3), bkb.Prior(kernel), 2)
    assert kernel.training
    assert kernel.raw_lengthscale.requires_grad
    assert kernel.raw_lengthscale.dtype == torch.float32
    assert kernel.active_dims.tolist() == [1]


def test_noise_and_mean_may_be_tensors():
    prior = bkb.Prior(RBFKernel(), torch.tensor([0.5], requires_grad=True), torch.tensor(2))
    assert repr(prior) == "Prior(RBFKernel, noise_std=0.5, mean=2)"


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"noise_std": 0}, ValueError, "noise_std must be.*above 0.*1e-6"),
        ({"noise_std": -0.1}, ValueError, "noise_std must be.*above 0"),
        ({"noise_std": float("nan")}, ValueError, "noise_std must be finite"),
        ({"noise_std": torch.ones(3)}, TypeError, "noise_std must be a single number"),
        ({"mean": float("inf")}, ValueError, "mean must be a finite number"),
        ({"kernel": RBFKernel}, TypeError, "must be a GPyTorch kernel"),
        ({"kernel": RBFKernel(batch_shape=torch.Size([2]))}, ValueError, r"batch shape \(2,\)"),
    ],
)
def test_bad_arguments_are_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        bkb.Prior(**{"kernel": RBFKernel(), **arguments})
