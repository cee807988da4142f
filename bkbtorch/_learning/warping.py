"""Results on a scale that a GP fits well, and the way back to the user's units."""

import numpy as np
import torch


class Warp:
    """Each result's standard score plus its normal score by rank, standardised again.

    The ranks stop a few outliers from flattening all the rest. The standard scores keep what ranks
    lose: that one result is far better than the next. Without `use_ranks`, the warp is linear.

    Attributes:
        values: The warped results, in order.
        has_spread: Whether any two results differ.
    """

    def __init__(self, results: torch.Tensor, *, use_ranks: bool = True) -> None:
        levels, level_of, counts = results.unique(return_inverse=True, return_counts=True)
        self.has_spread = len(levels) > 1
        # Dividing first keeps squares from overflowing.
        self._unit = float(levels.abs().max()) or 1.0
        self._levels = levels / self._unit
        self._scores = torch.zeros_like(levels)
        if self.has_spread:
            self._scores = _standardise(self._levels, level_of)
        if self.has_spread and use_ranks:
            quantiles = (counts.cumsum(dim=0) - counts.double() / 2) / len(results)
            self._scores = _standardise(self._scores + torch.special.ndtri(quantiles), level_of)
        self.values = self._scores[level_of]

    def undo_interval(self, mean: float, lower: float, upper: float) -> tuple[float, float, float]:
        """The three in the results' units, at least as far apart as the slope around them implies.

        Ranks pull near ties apart, so between those the way back is all but flat.
        """
        slope = (self.undo(mean + 1) - self.undo(mean - 1)) / 2
        middle = self.undo(mean)
        return (
            middle,
            min(self.undo(lower), middle + slope * (lower - mean)),
            max(self.undo(upper), middle + slope * (upper - mean)),
        )

    def undo(self, score: float) -> float:
        """Straight between the results, and at their average slope beyond them."""
        levels, scores = self._levels.numpy(), self._scores.numpy()
        slope = np.ptp(levels) / np.ptp(scores) if self.has_spread else 1.0
        beyond = score - np.clip(score, scores[0], scores[-1])
        return self._unit * float(np.interp(score, scores, levels) + slope * beyond)


def _standardise(levels: torch.Tensor, level_of: torch.Tensor) -> torch.Tensor:
    std, mean = torch.std_mean(levels[level_of])
    return (levels - mean) / std
