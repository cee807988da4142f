"""What is particular to `optimize_bpe_discrete`."""

from unittest import mock

import pytest
import torch
from botorch.exceptions import OptimizationWarning
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.test_functions import Hartmann
from gpytorch.mlls import ExactMarginalLogLikelihood

import bkbtorch as bkb
from bkbtorch._gp import variances
from bkbtorch._models.queries import QueriedMean
from bkbtorch.acquisition import optimize_bpe_discrete
from tests.acquisition.reference import Reference, indices_of
from tests.models import zoo
from tests.models.zoo import CHOICES


@pytest.fixture
def model():
    return zoo.fitted("default")


@pytest.mark.parametrize("unique", [True, False])
@pytest.mark.parametrize("beta", [0.05, 2.0])
@pytest.mark.parametrize("perturbation", [None, bkb.Uncontrolled([2])])
def test_four_pending_and_four_more_are_one_request_for_eight(model, unique, beta, perturbation):
    options = {"unique": unique, "beta": beta, "perturbation": perturbation}
    rows, values = optimize_bpe_discrete(model, 8, CHOICES, **options)
    first, _ = optimize_bpe_discrete(model, 4, CHOICES, **options)
    second, later = optimize_bpe_discrete(model, 4, CHOICES, X_pending=first, **options)
    assert torch.cat([first, second]).equal(rows)
    torch.testing.assert_close(later, values[4:])


@pytest.mark.parametrize("unique", [True, False])
def test_every_value_is_the_deviation_given_the_earlier_picks(model, unique, monkeypatch):
    monkeypatch.setattr(variances, "_PICKS_PER_BLOCK", 7)
    rows, values = optimize_bpe_discrete(model, 190, CHOICES, unique=unique)
    reference, picks = Reference(model, CHOICES), indices_of(rows, CHOICES)
    expected = [reference.deviations(picks[:i])[pick] for i, pick in enumerate(picks)]
    assert values.tolist() == pytest.approx(expected, rel=1e-7)


def test_with_repeats_avoided_survivors_give_way_to_the_next_best(model):
    reference = Reference(model, CHOICES, beta=0.1)
    avoided = CHOICES[sorted(reference.explored)]
    rows, _ = optimize_bpe_discrete(model, 5, CHOICES, beta=0.1, unique=False, X_avoid=avoided)
    next_best = (-reference.promise).argsort()[len(avoided) :][:5]
    assert set(indices_of(rows, CHOICES)) <= set(next_best.tolist())


def test_a_single_pick_has_botorchs_shapes(model):
    rows, value = optimize_bpe_discrete(model, 1, CHOICES)
    assert (rows.shape, value.shape) == ((1, 3), ())
    assert not value.requires_grad


def test_too_few_choices_give_a_warning_and_a_shorter_batch(model):
    with pytest.warns(OptimizationWarning, match="q=9 different choices, but only 3"):
        rows, values = optimize_bpe_discrete(model, 9, CHOICES[:5], X_avoid=CHOICES[:2])
    assert sorted(indices_of(rows, CHOICES)) == [2, 3, 4]
    assert values.shape == (3,)


@pytest.mark.parametrize("convert", [torch.Tensor.long, torch.Tensor.float, torch.Tensor.numpy])
def test_choices_keep_their_dtype(model, convert):
    whole = CHOICES.round()
    expected, _ = optimize_bpe_discrete(model, 6, whole, X_avoid=whole[::2])
    rows, _ = optimize_bpe_discrete(model, 6, convert(whole), X_avoid=whole[::2])
    assert rows.dtype == torch.as_tensor(convert(whole)).dtype
    assert rows.tolist() == expected.tolist()


@pytest.mark.parametrize("name", ["X_avoid", "X_pending"])
@pytest.mark.parametrize("dtypes", [(torch.float32, torch.float64), (torch.float64, torch.float32)])
def test_rows_match_choices_of_another_precision(model, name, dtypes):
    exact = zoo.data(20, seed=2)[0]
    choices, excluded = exact.to(dtypes[0]), exact[:15].to(dtypes[1])
    rows, _ = optimize_bpe_discrete(model, 5, choices, **{name: excluded})
    assert sorted(indices_of(rows, choices)) == [15, 16, 17, 18, 19]


def test_no_pending_rows_may_be_an_empty_tensor(model):
    rows, _ = optimize_bpe_discrete(model, 4, CHOICES, X_pending=CHOICES[:0], X_avoid=[])
    assert rows.equal(optimize_bpe_discrete(model, 4, CHOICES)[0])


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"q": 0}, ValueError, "q must be"),
        ({"q": 2.5}, TypeError, "q must be"),
        ({"q": 10**12, "unique": False}, MemoryError, "too large for memory"),
        ({"choices": CHOICES[:, None]}, ValueError, r"choices must have shape \(n, d\)"),
        ({"choices": CHOICES[:0]}, ValueError, "choices is empty"),
        ({"choices": CHOICES / 0}, ValueError, "choices must be finite"),
        ({"beta": -1}, ValueError, "beta must be"),
        ({"unique": "no"}, TypeError, "unique must be"),
        ({"perturbation": 0.1}, TypeError, "bkbtorch.Ball"),
        ({"X_pending": CHOICES[:, :2]}, ValueError, r"X_pending must have shape \(m, 3\)"),
        ({"X_avoid": CHOICES[0]}, ValueError, "X_avoid must have shape"),
        ({"X_avoid": CHOICES}, ValueError, "none is left"),
    ],
)
def test_bad_arguments_are_refused(model, arguments, error, message):
    with pytest.raises(error, match=message):
        optimize_bpe_discrete(model, **{"q": 2, "choices": CHOICES, **arguments})


def true_values_found(choose, seed):
    """Three batches of 24 after a random one, on Hartmann-6 with noise."""
    torch.manual_seed(seed)
    choices, objective = torch.rand(5000, 6, dtype=torch.float64), Hartmann(6, 0.1, negate=True)
    X = choices[:24]
    Y = objective(X)[:, None]
    for _ in range(3):
        rows = choose(X, Y, choices)
        X, Y = torch.cat([X, rows]), torch.cat([Y, objective(rows)[:, None]])
    return objective(X[24:], noise=False)


def by_bpe(X, Y, choices):
    model = SingleTaskGP(X, Y)
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    return optimize_bpe_discrete(model, 24, choices, X_avoid=X)[0]


def at_random(X, Y, choices):
    return choices[len(X) :][:24]


def test_an_ordinary_loop_beats_random_search_on_noisy_hartmann():
    with torch.random.fork_rng():
        ours, random = (
            torch.stack([true_values_found(choose, seed) for seed in range(6)])
            for choose in (by_bpe, at_random)
        )
    gains = ours.amax(dim=1) - random.amax(dim=1)
    assert gains.mean() > 2 * gains.std() / len(gains) ** 0.5
    assert (ours.mean(dim=1) > random.mean(dim=1)).all()


def test_a_model_that_must_be_queried_is_not_queried_for_each_pick():
    model = zoo.fitted("variational")
    choices = torch.quasirandom.SobolEngine(CHOICES.shape[1]).draw(1100, dtype=torch.float64)
    choices = CHOICES.amin(dim=0).lerp(CHOICES.amax(dim=0), choices)
    with mock.patch.object(
        QueriedMean, "posterior", autospec=True, side_effect=QueriedMean.posterior
    ) as query:
        optimize_bpe_discrete(model, 64, choices, beta=1e6)
    assert query.call_count < 2 * 64  # A query for each pick would take three calls.
