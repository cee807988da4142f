import pytest
import torch

import bkbtorch as bkb
from bkbtorch.problems import Problem

X = torch.arange(6.0)[:, None]
VALUES = [0, 9, 1, 4, 5, 3]
STEP = bkb.Ball(1)


def test_regret_of_a_worked_example():
    problem = Problem(X, VALUES)
    assert problem.worst_case(STEP).tolist() == [0, 0, 1, 1, 3, 3]
    assert problem.regret([1, 4, 4]).tolist() == [0, 4, 4]
    assert problem.regret([1, 4, 2], STEP).tolist() == [3, 0, 2]
    best = bkb.Recommendation(1, X[1], 0, 0, 0)
    assert (problem.simple_regret(best), problem.simple_regret(1, STEP)) == (0, 3)


def test_plain_regret_is_charged_to_picks_and_robust_regret_to_centres():
    history = [
        bkb.Round(torch.tensor([1, 3]), torch.zeros(2), 2, centers=torch.tensor([2, 4])),
        bkb.Round(torch.tensor([0]), torch.zeros(1), 2),
    ]
    problem = Problem(X, VALUES)
    assert problem.cumulative_regret(history).tolist() == [0, 5, 14]
    assert problem.cumulative_regret(history, STEP).tolist() == [2, 2, 5]
    assert problem.cumulative_regret([]).tolist() == []


def test_the_worst_case_of_groups():
    problem = Problem([[1, 0], [0, 0], [1, 1], [0, 1]], [4, 3, 1, 2])
    assert problem.worst_case(bkb.Uncontrolled(1)).tolist() == [1, 2, 1, 2]


def test_noise_is_fresh_seeded_and_of_the_stated_size():
    before, rows = torch.get_rng_state(), [3] * 10_000
    problem = Problem(X, VALUES, 0.5, seed=1)
    first = problem.observe(rows)
    assert (float(first.mean()), float(first.std())) == pytest.approx((4, 0.5), abs=0.02)
    assert not problem.observe(rows).equal(first)
    assert Problem(X, VALUES, 0.5, seed=1)(X[rows]).equal(first)
    assert not Problem(X, VALUES, 0.5, seed=2).observe(rows).equal(first)
    assert torch.get_rng_state().equal(before)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda _: Problem(X, [1, 2]), ValueError, "each of the 6 rows"),
        (lambda _: Problem(X, X.log()), ValueError, "1 NaN or infinite"),
        (lambda _: Problem([[0], [0]], [1, 2])([[0]]), ValueError, "Equal rows"),
        (lambda problem: problem(X + 0.5), ValueError, "rows of its own X"),
        (lambda problem: problem([[1, 2]]), ValueError, "rows of its own X"),
        (lambda problem: problem.observe(X), TypeError, "row numbers"),
        (lambda problem: problem.regret([0, -1]), ValueError, "no row -1"),
        (lambda problem: problem.simple_regret(6), ValueError, "no row 6"),
        (lambda problem: problem.cumulative_regret([0, 1]), TypeError, "optimizer's `history`"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call(Problem(X, VALUES))
