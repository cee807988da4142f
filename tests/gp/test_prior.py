import pytest
import torch
from gpytorch.kernels import RBFKernel
from gpytorch.means import LinearMean

import bkbtorch as bkb
from tests import dense, kernels
from tests.optimizers import runs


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
    assert repr(prior) == "Prior(RBFKernel(lengthscale=0.693), noise_std=0.5, mean=2)"


def test_the_repr_shows_a_kernels_parts_and_scales():
    matern = kernels.matern(1.5, [1, 2, 3, 4, 5], ard_num_dims=5)
    assert repr(bkb.Prior(kernels.scaled(matern + kernels.linear(1.0), 4.0))) == (
        "Prior(ScaleKernel(AdditiveKernel(MaternKernel(nu=1.5, lengthscale=[1, 2, 3, 4, ...]), "
        "LinearKernel()), outputscale=4), noise_std=0.02, mean=0)"
    )


def test_a_mean_module_is_copied_in_and_out():
    mean, rows = LinearMean(2), torch.eye(2).double()
    mean.initialize(weights=torch.tensor([[1.0], [2.0]]), bias=3.0)
    prior = bkb.Prior(RBFKernel(), mean=mean)
    mean.initialize(bias=9.0)
    prior.mean.initialize(bias=7.0)
    assert prior.mean(rows).tolist() == [4, 5]
    assert repr(prior) == "Prior(RBFKernel(lengthscale=0.693), noise_std=0.02, mean=LinearMean)"


@pytest.mark.parametrize("maximize", [True, False])
def test_a_mean_function_eliminates_as_the_dense_rule_does(maximize):
    trend, sign = 2 * runs.X[:, 1], 1 if maximize else -1
    prior = bkb.Prior(kernels.matern(), runs.NOISE_STD, lambda rows: 2 * rows[:, 1:])
    opt = runs.play(runs.optimizer(prior=prior, maximize=maximize), rounds=1)
    picks, values = opt.history[0].indices.numpy(), opt.history[0].values.numpy()
    shift, variance = dense.posterior(runs.K, picks, values - trend[picks], runs.NOISE)
    mean, radius = sign * (trend + shift), (2 * variance) ** 0.5
    assert opt.active.tolist() == (mean + radius >= (mean - radius).max()).nonzero()[0].tolist()
    assert opt.recommend().mean == pytest.approx(sign * mean.max())


@pytest.mark.parametrize("mean", [lambda rows: rows, lambda rows: 1.0, lambda rows: rows[:, 0] / 0])
def test_a_mean_function_must_give_one_finite_value_a_row(mean):
    with pytest.raises(ValueError, match="one finite value a row"):
        runs.optimizer(prior=bkb.Prior(RBFKernel(), mean=mean))


@pytest.mark.parametrize("mean", [LinearMean(3), LinearMean, lambda rows: "high"])
def test_a_mean_function_that_fails_is_named(mean):
    with pytest.raises(ValueError, match="prior mean fails on rows of 2 column"):
        runs.optimizer(prior=bkb.Prior(RBFKernel(), mean=mean))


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
