"""What holds for `optimize_bpe_discrete`, `BPESampling` and `BPEAcquisition` alike."""

import pytest
import torch
from botorch.models import SingleTaskGP
from hypothesis import given, settings
from hypothesis import strategies as st

import bkbtorch as bkb
from bkbtorch._models import queries
from bkbtorch.acquisition import optimize_bpe_discrete
from tests.acquisition.reference import (
    ROUTES,
    Reference,
    by_acquisition,
    by_function,
    indices_of,
)
from tests.models import zoo
from tests.models.zoo import CHOICES

# Raised inside linear_operator by the sparse GP.
pytestmark = pytest.mark.filterwarnings("ignore:(Sparse invariant|TypedStorage|torch.sparse)")
every_route = pytest.mark.parametrize("route", ROUTES)
TRANSFORMS = {"two outputs": zoo.scalarised(1.0, -0.5), "list of two": zoo.scalarised(-1.0, 2.0)}
OFF_THE_GRID = torch.tensor([[47.0, 1.5, 2.0], [47.0, 1.5, 2.0], [55.5, 8.0, 0.0]]).double()
SAME_CONDITIONS = (CHOICES[:, None, :2] == CHOICES[:, :2]).all(dim=2).numpy()


def within_ten_degrees(choices):
    gaps = (choices[:, None] - choices).abs()
    near = (gaps[..., 0] < 10.5) & (gaps[..., 1:] == 0).all(dim=2)
    return bkb.Ball([10.5] + [0] * (choices.shape[1] - 1)), near.numpy()


@every_route
@pytest.mark.parametrize("robust", [False, True], ids=["plain", "robust"])
@pytest.mark.parametrize("name", [*zoo.ONE_OUTPUT, *zoo.OTHERS])
def test_picks_are_greedy_among_the_right_survivors(route, name, robust, device):
    if name in ("hand-written", "subclass") and device.type != "cpu":
        pytest.skip("The model holds a constant on the CPU.")
    model, choices = zoo.fitted(name), zoo.choices_for(name)
    perturbation, near = within_ten_degrees(choices) if robust else (None, None)
    options = {"posterior_transform": TRANSFORMS.get(name)}
    reference = Reference(model, choices, near=near, **options)
    assert 1 < len(reference.explored) < len(choices)
    rows, values = route(model, 10, choices.to(device), perturbation=perturbation, **options)
    assert rows.device.type == device.type
    assert rows.shape == (10, choices.shape[1])
    assert rows.dtype == choices.dtype
    reference.check(rows, values, tolerance=1e-6 if name == "float32" else 1e-7)


@every_route
@pytest.mark.parametrize("name", ["default", "fixed noise", "variational"])
def test_repeats_go_where_the_variance_is(route, name, search, device):
    model = zoo.fitted(name).eval()
    rows, values = route(model, 30, CHOICES.to(device), unique=False, beta=0.3)
    assert len(rows.unique(dim=0)) < 30
    Reference(model, CHOICES, beta=0.3).check(rows, values, unique=False)


@every_route
@pytest.mark.parametrize("name", ["default", "custom kernel and mean", "one task"])
@pytest.mark.parametrize("weight", [-1.0, -0.01, 3.0])
def test_a_posterior_transform_sets_the_direction_and_the_units(route, name, weight):
    model, choices = zoo.fitted(name), zoo.choices_for(name)
    options = {"posterior_transform": zoo.scalarised(weight, offset=7.0)}
    Reference(model, choices, **options).check(*route(model, 8, choices, **options))


@every_route
def test_minimising_is_maximising_the_negative(route):
    X, Y = zoo.data()
    down, _ = route(zoo.default(X, Y), 12, CHOICES, posterior_transform=zoo.scalarised(-1.0))
    assert down.equal(route(zoo.default(X, -Y), 12, CHOICES)[0])
    assert not down.equal(route(zoo.default(X, Y), 12, CHOICES)[0])


@every_route
@pytest.mark.parametrize("near", [None, SAME_CONDITIONS], ids=["plain", "robust"])
def test_the_next_best_choices_fill_the_batch(route, near, device):
    model, perturbation = zoo.fitted("default"), None if near is None else bkb.Uncontrolled([2])
    reference = Reference(model, CHOICES, beta=0.1, near=near)
    assert len(reference.explored) < 30
    reference.check(*route(model, 40, CHOICES.to(device), beta=0.1, perturbation=perturbation))


