"""What is particular to `BPEAcquisition`."""

import numpy as np
import pytest
import torch
from botorch.optim import optimize_acqf, optimize_acqf_discrete, optimize_acqf_discrete_local_search

import bkbtorch as bkb
from bkbtorch._gp.covariance import Radial
from bkbtorch.acquisition import BPEAcquisition
from tests.acquisition.reference import Reference, indices_of
from tests.models import zoo
from tests.models.zoo import CHOICES

POINTS = CHOICES[:, None]
UNLISTED = zoo.data(60, seed=3)[0]


@pytest.fixture
def model():
    return zoo.fitted("default")


def dense_scores(reference, level):
    shortfall = reference.promise - level
    return np.where(shortfall >= 0, reference.deviations(), shortfall)


def test_scores_follow_any_change_to_the_pending_rows(model):
    function = BPEAcquisition(model, CHOICES)
    for pending in [None, CHOICES[:3], CHOICES[:9], CHOICES[5:9], UNLISTED[:2], None]:
        function.set_X_pending(pending)
        reference = Reference(model, CHOICES, X_pending=pending)
        np.testing.assert_allclose(function(POINTS), dense_scores(reference, reference.level), 1e-7)


def test_other_points_are_scored_by_the_same_rule_and_eliminate_nothing(model):
    function = BPEAcquisition(model, CHOICES, X_pending=CHOICES[:4])
    reference = Reference(model, UNLISTED, X_pending=CHOICES[:4])
    expected = dense_scores(reference, Reference(model, CHOICES).level)
    assert expected.min() < 0 < expected.max()
    scores = function(torch.cat([UNLISTED, CHOICES])[:, None])
    np.testing.assert_allclose(scores[:60], expected, 1e-7)
    assert scores[60:].equal(function(POINTS))


def test_a_set_scores_the_sum_of_its_points_each_given_those_before(model):
    function = BPEAcquisition(model, CHOICES, X_pending=UNLISTED[:2])
    rows, values = optimize_acqf_discrete(function, 60, CHOICES)
    assert values.min() < 0 < values.max()
    scores = function(torch.stack([rows, rows[:1].expand(60, 3)]))
    assert float(scores[0]) == pytest.approx(float(values.sum()))
    assert 0 < scores[1] < 30 * values[0]


def test_botorchs_local_search_finds_survivors(model):
    function, levels = BPEAcquisition(model, CHOICES), [level.double() for level in zoo.LEVELS]
    with torch.random.fork_rng():
        torch.manual_seed(0)
        rows, _ = optimize_acqf_discrete_local_search(function, levels, 3, 4, raw_samples=100)
    assert set(indices_of(rows, CHOICES)) <= Reference(model, CHOICES).explored


def test_later_passes_reuse_the_work_of_the_first(model, monkeypatch):
    function, entries, between = BPEAcquisition(model, CHOICES), [], Radial.between

    def counted(self, a, b):
        entries.append(len(a) * len(b))
        return between(self, a, b)

    monkeypatch.setattr(Radial, "between", counted)
    monkeypatch.setattr(Radial, "embed", lambda *_: pytest.fail("The choices were read again."))
    optimize_acqf_discrete(function, 10, CHOICES)
    survivors = len(Reference(model, CHOICES).explored)
    assert 0 < sum(entries) <= 10 * (survivors + 2) * (24 + 10)


def test_optimising_twice_gives_the_same_batch(model):
    function = BPEAcquisition(model, CHOICES, X_pending=UNLISTED[:2])
    first, _ = optimize_acqf_discrete(function, 6, CHOICES)
    assert optimize_acqf_discrete(function, 6, CHOICES)[0].equal(first)
    assert function.X_pending.equal(UNLISTED[:2])


def test_the_model_and_the_choices_are_read_once(model):
    choices = CHOICES.clone()
    function = BPEAcquisition(model, choices)
    expected = BPEAcquisition(model, CHOICES, X_pending=UNLISTED)(POINTS)
    model.covar_module.lengthscale = 0.1
    choices += 1
    function.set_X_pending(UNLISTED)
    torch.testing.assert_close(function(POINTS), expected)


def test_it_works_in_and_out_of_inference_mode(model):
    with torch.inference_mode():
        function = BPEAcquisition(model, CHOICES)
        inside, _ = optimize_acqf_discrete(function, 4, CHOICES)
    assert optimize_acqf_discrete(function, 4, CHOICES)[0].equal(inside)


@pytest.mark.parametrize(("shape", "scores"), [((1, 3), (1,)), ((2, 5, 1, 3), (2, 5))])
def test_shapes_follow_botorch(model, shape, scores):
    assert BPEAcquisition(model, CHOICES)(CHOICES[7].expand(shape)).shape == scores


def test_what_it_cannot_score_is_refused(model):
    function = BPEAcquisition(model, CHOICES, perturbation=bkb.Uncontrolled([2]))
    with pytest.raises(ValueError, match=r"shape \(b, q, d\)"):
        function(CHOICES[0])
    with pytest.raises(ValueError, match="not one of the choices"):
        function(UNLISTED[:, None])
    with torch.random.fork_rng(), pytest.raises(ValueError, match="no gradient"):
        optimize_acqf(BPEAcquisition(model, CHOICES), zoo.BOUNDS, 1, 2, raw_samples=16)
