"""Taking a GP apart, where its class leaves no doubt about how the parts combine."""

from dataclasses import dataclass

from botorch.models import SingleTaskGP, SingleTaskVariationalGP
from botorch.models.model import Model
from botorch.models.transforms import Standardize
from gpytorch import kernels, likelihoods, means
from gpytorch.likelihoods.noise_models import FixedGaussianNoise, HomoskedasticNoise
from torch import Tensor, nn

# Types are matched exactly: a subclass may compute anything.
_PLAIN_NOISE = (
    (likelihoods.GaussianLikelihood, HomoskedasticNoise),
    (likelihoods.FixedNoiseGaussianLikelihood, FixedGaussianNoise),
)
# GPyTorch predicts with these by other formulas than the exact GP's.
_APPROXIMATE = (kernels.InducingPointKernel, kernels.GridKernel)
_PREDICTING = ("posterior", "forward", "__call__", "transform_inputs")


@dataclass(frozen=True)
class Parts:
    """A reading at x is offset + scale * (f(transform(x)) + noise), with f ~ GP(mean, kernel).

    Attributes:
        noise: Variances: one for all readings, or one for each training row.
        columns: Of the rows that the kernel and the mean take.
    """

    kernel: kernels.Kernel
    mean: means.Mean
    noise: Tensor
    transform: nn.Module
    scale: float
    offset: float
    columns: int

    @property
    def new_noise_std(self) -> float:
        """As in BoTorch, a new reading has the mean variance of the old ones."""
        return float(self.noise.mean().sqrt())


def exact_parts(model: Model) -> Parts | None:
    """The parts of a `SingleTaskGP`, or of a subclass that predicts as it does."""
    if not _predicts_as(model, SingleTaskGP):
        return None
    return _parts(model, model, model.train_inputs[0])


def variational_parts(model: Model) -> Parts | None:
    """The parts of a `SingleTaskVariationalGP`. They give its prior, but not its posterior."""
    if not _predicts_as(model, SingleTaskVariationalGP):
        return None
    return _parts(model, model.model, model.model.variational_strategy.inducing_points)


def _predicts_as(model: Model, kind: type) -> bool:
    return isinstance(model, kind) and all(
        getattr(getattr(model, name), "__func__", None) is getattr(kind, name)
        for name in _PREDICTING
    )


def _parts(model: Model, gp: nn.Module, rows: Tensor) -> Parts | None:
    likelihood, outcome = model.likelihood, getattr(model, "outcome_transform", None)
    kernel: kernels.Kernel = gp.covar_module
    if (
        model.num_outputs != 1
        or (type(likelihood), type(getattr(likelihood, "noise_covar", None))) not in _PLAIN_NOISE
        or not (outcome is None or type(outcome) is Standardize)
        or any(isinstance(part, _APPROXIMATE) for part in kernel.modules())
    ):
        return None
    scale, offset = (1.0, 0.0) if outcome is None else (outcome.stdvs.item(), outcome.means.item())
    transform = getattr(model, "input_transform", nn.Identity())
    return Parts(kernel, gp.mean_module, likelihood.noise, transform, scale, offset, rows.shape[-1])
