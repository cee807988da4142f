"""The baseline: BPE with one new Cholesky row a pick, all in place."""

import math
from dataclasses import dataclass

import torch
from gpytorch.kernels import MaternKernel, RBFKernel, RQKernel
from torch import Tensor

import bkbtorch as bkb


@dataclass(frozen=True)
class Batch:
    """The (q,) picks, their (q, n) Cholesky rows, and the (n,) variances that they leave."""

    picks: Tensor
    factor: Tensor
    variance: Tensor
    noise: float

    def survivors(self, values: Tensor, beta: float) -> Tensor:
        """A mask of UCB ≥ max LCB, from the stored factor and no further kernel values."""
        upper = self.factor[:, self.picks]
        # A pick's column holds its row of the readings' factor, but for the noise on the diagonal.
        # There the entry is v / s, where s² = v + noise is the square of the one that is wanted.
        diagonal = upper.diagonal()
        diagonal.add_((diagonal.square() + 4 * self.noise).sqrt_()).div_(2)
        weights = torch.linalg.solve_triangular(upper.T, values[:, None], upper=False)
        mean = self.factor.T @ weights[:, 0]
        radius = (beta * self.variance.clamp(min=0)).sqrt_()
        reaches: Tensor = mean + radius >= (mean - radius).max()
        return reaches


class Textbook:
    """For a zero mean, and a Matérn 2.5, RBF or RQ kernel with one length scale."""

    def __init__(self, prior: bkb.Prior) -> None:
        kernel, self._noise = prior.kernel, prior.noise_std**2
        if isinstance(kernel, MaternKernel) and kernel.nu == 2.5:
            stretch, self._to_covariance = 5.0, _matern
        elif isinstance(kernel, RBFKernel):
            stretch, self._to_covariance = 0.5, _rbf
        elif isinstance(kernel, RQKernel):
            self._alpha = kernel.alpha.item()
            stretch, self._to_covariance = 0.5 / self._alpha, self._rational_quadratic
        else:
            raise ValueError(f"The textbook loop has no formula for {kernel}.")
        self._scale = math.sqrt(stretch) / kernel.lengthscale.item()

    def select(self, X: Tensor, q: int) -> Batch:
        """For each pick, a kernel column and a matrix-vector product."""
        z = ((X - X.mean(dim=0)) * self._scale).T.contiguous()
        norms, rows = z.square().sum(dim=0), z.T
        factor = X.new_empty((q, len(X)))
        variance, spare = torch.ones_like(norms), torch.empty_like(norms)
        picks, on_cpu = [], X.is_cpu
        for j, row in enumerate(factor):
            highest, best = variance.max(dim=0, keepdim=True)
            picks.append(best)
            scale: Tensor | float
            if on_cpu:  # Views and Python's numbers are quicker than small tensors.
                i = int(best)
                point, norm, column = rows[i], norms[i], factor[:j, i]
                scale = 1 / math.sqrt(float(highest) + self._noise)
            else:  # Reading a number would wait for the device.
                point, norm, column = rows[best][0], norms[best], factor[:j, best][:, 0]
                scale = highest.add_(self._noise).rsqrt_()
            torch.addmv(norms, rows, point, alpha=-2, out=row).add_(norm)
            self._to_covariance(row, spare)
            row.addmv_(factor[:j].T, column, alpha=-1).mul_(scale)
            variance.addcmul_(row, row, value=-1)
        return Batch(torch.cat(picks), factor, variance, self._noise)

    def _rational_quadratic(self, squares: Tensor, spare: Tensor) -> None:
        squares.add_(1).log_().mul_(-self._alpha).exp_()  # Quicker than pow.


def _matern(squares: Tensor, spare: Tensor) -> None:
    distances = torch.sqrt(squares.clamp_(min=0), out=spare)
    squares.div_(3).add_(distances).add_(1).div_(distances.exp_())


def _rbf(squares: Tensor, spare: Tensor) -> None:
    squares.clamp_(max=100).neg_().exp_()  # Products of smaller values underflow, which is slow.
