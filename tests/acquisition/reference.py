"""The right batch, from the whole covariance that `model.posterior` gives."""

import copy

import numpy as np
import pytest
import torch
from botorch.optim import optimize_acqf_discrete

from bkbtorch.acquisition import BPEAcquisition, BPESampling, optimize_bpe_discrete
from tests import dense


def by_function(model, q, choices, unique=True, **options):
    return optimize_bpe_discrete(model, q, choices, unique=unique, **options)


def by_sampling(model, q, choices, unique=True, **options):
    return BPESampling(model, replacement=not unique, **options)(choices, q), None


def by_acquisition(model, q, choices, unique=True, X_avoid=None, **options):
    function = BPEAcquisition(model, choices, **options)
    return optimize_acqf_discrete(
        function, q, choices, max_batch_size=150, unique=unique, X_avoid=X_avoid
    )


ROUTES = [by_function, by_sampling, by_acquisition]


def indices_of(rows, choices):
    equal = (rows[:, None] == choices).all(dim=2)
    assert equal.any(dim=1).all()
    return equal.int().argmax(dim=1).tolist()


class Reference:
    def __init__(
        self, model, choices, *, beta=2.0, near=None, X_pending=None, posterior_transform=None
    ):
        self.choices, n = choices, len(choices)
        X = (choices if X_pending is None else torch.cat([choices, X_pending])).double()
        model = copy.deepcopy(model).double()
        with torch.no_grad():
            exact, noisy = (
                model.posterior(X, observation_noise=noise, posterior_transform=posterior_transform)
                for noise in (False, True)
            )
            self.K = exact.distribution.covariance_matrix.numpy()
            self.noise = float(noisy.distribution.covariance_matrix[0, 0]) - self.K[0, 0]
            mean = exact.mean[:n, 0].numpy()
        self.pending = list(range(n, len(X)))

        radius = np.sqrt(beta * np.diag(self.K)[:n])
        lower, upper = mean - radius, mean + radius
        allowed = dense.neighbours(np.zeros((n, n), dtype=bool) if near is None else near)
        kept = dense.robust_survivors(lower, upper, allowed, refine=False)
        self.explored = set(np.concatenate(list(kept.values())).tolist())
        self.level = max(lower[points].min() for points in allowed.values())
        self.promise = np.full(n, -np.inf)
        for points in allowed.values():
            self.promise[points] = np.maximum(self.promise[points], upper[points].min())

    def deviations(self, earlier=()):
        readings = [*self.pending, *earlier]
        _, variance = dense.posterior(self.K, readings, np.zeros(len(readings)), self.noise)
        return np.sqrt(variance[: len(self.choices)])

    def check(self, rows, values=None, *, unique=True, excluded=(), tolerance=1e-7):
        """Greedy picks among the survivors on offer, and then the most promising of the rest."""
        picks = indices_of(rows.cpu(), self.choices)
        among = sorted(self.explored - set(excluded))
        greedy = picks[: len(among)] if unique else picks
        shortfall = dense.greedy_shortfall(
            self.K, greedy, self.noise, among=among, earlier=self.pending, repeats=not unique
        )
        assert shortfall <= tolerance

        fillers = picks[len(greedy) :]
        others = sorted(set(range(len(self.choices))) - self.explored - set(excluded))
        best = np.sort(self.promise[others])[::-1][: len(fillers)]
        assert len(set(fillers) & set(others)) == len(fillers)
        assert self.promise[fillers] == pytest.approx(best, rel=tolerance, abs=0)

        if values is not None:
            expected = [self.deviations(picks[:i])[pick] for i, pick in enumerate(greedy)]
            actual = values.reshape(-1)[: len(greedy)].cpu().numpy()
            assert actual == pytest.approx(expected, rel=10 * tolerance, abs=0)
