import numpy as np
import pytest
import torch
from botorch.models import SingleTaskGP
from replay import peers, rules, scores, tasks

from tests import kernels


@pytest.mark.filterwarnings("ignore:Data .* not standardized")
def test_the_peers_rules_follow_botorchs_own_posterior():
    X, choices = torch.tensor(kernels.points(90, d=2)).split([15, 75])
    model = SingleTaskGP(X, (5 * X).sin().sum(dim=1, keepdim=True), outcome_transform=None)
    posterior, noise = model.posterior(choices), model.likelihood.noise.item()
    mean = posterior.mean.detach()[:, 0].numpy().copy()
    covariance = posterior.distribution.covariance_matrix.detach().numpy()
    assert rules.top_mean(model, choices, 8).tolist() == np.argsort(-mean)[:8].tolist()

    for pick in rules.gp_bucb(model, choices, 8).tolist():
        assert pick == (mean + np.sqrt(2 * covariance.diagonal())).argmax()
        column, mean[pick] = covariance[pick], -np.inf
        covariance = covariance - np.outer(column, column) / (column[pick] + noise)


def test_equal_rows_are_replicates_of_one_candidate():
    rows = [("b", "1.5"), ("a", "2"), ("b", "1.5"), ("a", "2")]
    task = tasks.from_rows(rows, ["1", "10", "3", "30"], categorical=[0])
    assert task.X.tolist() == [[1, 1.5], [0, 2]]
    assert task.truth.tolist() == [2, 20]
    assert set(task.instrument(seed=0)(torch.ones(40, dtype=torch.int64)).tolist()) == {10, 30}


def test_a_top_row_counts_once_however_often_it_is_picked():
    values = torch.arange(400.0)[:, None]
    run = peers.Run(torch.tensor([399, 399, 396, 395, 0]), recommended=399, seconds=0.0)
    assert scores.top_share(tasks.Task(values, (), values), run) == 2 / 4
