"""A finite problem whose true values are known."""

from collections.abc import Iterable

import torch
from torch import Tensor

from bkbtorch._checks import check_integer, check_non_negative
from bkbtorch._float64 import deliver, where_float64_fits
from bkbtorch._gp.prior import Prior
from bkbtorch._optimizers.records import Recommendation, Round
from bkbtorch._perturbations.kinds import Perturbation, find_neighbourhoods
from bkbtorch._random import generator
from bkbtorch._tensors import Array, as_candidates, as_indices, as_tensor, label_rows


class Problem:
    """Candidates, their true values, and noisy readings of them. Higher is better.

    Args:
        X: (n, d) candidates.
        values: (n,) their true values. They are kept in float64, if X's device has it.
        noise_std: Standard deviation of a reading's Gaussian noise.
        seed: Starts the problem's own stream of noise.
        prior: A prior that suits the problem, if one is known.
        rkhs_norm: The RKHS norm, under that prior's kernel, of the values less its mean.

    All but `seed` are attributes too.
    """

    def __init__(
        self,
        X: Array,
        values: Array,
        noise_std: float = 0.0,
        *,
        seed: int = 0,
        prior: Prior | None = None,
        rkhs_norm: float | None = None,
    ) -> None:
        self.X = as_candidates(X).clone()
        values = where_float64_fits(as_tensor("values", values)).double()
        values = deliver(values, self.X.device, copy=True)
        if values.shape not in ((len(self.X),), (len(self.X), 1)) or not values.isfinite().all():
            raise ValueError(
                f"values must hold one finite number for each of the {len(self.X)} rows of X, but "
                f"it has shape {tuple(values.shape)} and {int((~values.isfinite()).sum())} NaN or "
                "infinite entries. Leave out the rows whose values are unknown."
            )
        self.values = values.reshape(-1)
        self.noise_std = check_non_negative("noise_std", noise_std)
        self.prior = prior
        self.rkhs_norm = None if rkhs_norm is None else check_non_negative("rkhs_norm", rkhs_norm)
        self._noise = generator(check_integer("seed", seed), "noise")

    def observe(self, indices: Array) -> Tensor:
        """A new noisy reading of each of these rows."""
        truth = self.values[as_indices(indices, self.X)]
        noise = torch.randn(truth.shape, generator=self._noise, dtype=torch.float64, device="cpu")
        return truth + self.noise_std * deliver(noise, truth.device)

    def __call__(self, rows: Array) -> Tensor:
        """`observe` for the rows themselves, so that `optimizer.run(problem)` works."""
        rows, n = deliver(as_candidates(rows), self.X.device), len(self.X)
        if rows.shape[1] == self.X.shape[1]:
            labels = label_rows(torch.cat([self.X, rows]))
            row_of = torch.full_like(labels, -1)
            row_of[labels[:n]] = torch.arange(n, device=labels.device)
            indices = row_of[labels[n:]]
            if not self.values[row_of[labels[:n]]].equal(self.values):
                raise ValueError(
                    "Equal rows of X have different values, so a row does not say which is meant. "
                    "Call observe(batch.indices)."
                )
            if indices.min() >= 0:
                return self.observe(indices)
        raise ValueError(
            "A problem has values only for the rows of its own X. "
            "Give the optimizer problem.X unchanged, or call observe(batch.indices)."
        )

    def worst_case(self, perturbation: Perturbation) -> Tensor:
        """(n,) the least true value in each row's neighbourhood."""
        values = where_float64_fits(self.values)
        neighbourhoods = find_neighbourhoods(perturbation, self.X, values.device)
        return neighbourhoods.minimum(values)[neighbourhoods.set_of].to(self.X.device)

    def regret(self, indices: Array, perturbation: Perturbation | None = None) -> Tensor:
        """How far each of these rows is below the best. With a perturbation, its ξ-regret."""
        indices = as_indices(indices, self.X)
        values = self.values if perturbation is None else self.worst_case(perturbation)
        return values.max() - values[indices]

    def simple_regret(
        self, best: Recommendation | int, perturbation: Perturbation | None = None
    ) -> float:
        """The regret of a recommendation, or of one row."""
        index = best.index if isinstance(best, Recommendation) else check_integer("best", best)
        return float(self.regret(index, perturbation))

    def cumulative_regret(
        self, history: Iterable[Round], perturbation: Perturbation | None = None
    ) -> Tensor:
        """(T,) the total regret after each pick. ξ-regret is charged to the picks' centres."""
        rounds = list(history) if isinstance(history, Iterable) else [history]
        if not all(isinstance(past, Round) for past in rounds):
            raise TypeError(
                "history must be an optimizer's `history`. For a list of rows, use "
                "regret(indices).cumsum(0)."
            )
        charged = [past.indices if perturbation is None else past.centers for past in rounds]
        return self.regret(torch.cat(charged) if charged else [], perturbation).cumsum(dim=0)

    def __repr__(self) -> str:
        rows, columns = self.X.shape
        return (
            f"<Problem: {rows:,} candidates in {columns} column(s), noise_std={self.noise_std:g}>"
        )
