"""What is particular to `BPESampling`."""

import pytest
import torch
from botorch.acquisition import LinearMCObjective

from bkbtorch.acquisition import BPESampling, optimize_bpe_discrete
from tests.models import zoo
from tests.models.zoo import CHOICES


@pytest.mark.parametrize("batch_shape", [(), (1,), (3, 2)])
def test_each_set_of_a_batch_stands_alone(batch_shape):
    model, sets = zoo.fitted("default"), CHOICES.reshape(*batch_shape, -1, 3)
    picks = BPESampling(model)(sets, num_samples=5)
    assert picks.shape == (*batch_shape, 5, 3)
    for choices, rows in zip(sets.reshape(-1, *sets.shape[-2:]), picks.view(-1, 5, 3), strict=True):
        assert rows.equal(optimize_bpe_discrete(model, 5, choices, unique=False)[0])


def test_the_model_is_read_at_each_call():
    strategy = BPESampling(zoo.fitted("default"))
    before = strategy(CHOICES, 8)
    strategy.model.covar_module.lengthscale = 0.1
    assert not strategy(CHOICES, 8).equal(before)
    assert strategy(CHOICES, 8).equal(BPESampling(strategy.model)(CHOICES, 8))


def test_the_inherited_objective_is_not_ignored():
    strategy = BPESampling(zoo.fitted("default"))
    strategy.objective = LinearMCObjective(-torch.ones(1))
    with pytest.raises(ValueError, match="objective LinearMCObjective"):
        strategy(CHOICES)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"num_samples": 199}, "199 different rows from 198"),
        ({"num_samples": 0}, "num_samples must be"),
        ({"observation_noise": True}, "observation_noise must be False"),
        ({"X": CHOICES[0]}, r"shape \(n, d\)"),
        ({"X": torch.empty(0, 4, 3)}, r"shape \(n, d\)"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        BPESampling(zoo.fitted("default"), replacement=False)(**{"X": CHOICES, **arguments})
