"""Models that cannot be read as one Gaussian are refused by name, on every route."""

import pytest
import torch
from botorch import models
from botorch.acquisition import IdentityMCObjective, UpperConfidenceBound
from botorch.models.deterministic import GenericDeterministicModel
from botorch.models.transforms import Log
from botorch.models.transforms.input import InputPerturbation
from gpytorch.likelihoods import BernoulliLikelihood

import bkbtorch as bkb
from tests.acquisition.reference import ROUTES
from tests.models import zoo
from tests.models.zoo import CHOICES

every_route = pytest.mark.parametrize("route", ROUTES)


def perturbed(X, Y):
    return zoo.default(X, Y, input_transform=InputPerturbation(torch.eye(3).double()))


def classifier(X, Y):
    return models.SingleTaskVariationalGP(X, (Y > 500).double(), BernoulliLikelihood())


UNREADABLE = {
    "log": (lambda X, Y: zoo.default(X, Y, outcome_transform=Log()), "Log.* non-Gaussian"),
    "classifier": (classifier, "BernoulliLikelihood|Gaussian likelihood"),
    "deterministic": (
        lambda X, Y: GenericDeterministicModel(lambda rows: rows[..., :1]),
        "GenericDeterministicModel",
    ),
    "ensemble": (models.EnsembleMapSaasSingleTaskGP, "EnsembleMapSaasSingleTaskGP is an ensemble"),
    "batch": (lambda X, Y: zoo.default(X.expand(2, -1, -1), Y.expand(2, -1, -1)), "batch shape"),
    "two outputs": (zoo.OTHERS["two outputs"], "SingleTaskGP has 2 outputs"),
    "list of two": (zoo.OTHERS["list of two"], "ModelListGP has 2 outputs|ModelListGP cannot"),
    "perturbed": (perturbed, "InputPerturbation turns one row into many.*bkbtorch.Ball"),
}


def by_prior(model, q, choices):
    return bkb.select_max_variance(choices, bkb.Prior.from_model(model), q)


@pytest.mark.parametrize("route", [*ROUTES, by_prior])
@pytest.mark.parametrize("name", UNREADABLE)
def test_what_is_not_one_gaussian_is_refused(route, name):
    make, message = UNREADABLE[name]
    with pytest.raises(ValueError, match=message):
        route(zoo.unfitted(make), 2, CHOICES)


@every_route
def test_scalarising_does_not_hide_a_non_gaussian_posterior(route):
    model = zoo.unfitted(UNREADABLE["log"][0])
    with pytest.raises(ValueError, match="non-Gaussian"):
        route(model, 2, CHOICES, posterior_transform=zoo.scalarised(-1.0))


@every_route
def test_several_tasks_are_refused(route):
    model = zoo.fitted("all tasks")
    with pytest.raises(ValueError, match=r"MultiTaskGP has 3 outputs.*output_tasks"):
        route(model, 2, CHOICES[:, :2])
    with pytest.raises(ValueError, match="one level of noise"):
        route(model, 2, CHOICES)


@pytest.mark.parametrize("route", [*ROUTES, by_prior])
@pytest.mark.parametrize("name", ["default", "no input transform", "variational", "sparse"])
@pytest.mark.parametrize("columns", [[0], [0, 1], [0, 1, 2, 2]])
def test_choices_with_other_columns_are_refused(route, name, columns):
    with pytest.raises(ValueError, match=rf"{len(columns)} column|give it {len(columns)}"):
        route(zoo.fitted(name), 2, CHOICES[:, columns])


@pytest.mark.parametrize("route", [*ROUTES, by_prior])
def test_an_extra_column_is_refused_where_the_kernel_would_take_it(route):
    model = zoo.unfitted(lambda X, Y: models.MixedSingleTaskGP(X, Y, [2]))
    with pytest.raises(ValueError, match=r"trained on 3 column.*give it 4"):
        route(model, 2, CHOICES[:, [0, 0, 1, 2]])


@every_route
def test_choices_outside_a_transforms_range_are_refused(route):
    with pytest.raises(ValueError, match=r"turns \[-20.0, -1.0, -0.0\] into NaN"):
        route(zoo.fitted("log inputs, zero mean"), 2, -CHOICES)


@every_route
@pytest.mark.parametrize(
    ("transform", "error", "message"),
    [
        (IdentityMCObjective(), TypeError, "must be a PosteriorTransform"),
        (zoo.scalarised(1.0, 1.0), ValueError, "posterior_transform must fit"),
        (zoo.scalarised(0.0), ValueError, "weight is 0"),
    ],
)
def test_a_transform_that_does_not_fit_is_refused(route, transform, error, message):
    with pytest.raises(error, match=message):
        route(zoo.fitted("default"), 2, CHOICES, posterior_transform=transform)


@pytest.mark.parametrize("route", [*ROUTES, by_prior])
def test_an_acquisition_function_is_no_model(route):
    with pytest.raises(TypeError, match=r"not UpperConfidenceBound\. Pass its model"):
        route(UpperConfidenceBound(zoo.fitted("default"), 2.0), 2, CHOICES)
