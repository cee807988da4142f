import math

import pytest
import torch

import bkbtorch as bkb


def test_a_batch_prints_one_line_however_large():
    indices = torch.arange(2000) // 2 + 1_000_000
    assert repr(bkb.Batch(indices, torch.zeros(2000, 3))) == (
        "<Batch: 2,000 pick(s) of 1,000 candidate(s), indices=[1000000, 1000000, 1000001, "
        "1000001, 1000002, 1000002, 1000003, 1000003, ...], X of shape (2000, 3)>"
    )


@pytest.mark.parametrize(
    ("values", "middle"),
    [
        ([2.5, -1.0], "values from -1 to 2.5"),
        ([math.nan, 3.0], "1 failed, values from 3 to 3"),
        ([math.nan, math.nan], "2 failed"),
    ],
)
def test_a_round_sums_up_its_results(values, middle):
    finished = bkb.Round(torch.tensor([4, 7]), torch.tensor(values), survivors=1200)
    assert repr(finished) == f"<Round: 2 pick(s), {middle}, 1,200 survivor(s)>"


def test_a_recommendation_rounds_its_figures():
    best = bkb.Recommendation(5, torch.tensor([0.1, 80.0]), 1 / 3, 0.25, 0.5)
    assert (
        repr(best) == "Recommendation(index=5, x=[0.1, 80], mean=0.333333, lower=0.25, upper=0.5)"
    )
