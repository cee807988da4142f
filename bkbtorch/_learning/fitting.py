"""The most probable kernel and noise given some results, by BoTorch's L-BFGS-B."""

import math
import warnings
from collections.abc import Iterator

import torch
from botorch.optim.core import scipy_minimize
from gpytorch.distributions import MultivariateNormal
from linear_operator import to_linear_operator
from torch import Tensor

from bkbtorch._gp.posterior import average
from bkbtorch._gp.prior import Prior
from bkbtorch._learning.features import Features
from bkbtorch._learning.kernel import TableKernel, standard_normal
from bkbtorch._progress import progress_bar

# More candidates than this are fitted as independent blocks, so the time is linear in their count.
_BLOCK_ROWS = 512
_MOST_STEPS = 50
_TOLERANCE = 1e-5
_BOUNDS = (-8.0, 8.0)


def starting_prior(features: Features) -> Prior:
    """What is believed before any fit."""
    return _Model(features).to_prior()


def fit_prior(features: Features, indices: Tensor, values: Tensor) -> Prior:
    """Fit standardised `values` on the CPU. If that fails, warn and give the starting prior."""
    try:
        # The caller may have turned gradients off, or set another default device.
        with torch.inference_mode(False), torch.enable_grad(), torch.device("cpu"):
            return _fit(_Model(features), _Readings(features, indices, values))
    except Exception as error:  # Whatever went wrong, the results must not be refused for it.
        warnings.warn(
            f"AutoBPE could not fit its model ({type(error).__name__}: {error}). It keeps every "
            "result and goes on with default length scales and noise, until the next fit.",
            RuntimeWarning,
            stacklevel=2,
        )
        return starting_prior(features)


class _Readings:
    """All that the likelihood needs: each candidate's average, and the scatter around those."""

    def __init__(self, features: Features, indices: Tensor, values: Tensor) -> None:
        distinct, counts, averages = average(indices, values)
        counts = counts.double()
        rows = features.rows[distinct.to(features.rows.device)].cpu()
        blocks = math.ceil(len(distinct) / _BLOCK_ROWS)
        self.blocks = [
            (rows[i::blocks], averages[i::blocks], counts[i::blocks]) for i in range(blocks)
        ]
        self.repeats = len(indices) - len(distinct)
        self.scatter = float(values.square().sum() - counts @ averages.square())


class _Model(torch.nn.Module):
    def __init__(self, features: Features) -> None:
        super().__init__()
        self.kernel = TableKernel(features)
        self.noisiness = standard_normal(1)

    @property
    def noise(self) -> Tensor:
        return (1.5 * self.noisiness[0] - 3).exp() + 1e-4

    def to_prior(self) -> Prior:
        return Prior(self.kernel, self.noise.sqrt().item())

    def losses(self, readings: _Readings) -> Iterator[Tensor]:
        """The terms of the negative log posterior, up to a constant."""
        yield torch.cat(list(self.parameters())).square().sum() / 2
        yield (readings.repeats * self.noise.log() + readings.scatter / self.noise) / 2
        for rows, averages, counts in readings.blocks:
            gram = self.kernel.forward(rows, rows) + torch.diag(self.noise / counts)
            marginal = MultivariateNormal(torch.zeros_like(averages), to_linear_operator(gram))
            yield -marginal.log_prob(averages)


def _fit(model: _Model, readings: _Readings) -> Prior:
    parameters = {name: value for name, value in model.named_parameters() if len(value)}
    with progress_bar("fitting", _MOST_STEPS, "step") as advance:

        def loss_and_gradients() -> tuple[Tensor, list[Tensor | None]]:
            model.zero_grad()
            losses = []
            for loss in model.losses(readings):
                loss.backward()  # At once, so that memory holds one block's graph.
                losses.append(loss.detach())
            advance(1)
            return torch.stack(losses).sum(), [value.grad for value in parameters.values()]

        result = scipy_minimize(
            loss_and_gradients,
            parameters,
            bounds=dict.fromkeys(parameters, _BOUNDS),
            options={"maxfun": _MOST_STEPS, "ftol": _TOLERANCE},
        )
    if not math.isfinite(result.fval):
        raise ArithmeticError("the likelihood is not finite")
    return model.to_prior()
