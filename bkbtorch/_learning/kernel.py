"""The kernel that AutoBPE learns (see docs/auto.md).

Each parameter is a number of prior standard deviations on a log scale. So all start at 0, all
have a standard normal prior, and a few dozen L-BFGS steps fit them.
"""

import math

import torch
from gpytorch.kernels import Kernel
from torch import Tensor
from torch.nn import Parameter
from torch.nn.functional import embedding_bag

from bkbtorch._gp.covariance import Profile
from bkbtorch._learning.features import Features

_MOTIF_LENGTHS = (2, 3, 4)
# Motifs of which there are more kinds than this are seen too seldom to be learned.
_MOST_MOTIFS = 1024


class TableKernel(Kernel):
    """A constant, plus Matérn 2.5 on numbers and levels, plus the motifs that sequences share.

    The squared distance of two rows is Σ w (x - x')² over the numbers, plus w + w' for each two
    levels that differ. A level's weight is drawn around its column's, and a column's around that
    of all columns of its type, so scarce results are pooled.
    """

    _level_counts: Tensor
    _first_levels: Tensor
    # Made on first use by a frozen copy, whose parameters no longer change.
    _profile: Profile | None = None

    def __init__(self, features: Features) -> None:
        with torch.device("cpu"):  # GPyTorch would follow the caller's default device.
            super().__init__()
        self._numeric = features.numeric
        self._motifs = [
            (run, letters, length)
            for run in features.sequences
            for letters in [features.levels[run.start]]
            for length in _MOTIF_LENGTHS
            if letters**length <= _MOST_MOTIFS
        ]
        counts = torch.tensor(features.levels, dtype=torch.int64, device="cpu")
        self.register_buffer("_level_counts", counts)
        self.register_buffer("_first_levels", counts.cumsum(dim=0) - counts)
        self.scale = standard_normal(1)
        self.all_numbers = standard_normal(1)
        self.each_number = standard_normal(features.numeric)
        self.all_categories = standard_normal(1)
        self.each_category = standard_normal(len(features.levels))
        self.each_level = standard_normal(sum(features.levels))
        self.each_motif_length = standard_normal(len(self._motifs))

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **_: object) -> Tensor:
        if diag:
            return self._diagonal(x1)
        if len(x1) < len(x2):  # `_overlap` makes a table for x2.
            return self.forward(x2, x1).T
        if self.scale.requires_grad:
            t = self._squared_distances(x1, x2, math.sqrt(5)).clamp(min=1e-30).sqrt()
            matrix = torch.addcmul(1 + t, t, t, value=1 / 3) * (self.scale - t).exp() + 1
        else:
            self._profile = profile = self._profile or Profile(2.5, math.exp(self.scale), x1)
            matrix = profile.apply_(self._squared_distances(x1, x2, profile.stretch)).add_(1)
        if self._motifs:
            matrix += _overlap(self._motif_codes(x1), self._motif_codes(x2), self._motif_weights())
        return matrix

    def _clear_cache(self) -> None:
        self._profile = None

    def _diagonal(self, x: Tensor) -> Tensor:
        variance = (self.scale.exp() + 1).expand(len(x))
        if not self._motifs:
            return variance
        codes, weights = self._motif_codes(x), self._motif_weights()
        totals = x.new_zeros((len(x), len(weights))).scatter_add(1, codes, weights[codes])
        return variance + totals.gather(1, codes).sum(dim=1)

    def _squared_distances(self, x1: Tensor, x2: Tensor, stretch: float) -> Tensor:
        """At the start, two random rows are about `stretch` apart."""
        numeric, unit = self._numeric, stretch**2 / x1.shape[1]
        by_number = (6 * unit * (self.all_numbers + self.each_number).exp()).sqrt()
        by_category = self.all_categories + 0.7 * self.each_category
        by_level = by_category.repeat_interleave(self._level_counts) + 0.5 * self.each_level
        weights = unit * by_level.exp()

        z1, z2 = ((x[:, :numeric] - 0.5) * by_number for x in (x1, x2))
        codes1, codes2 = (x[:, numeric:].long() + self._first_levels for x in (x1, x2))
        norms1 = z1.square().sum(dim=1) + weights[codes1].sum(dim=1)
        norms2 = z2.square().sum(dim=1) + weights[codes2].sum(dim=1)
        left = torch.column_stack([z1, norms1, torch.ones_like(norms1)])
        right = torch.column_stack([-2 * z2, torch.ones_like(norms2), norms2])
        if not len(weights):
            return left @ right.T
        return _overlap(codes1, codes2, -2 * weights).addmm_(left, right.T)

    def _motif_codes(self, x: Tensor) -> Tensor:
        """A number for the motif of each length that starts at each position."""
        levels, codes, first = x[:, self._numeric :].long(), [], 0
        for run, letters, length in self._motifs:
            windows = levels[:, run.start : run.stop].unfold(1, length, 1)
            places = letters ** torch.arange(length, device=x.device)
            codes.append(first + (windows * places).sum(dim=2))
            first += letters**length
        return torch.cat(codes, dim=1)

    def _motif_weights(self) -> Tensor:
        variances = (1.5 * self.each_motif_length - 2).exp()
        return torch.cat(
            [
                (variance / (len(run) - length + 1)).expand(letters**length)
                for variance, (run, letters, length) in zip(variances, self._motifs, strict=True)
            ]
        )


def standard_normal(count: int) -> Parameter:
    """Parameters at the mode of their prior."""
    return Parameter(torch.zeros(count, dtype=torch.float64, device="cpu"))


def _overlap(a: Tensor, b: Tensor, weights: Tensor) -> Tensor:
    """For each two rows of codes, the total weight of the pairs of codes that match.

    It equals a product of one-hot matrices, but its cost does not grow with the count of levels.
    """
    present, places = b.unique(return_inverse=True)
    # torch 2.4 takes a transposed single column for an expanded index, and scatters it wrongly.
    places = places.T.clone(memory_format=torch.contiguous_format)
    table = weights.new_zeros((len(present) + 1, len(b))).scatter_add(0, places, weights[b].T)
    place_of = b.new_full(weights.shape, len(present))
    place_of[present] = torch.arange(len(present), device=b.device)
    return embedding_bag(place_of[a], table, mode="sum")
