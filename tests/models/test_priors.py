"""`Prior.from_model`."""

import copy

import numpy as np
import pytest
import torch
from gpytorch import settings

import bkbtorch as bkb
from tests import dense
from tests.models import zoo


def dense_prior(model, X):
    """The mean, kernel matrix and noise variance that `posterior` gives without its data."""
    model, X = copy.deepcopy(model).double().eval(), X.double()
    gp = getattr(model, "model", None)
    with torch.no_grad(), settings.prior_mode():
        if gp:  # A variational model ignores prior_mode.
            gp.variational_strategy.forward = lambda rows, *_, **__: gp.forward(rows)
        exact, noisy = (model.posterior(X, observation_noise=noise) for noise in (False, True))
        K = exact.distribution.covariance_matrix.numpy()
        noise = float(noisy.distribution.covariance_matrix[0, 0]) - K[0, 0]
        return exact.mean[:, 0].numpy(), K, noise


@pytest.mark.parametrize("name", zoo.ONE_OUTPUT)
def test_the_prior_is_the_models_in_raw_units(name):
    model, X = zoo.fitted(name), zoo.choices_for(name).double()
    before = zoo.snapshot(model)
    prior = bkb.Prior.from_model(model)
    assert zoo.snapshot(model) == before

    mean, K, noise = dense_prior(model, X)
    np.testing.assert_allclose(prior.kernel(X).to_dense(), K, rtol=0, atol=1e-6 * K.max())
    np.testing.assert_allclose(prior.mean(X) if callable(prior.mean) else prior.mean, mean, 1e-6)
    assert prior.noise_std**2 == pytest.approx(noise, rel=1e-6, abs=0)


@pytest.mark.parametrize("robust", [False, True], ids=["plain", "robust"])
@pytest.mark.parametrize(
    "name", ["default", "fixed noise", "warp", "custom kernel and mean", "mixed", "hand-written"]
)
def test_the_prior_drives_the_papers_algorithms(name, robust):
    model, X = zoo.fitted(name), zoo.CHOICES
    mean, K, noise = dense_prior(model, X)
    arguments = X, bkb.Prior.from_model(model), [30, 10]
    if robust:
        opt = bkb.RobustBPE(*arguments, bkb.Uncontrolled([2]), beta=2.0, refine=False)
    else:
        opt = bkb.BPE(*arguments, beta=2.0)
    picks = opt.ask().indices.numpy()
    assert dense.greedy_shortfall(K, picks, noise) <= 1e-8

    surprise = np.sqrt(K.max()) * np.sin(X[picks, 0].numpy() / 15)
    opt.tell(mean[picks] + surprise)
    lower, upper = (mean + bound for bound in dense.bounds(K, picks, surprise, noise, 2.0))
    near = (X[:, None, :2] == X[:, :2]).all(dim=2).numpy() & robust
    kept = dense.robust_survivors(lower, upper, dense.neighbours(near), refine=False)
    assert 0 < len(kept) < len(X)
    assert opt.active.tolist() == sorted(kept)


@pytest.mark.parametrize("name", ["custom kernel and mean", "one task"])
def test_a_saved_run_opens_under_the_same_model_alone(name):
    def optimizer(model):
        return bkb.BPE(zoo.choices_for(name), bkb.Prior.from_model(model), [5, 5], beta=2.0)

    model = zoo.fitted(name)
    saved, loaded = optimizer(model), optimizer(model)
    saved.tell(500 + saved.ask().X[:, 0])
    loaded.load_state_dict(saved.state_dict())
    assert loaded.ask().indices.equal(saved.ask().indices)
    with pytest.raises(ValueError, match="different kernel"):
        optimizer(zoo.unfitted(zoo.ONE_OUTPUT[name])).load_state_dict(saved.state_dict())


def test_later_changes_to_the_model_have_no_effect():
    model = zoo.fitted("warp")
    prior = bkb.Prior.from_model(model)
    picks = bkb.select_max_variance(zoo.CHOICES, prior, 20)
    for parameter in model.parameters():
        parameter.data += 0.5
    assert bkb.select_max_variance(zoo.CHOICES, prior, 20).equal(picks)
    assert not bkb.select_max_variance(zoo.CHOICES, bkb.Prior.from_model(model), 20).equal(picks)
