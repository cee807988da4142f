"""A GP that has been fitted to results, and conditioned on them."""

from functools import partial

from torch import Tensor

from bkbtorch._engine.bounds import ConfidenceBounds, Fit, condition
from bkbtorch._gp.domain import Domain
from bkbtorch._gp.posterior import Posterior
from bkbtorch._learning.features import Features
from bkbtorch._learning.fitting import fit_prior, starting_prior
from bkbtorch._learning.warping import Warp


class Surrogate:
    """It depends on the results alone, so a run that is saved need not store it.

    Attributes:
        indices: The candidate of each result.
        warp: From the results' units to those of the GP.
    """

    def __init__(
        self, features: Features, indices: Tensor, results: Tensor, *, use_ranks: bool
    ) -> None:
        self.indices, self._results = indices, results
        self.warp = Warp(results, use_ranks=use_ranks)
        if self.warp.has_spread:
            prior = fit_prior(features, indices, self.warp.values)
        else:
            prior = starting_prior(features)
        self._domain = Domain(features.rows, prior, features.rows.device)
        self._conditioned: tuple[Posterior, Tensor] | None = None

    def is_of(self, indices: Tensor, results: Tensor) -> bool:
        return self.indices.equal(indices) and self._results.equal(results)

    @property
    def posterior(self) -> Posterior:
        return self._condition()[0]

    def bounds(self, deviations: float) -> Fit:
        """Mean ± so many standard deviations."""
        return partial(ConfidenceBounds, *self._condition(), beta=deviations**2, sign=1)

    def take_posterior(self) -> Posterior:
        """A posterior that the caller may use up. A copy would double the memory."""
        posterior, self._conditioned = self.posterior, None
        return posterior

    def _condition(self) -> tuple[Posterior, Tensor]:
        if self._conditioned is None:
            self._conditioned = condition(self._domain, self.indices, self.warp.values)
        return self._conditioned
