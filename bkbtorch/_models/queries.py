"""Any Gaussian model as a kernel, a mean and a noise level, from `posterior` on small tiles."""

import math
from typing import Any

import torch
from botorch.acquisition.objective import PosteriorTransform
from botorch.models.model import Model
from botorch.models.transforms.outcome import OutcomeTransform
from botorch.posteriors import GPyTorchPosterior, Posterior
from gpytorch import settings
from gpytorch.kernels import Kernel
from torch import Tensor, nn

from bkbtorch._freezing import frozen_copy
from bkbtorch._gp.transformed import check_one_row_each
from bkbtorch._tensors import label_rows

# A call costs a fixed few milliseconds, plus the square of its rows.
_TILE_ROWS = 384
_PROBE_ROWS = 3
# Noise is found as the difference of two variances.
_NOISE_TOLERANCE = 1e-6
_ROUNDING = 1e-13


class QueriedMean(nn.Module):
    """The mean of `model.posterior`, or with `forget_data` that of an exact GP's prior."""

    def __init__(
        self, model: Model, transform: PosteriorTransform | None, *, forget_data: bool = False
    ) -> None:
        super().__init__()
        self.model = model
        self.transform = transform
        self.forget_data = forget_data

    def forward(self, X: Tensor) -> Tensor:
        return torch.cat([self.posterior(tile).mean[:, 0] for tile in X.split(_TILE_ROWS)])

    def posterior(self, X: Tensor, *, noisy: bool = False) -> Posterior:
        # GPyTorch turns lazy kernels off inside a kernel's call, but sparse GPs need them.
        with settings.prior_mode(self.forget_data), settings.lazily_evaluate_kernels(True):
            return self.model.posterior(
                X, observation_noise=noisy, posterior_transform=self.transform
            )


class QueriedKernel(Kernel):
    """The covariance that goes with a `QueriedMean`."""

    has_cheap_rows = False  # A model gives only the covariance of all pairs.

    def __init__(self, source: QueriedMean) -> None:
        with torch.device("cpu"):  # GPyTorch would follow the caller's default device.
            super().__init__()
        self.source = source

    @property
    def batch_shape(self) -> torch.Size:
        """GPyTorch would take it from the model's kernels, which have one for each output."""
        return torch.Size()

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **_: Any) -> Tensor:
        if diag and x1.equal(x2):
            return _variances(self.source, x1).clamp(min=0)
        if diag:
            pairs = zip(x1.split(_TILE_ROWS), x2.split(_TILE_ROWS), strict=True)
            return torch.cat([self._tile(a, b).diagonal() for a, b in pairs])
        strips = [
            torch.cat([self._tile(a, b) for b in x2.split(_TILE_ROWS)], dim=1)
            for a in x1.split(_TILE_ROWS)
        ]
        return torch.cat(strips)

    def _tile(self, a: Tensor, b: Tensor) -> Tensor:
        # Each row goes once: some models add jitter to the diagonal, and some factor the matrix.
        rows = torch.cat([a, b])
        labels = label_rows(rows)
        distinct = rows.new_empty((int(labels.max()) + 1, rows.shape[1]))
        distinct[labels] = rows
        matrix: Tensor = self.source.posterior(distinct).distribution.covariance_matrix
        return matrix[labels[: len(a), None], labels[len(a) :]]


def read_by_queries(source: QueriedMean, X: Tensor) -> tuple[Kernel, float, nn.Module]:
    """The arguments of a `Prior`, once the model has shown on X that it is one Gaussian."""
    # A variational model draws random numbers on its first call, and so do some likelihoods.
    # That call is made on the CPU, as each device has its own stream.
    source = source if X.is_cpu else frozen_copy(source, "cpu")
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(0)
        _check_gaussian(source, X[:_PROBE_ROWS].cpu())
    source = source if X.is_cpu else frozen_copy(source, X.device)
    return QueriedKernel(source), _noise_std(source, X), source


def _variances(source: QueriedMean, X: Tensor, *, noisy: bool = False) -> Tensor:
    # `variance` has a floor, which would distort results in small units.
    tiles = (source.posterior(tile, noisy=noisy).distribution for tile in X.split(_TILE_ROWS))
    return torch.cat([tile.lazy_covariance_matrix.diagonal().clone() for tile in tiles])


def _noise_std(source: QueriedMean, X: Tensor) -> float:
    name = type(source.model).__name__
    noisy = _variances(source, X, noisy=True)
    noise, rounding = noisy - _variances(source, X), _ROUNDING * float(noisy.max())
    low, high = float(noise.min()), float(noise.max())
    if not high > rounding:
        raise ValueError(
            f"{name} gives no observation noise, so the worth of a reading is unknown. "
            "Use a model with a Gaussian likelihood, and weights that are not all 0."
        )
    if high - low > _NOISE_TOLERANCE * high + rounding:
        raise ValueError(
            f"{name} gives these rows noise variances from {low:.3g} to {high:.3g}, but BPE needs "
            "one level of noise. Use a model that has one, or keep to the rows of one task."
        )
    return math.sqrt(float(noise.mean()))


def _check_gaussian(source: QueriedMean, X: Tensor) -> None:
    model, name = source.model, type(source.model).__name__
    # The model alone comes first, as a transform may fit a Gaussian to what is not one.
    for probe in (QueriedMean(model, None, forget_data=source.forget_data), source):
        for noisy in (False, True):
            try:
                posterior = probe.posterior(X, noisy=noisy)
            except Exception as error:  # BoTorch's errors share no base with torch's.
                raise ValueError(
                    f"{name}.posterior fails on rows of {X.shape[1]} column(s): {error} It "
                    "must take rows like those of train_X, and any posterior_transform must fit it."
                ) from error
            if not isinstance(posterior, GPyTorchPosterior):
                raise _not_gaussian_error(model, posterior)
            transform = getattr(model, "input_transform", probe.transform)
            check_one_row_each(type(transform).__name__, len(X), len(posterior.mean))
    if (outputs := posterior.mean[0].numel()) != 1:
        raise ValueError(
            f"{name} has {outputs} outputs, but BPE needs one. Model only one (for a MultiTaskGP, "
            "with output_tasks), or give bkbtorch.acquisition a ScalarizedPosteriorTransform."
        )


def _not_gaussian_error(model: Model, posterior: Posterior) -> ValueError:
    parts = [part for part in model.modules() if isinstance(part, OutcomeTransform)]
    parts += [model.likelihood] if hasattr(model, "likelihood") else []
    names = ", ".join(dict.fromkeys(type(part).__name__ for part in parts))
    return ValueError(
        f"{type(model).__name__}{f' (with {names})' if names else ''} has a non-Gaussian "
        f"posterior, a {type(posterior).__name__}. Use a GP or a ModelListGP with a Gaussian "
        "likelihood, and apply any transform but Standardize to train_Y yourself."
    )
