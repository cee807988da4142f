"""Ways to evaluate a kernel on tiles of one domain."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import Protocol

import torch
from gpytorch.kernels import Kernel
from torch import Tensor

from bkbtorch._gp.matern import exact_distances

_LN2 = math.log(2)
# The dot-product trick loses about 2e-16 times the squared norms.
_LARGEST_SAFE_SQUARED_NORM = 1e4
# Tails stop at 2^-200: exp is slow near underflow, and so are products of subnormal numbers.
_LARGEST_EXPONENT = 200.0


class Covariance(Protocol):
    """A kernel that acts on points: rows of X that `embed` has prepared once.

    Attributes:
        width: The columns of a point.
        axes: The columns in which points that are close tend to be correlated.
        has_cheap_rows: Whether one row of a matrix costs far less than many.
    """

    width: int
    axes: list[int]
    has_cheap_rows: bool

    def embed(self, X: Tensor) -> Tensor:
        """(a, d) candidates to (a, width) points."""

    def between(self, a: Tensor, b: Tensor) -> Tensor:
        """A new (a, b) matrix, or a stack of them, which the caller may overwrite."""

    def diagonal(self, points: Tensor) -> Tensor:
        """A new vector of k(x, x)."""


class Profile:
    """RBF (`nu` is infinite) and Matérn 0.5, 1.5 and 2.5, in a few in-place passes.

    Attributes:
        stretch: What to multiply distances by. It suits `exp2`, which with `rsqrt` can be twice as
            fast as `exp` with `sqrt`.
    """

    def __init__(self, nu: float, scale: float, like: Tensor) -> None:
        self.stretch = math.sqrt(0.5 / _LN2) if nu == math.inf else math.sqrt(2 * nu) / _LN2
        self._nu = nu
        # With t the distance in its natural units, a Matérn kernel is exp(-t) times 1, 1 + t or
        # ((t + 1.5)² + 0.75) / 3. Shifting t once, by 1 or 1.5, serves both factors.
        shift = {1.5: 1.0, 2.5: 1.5}.get(nu, 0.0)
        self._lead = scale * math.exp(shift) * {1.5: -_LN2, 2.5: _LN2**2 / 3}.get(nu, 1.0)
        self._zero, self._shift, self._rest = like.new_tensor([0, -shift / _LN2, 0.75 / _LN2**2])
        self._scratch = like.new_empty(0)

    def apply_(self, squared: Tensor) -> Tensor:
        """Turn squared, stretched distances into covariances."""
        if self._nu == math.inf:
            return squared.clamp_(0, _LARGEST_EXPONENT).neg_().exp2_().mul_(self._lead)
        squared.clamp_(1e-300, _LARGEST_EXPONENT**2)
        scratch = torch.rsqrt(squared, out=self._scratch_like(squared))
        exponent = torch.addcmul(self._shift, squared, scratch, value=-1, out=squared)
        if self._nu == 0.5:
            return exponent.exp2_().mul_(self._lead)
        decay = torch.exp2(exponent, out=scratch)
        if self._nu == 2.5:
            torch.addcmul(self._rest, exponent, exponent, out=squared)
        return torch.addcmul(self._zero, squared, decay, value=self._lead, out=squared)

    def _scratch_like(self, tile: Tensor) -> Tensor:
        """Reused memory: the page faults of a new tile cost more than the arithmetic on it."""
        if len(self._scratch) < tile.numel():
            with torch.inference_mode(False):  # Or it could not be written to outside that mode.
                self._scratch = tile.new_empty(tile.numel())
        return self._scratch[: tile.numel()].view_as(tile)


class Radial:
    """A `Profile` of the distance in length scales.

    A point is (z, |z|², 1) with z centred, so that one matrix product gives squared distances.
    """

    def __init__(self, nu: float, lengthscale: Tensor, scale: float, box: Tensor, columns: Tensor):
        low, high = box[:, columns]
        self.width = len(columns) + 2
        self.axes = list(range(len(columns)))
        self.has_cheap_rows = True
        self._profile = Profile(nu, scale, box)
        self._scale = scale
        self._columns = columns
        self._centre = low / 2 + high / 2
        self._stretch = self._profile.stretch / lengthscale.reshape(-1)
        squared_reach = float(((high - self._centre) * self._stretch).square().sum())
        # Matérn 0.5 has a kink at zero, which would magnify an error of 1e-16 to 1e-8.
        self._use_dot_products = nu > 0.5 and squared_reach <= _LARGEST_SAFE_SQUARED_NORM

    def embed(self, X: Tensor) -> Tensor:
        z = (X[:, self._columns] - self._centre) * self._stretch
        norms = z.square().sum(dim=1, keepdim=True)
        return torch.cat([z, norms, torch.ones_like(norms)], dim=1)

    def between(self, a: Tensor, b: Tensor) -> Tensor:
        return self._profile.apply_(self._squared_distances(a, b))

    def diagonal(self, points: Tensor) -> Tensor:
        return points.new_full((len(points),), self._scale)

    def _squared_distances(self, a: Tensor, b: Tensor) -> Tensor:
        if self._use_dot_products:
            return torch.cat([-2 * a[..., :-2], a[..., -1:], a[..., -2:-1]], dim=-1) @ b.mT
        return exact_distances(a[..., :-2], b[..., :-2]).square_()


class Hamming:
    """BoTorch's categorical kernel: exp(-mean of [x ≠ x'] / length scale), a column at a time."""

    def __init__(self, lengthscale: Tensor, scale: float, columns: Tensor) -> None:
        self.width = len(columns)
        self.axes = list(range(self.width))
        self.has_cheap_rows = True
        self._scale = scale
        self._columns = columns
        rates = 1 / (lengthscale.reshape(-1).expand(self.width) * self.width * _LN2)
        self._rates: list[float] = rates.tolist()

    def embed(self, X: Tensor) -> Tensor:
        return X[:, self._columns]

    def between(self, a: Tensor, b: Tensor) -> Tensor:
        shape = (*a.shape[:-1], b.shape[-2])
        exponent, differs = a.new_zeros(shape), a.new_empty(shape)
        lefts, rights = a.movedim(-1, 0).contiguous(), b.movedim(-1, 0).contiguous()
        for left, right, rate in zip(lefts, rights, self._rates, strict=True):
            exponent.sub_(torch.ne(left[..., None], right[..., None, :], out=differs), alpha=rate)
        return exponent.clamp_(min=-_LARGEST_EXPONENT).exp2_().mul_(self._scale)

    def diagonal(self, points: Tensor) -> Tensor:
        return points.new_full((len(points),), self._scale)


class PublicCall:
    """Any kernel, through `kernel(a, b)`, on the given columns less `origin`."""

    def __init__(self, kernel: Kernel, columns: Tensor, origin: Tensor) -> None:
        self.width = len(columns)
        self.axes = list(range(self.width))
        self.has_cheap_rows = all(getattr(k, "has_cheap_rows", True) for k in kernel.modules())
        self._kernel = kernel
        self._columns = columns
        self._origin = origin

    def embed(self, X: Tensor) -> Tensor:
        return X[:, self._columns] - self._origin

    def between(self, a: Tensor, b: Tensor) -> Tensor:
        if a.ndim > 2:  # A user's kernel need not handle stacks.
            return torch.stack([self.between(*pair) for pair in zip(a, b, strict=True)])
        # A kernel may return an expanded view, or a tensor that it keeps.
        matrix: Tensor = self._kernel(a, b).to_dense()
        return matrix.to(torch.float64, copy=True)

    def diagonal(self, points: Tensor) -> Tensor:
        if not len(points):
            return points.new_empty(0)
        # Some kernels build the whole matrix to get its diagonal.
        return torch.cat([self._short_diagonal(part) for part in points.split(1024)]).double()

    def _short_diagonal(self, points: Tensor) -> Tensor:
        # GPyTorch mistakes the per-column diagonals of d points for a d-by-d kernel matrix.
        if len(points) == self.width:
            return self.between(points, points).diagonal()
        diagonal: Tensor = self._kernel(points, diag=True).to_dense()
        return diagonal


class Combination:
    """A scaled sum or product of covariances. A point is its parts' points side by side."""

    def __init__(
        self, parts: Sequence[Covariance], combine: Callable[[Tensor, Tensor], Tensor], scale: float
    ) -> None:
        self._widths = [part.width for part in parts]
        self.width = sum(self._widths)
        starts = accumulate(self._widths, initial=0)
        self.axes = [
            at + axis for part, at in zip(parts, starts, strict=False) for axis in part.axes
        ]
        self.has_cheap_rows = all(part.has_cheap_rows for part in parts)
        self._parts = parts
        self._combine = combine
        self._scale = scale

    def embed(self, X: Tensor) -> Tensor:
        return torch.cat([part.embed(X) for part in self._parts], dim=1)

    def between(self, a: Tensor, b: Tensor) -> Tensor:
        pieces = zip(self._parts, self._split(a), self._split(b), strict=True)
        return self._reduce(part.between(left, right) for part, left, right in pieces)

    def diagonal(self, points: Tensor) -> Tensor:
        pieces = zip(self._parts, self._split(points), strict=True)
        return self._reduce(part.diagonal(piece) for part, piece in pieces)

    def _split(self, points: Tensor) -> Sequence[Tensor]:
        return points.split_with_sizes(self._widths, dim=-1)

    def _reduce(self, terms: Iterator[Tensor]) -> Tensor:
        total = next(terms)
        for term in terms:
            total = self._combine(total, term)
        return total.mul_(self._scale)