@pytest.mark.parametrize("route", [by_function, by_acquisition])
@pytest.mark.parametrize("name", ["default", "fixed noise", "hand-written"])
def test_pending_rows_lower_variances_and_eliminate_nothing(route, name):
    model = zoo.fitted(name)
    leaders, _ = optimize_bpe_discrete(model, 6, CHOICES)
    pending = torch.cat([OFF_THE_GRID, leaders.repeat(5, 1)])
    reference = Reference(model, CHOICES, X_pending=pending)
    rows, values = route(model, 25, CHOICES, X_pending=pending, unique=False)
    reference.check(rows, values, unique=False)


@pytest.mark.parametrize("route", [by_function, by_acquisition])
def test_avoided_choices_still_eliminate_others(route):
    model = zoo.fitted("default")
    reference = Reference(model, CHOICES)
    best = reference.promise.argsort()[-5:].tolist()
    avoided = torch.cat([CHOICES[best], OFF_THE_GRID])
    q = len(reference.explored) + 3
    reference.check(*route(model, q, CHOICES, X_avoid=avoided), excluded=best)


def test_the_routes_agree_where_variances_tie():
    model = SingleTaskGP(CHOICES[:0], CHOICES[:0, :1], outcome_transform=None)
    first, *others = (route(model, 20, CHOICES * 100)[0] for route in ROUTES)
    assert all(first.equal(rows) for rows in others)
    assert sorted(indices_of(first, CHOICES * 100)) != list(range(20))


@every_route
def test_small_tiles_give_the_same_picks(route, monkeypatch):
    monkeypatch.setattr(queries, "_TILE_ROWS", 16)
    model, choices, sizes = zoo.fitted("one task"), zoo.choices_for("one task"), []
    reference, posterior = Reference(model, choices), type(model).posterior

    def watched(self, X, **options):
        sizes.append(len(X))
        return posterior(self, X, **options)

    monkeypatch.setattr(type(model), "posterior", watched)
    reference.check(*route(model, 20, choices))
    assert 16 < max(sizes) <= 32


@every_route
@pytest.mark.parametrize("name", ["warp", "float32", "variational", "one task", "sparse"])
@pytest.mark.parametrize("training", [True, False])
def test_the_model_and_the_global_state_are_left_as_they_were(route, name, training):
    model, choices = zoo.fitted(name).train(training), zoo.choices_for(name)
    before, given, random_state = zoo.snapshot(model), choices.clone(), torch.get_rng_state()
    route(model, 3, given)
    assert given.equal(choices)
    assert torch.get_rng_state().equal(random_state)
    assert zoo.snapshot(model) == before


@every_route
def test_a_variational_model_may_hold_a_graph_or_never_have_been_called(route):
    model, random_state = zoo.unfitted(zoo.variational), torch.get_rng_state()
    assert route(model, 3, CHOICES)[0].equal(route(model, 3, CHOICES)[0])
    assert torch.get_rng_state().equal(random_state)

    model = zoo.fitted("variational")
    reference = Reference(model, CHOICES)
    assert model.posterior(CHOICES[:4]).mean.requires_grad
    reference.check(*route(model, 3, CHOICES))


@every_route
def test_a_model_conditioned_on_more_readings_is_read_with_them(route):
    model = zoo.fitted("default")
    with torch.no_grad():
        model.posterior(CHOICES[:2])
        model = model.condition_on_observations(*zoo.data(5, seed=1))
    Reference(model, CHOICES).check(*route(model, 8, CHOICES))


@every_route
def test_a_radius_of_zero_is_plain(route):
    model = zoo.fitted("default")
    robust, _ = route(model, 60, CHOICES, perturbation=bkb.Ball(0))
    assert robust.equal(route(model, 60, CHOICES)[0])


@settings(max_examples=30)
@given(
    route=st.sampled_from(ROUTES),
    seed=st.integers(0, 1000),
    readings=st.integers(2, 30),
    n=st.integers(1, 60),
    share=st.floats(0, 1),
    beta=st.sampled_from([0.0, 0.5, 2.0, 30.0]),
    unique=st.booleans(),
)
def test_random_problems_match_the_dense_rule(route, seed, readings, n, share, beta, unique):
    X, Y = zoo.data(readings, seed)
    model = SingleTaskGP(X, Y, zoo.uneven_noise(Y), covar_module=zoo.raw_kernel())
    choices, q = zoo.data(n, seed + 1)[0], max(1, round(share * n))
    rows, values = route(model, q, choices, beta=beta, unique=unique)
    Reference(model, choices, beta=beta).check(rows, values, unique=unique)
