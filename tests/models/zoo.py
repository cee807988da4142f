"""BoTorch models of each supported kind, on three columns in raw units far from 0 and 1."""

import copy
import warnings
from functools import cache

import gpytorch
import torch
from botorch import models
from botorch.acquisition.objective import ScalarizedPosteriorTransform
from botorch.models.gpytorch import GPyTorchModel
from botorch.models.transforms import Normalize, Standardize, Warp
from botorch.models.transforms.input import AppendFeatures, ChainedInputTransform, Log10
from gpytorch import kernels, likelihoods, means, mlls

BOUNDS = torch.tensor([[20.0, 1.0, 0.0], [120.0, 9.0, 2.0]], dtype=torch.float64)
LEVELS = (torch.linspace(20, 120, 11), torch.linspace(1, 9, 6), torch.arange(3.0))
CHOICES = torch.cartesian_prod(*LEVELS).double()
SPAN = BOUNDS[1] - BOUNDS[0]


def scalarised(*weights, offset=0.0):
    return ScalarizedPosteriorTransform(torch.tensor(weights, dtype=torch.float64), offset)


def data(rows=24, seed=0):
    stream = torch.Generator().manual_seed(seed)
    unit = torch.rand(rows, 3, generator=stream, dtype=torch.float64)
    unit[:, 2] = (2 * unit[:, 2]).round() / 2
    signal = (5 * unit[:, 0]).sin() + (4 * unit[:, 1]).cos() + 0.3 * unit[:, 2]
    noise = torch.randn(rows, generator=stream, dtype=torch.float64)
    return BOUNDS[0] + SPAN * unit, (500 + 30 * signal + 8 * noise)[:, None]


def uneven_noise(Y):
    return torch.linspace(10, 150, len(Y), dtype=Y.dtype)[:, None]


def default(X, Y, **options):
    return models.SingleTaskGP(X, Y, **{"input_transform": Normalize(3), **options})


def raw_kernel(outputscale=1.0):
    kernel = kernels.ScaleKernel(kernels.MaternKernel(nu=1.5, ard_num_dims=3)).double()
    kernel.base_kernel.lengthscale, kernel.outputscale = SPAN / 2, outputscale
    return kernel


def no_transforms(X, Y):
    model = models.SingleTaskGP(
        X, Y, uneven_noise(Y), covar_module=raw_kernel(900.0), outcome_transform=None
    )
    model.mean_module.constant = 500.0
    return model


def warped(X, Y):
    warp = Warp(3, [0, 1], bounds=torch.tensor([[0.0] * 3, [1.0] * 3]))
    both = ChainedInputTransform(first=Normalize(3, bounds=BOUNDS), second=warp)
    return default(X, Y, input_transform=both)


def custom_parts(X, Y):
    kernel = kernels.RQKernel(active_dims=[0, 1]) + kernels.PolynomialKernel(2, active_dims=[2])
    return default(X, Y, covar_module=kernel, mean_module=means.LinearMean(3))


def logarithmic(X, Y):
    both = ChainedInputTransform(first=Log10([0]), second=Normalize(3))
    return default(X, Y, input_transform=both, mean_module=means.ZeroMean())


def appended(X, Y):
    """Trained on all three columns, and asked about the first two."""
    fixed = AppendFeatures(torch.ones(1, 1, dtype=torch.float64))
    return default(X, Y, input_transform=fixed, covar_module=raw_kernel())


def sparse(X, Y):
    likelihood = likelihoods.GaussianLikelihood()
    kernel = kernels.InducingPointKernel(raw_kernel(), X[:12].clone(), likelihood)
    return models.SingleTaskGP(X, Y, likelihood=likelihood, covar_module=kernel)


def variational(X, Y):
    return models.SingleTaskVariationalGP(
        X, Y, inducing_points=12, input_transform=Normalize(3), outcome_transform=Standardize(1)
    )


def multi_task(X, Y, **options):
    return models.MultiTaskGP(X, Y, 2, input_transform=Normalize(3, indices=[0, 1]), **options)


class HandWrittenGP(gpytorch.models.ExactGP, GPyTorchModel):
    """It has the usual attributes, but `forward` does more than combine them."""

    _num_outputs = 1

    def __init__(self, X, Y):
        super().__init__(X, (Y[:, 0] - 500) / 30, likelihoods.GaussianLikelihood())
        self.mean_module, self.covar_module = means.ConstantMean(), kernels.RBFKernel()
        self.double()

    def forward(self, x):
        x = x / SPAN
        return gpytorch.distributions.MultivariateNormal(
            self.mean_module(x) + x[..., 0], self.covar_module(x)
        )


class RescalingGP(models.SingleTaskGP):
    def forward(self, x):
        return super().forward(x / SPAN)


ONE_OUTPUT = {
    "default": default,
    "fixed noise": lambda X, Y: default(X, Y, train_Yvar=uneven_noise(Y)),
    "no transforms": no_transforms,
    "no input transform": lambda X, Y: models.SingleTaskGP(X, Y, covar_module=raw_kernel()),
    "warp": warped,
    "log inputs, zero mean": logarithmic,
    "custom kernel and mean": custom_parts,
    "appended feature": appended,
    "tiny units": lambda X, Y: default(X, 1e-9 * Y),
    "mixed": lambda X, Y: models.MixedSingleTaskGP(
        X, Y, [2], input_transform=Normalize(3, indices=[0, 1])
    ),
    "float32": lambda X, Y: default(X.float(), Y.float()),
    "list of one": lambda X, Y: models.ModelListGP(default(X, Y)),
    "variational": variational,
    "one task": lambda X, Y: multi_task(X, Y, output_tasks=[1]),
    "hand-written": HandWrittenGP,
    "subclass": lambda X, Y: RescalingGP(X, Y, covar_module=kernels.RBFKernel()),
}
OTHERS = {
    "sparse": sparse,
    "all tasks": multi_task,
    "two outputs": lambda X, Y: default(X, torch.cat([Y, X[:, :1] + Y], dim=1)),
    "list of two": lambda X, Y: models.ModelListGP(default(X, Y), default(X, X[:, :1] + Y)),
}


def unfitted(make):
    """`make(X, Y)`, without BoTorch's advice on scaling and precision."""
    with warnings.catch_warnings(), torch.random.fork_rng():
        warnings.simplefilter("ignore")
        torch.manual_seed(0)
        return make(*data())


def fitted(name):
    """A new copy of a model, left in train mode by a short fit."""
    return copy.deepcopy(_fit(name))


def choices_for(name):
    if name == "all tasks":
        return CHOICES[CHOICES[:, 2] == 1]
    if name in ("one task", "appended feature"):
        return CHOICES[CHOICES[:, 2] == 1, :2]
    return CHOICES.float() if name == "float32" else CHOICES


@cache
def _fit(name):
    model = unfitted({**ONE_OUTPUT, **OTHERS}[name]).train()
    with warnings.catch_warnings(), torch.random.fork_rng():
        warnings.simplefilter("ignore")
        torch.manual_seed(0)
        for part in getattr(model, "models", [model]):
            _take_steps(part)
    # This drops cached graphs, which deepcopy refuses.
    return model.eval().train()


def _take_steps(model):
    if isinstance(model, models.SingleTaskVariationalGP):
        gp, inputs = model.model, data()[0]
        mll = mlls.VariationalELBO(model.likelihood, gp, len(inputs))
    else:
        gp, inputs = model, model.train_inputs[0]
        mll = mlls.ExactMarginalLogLikelihood(model.likelihood, model)
    optimizer = torch.optim.Adam(model.parameters(), lr=0.1 if gp is not model else 0.002)
    for _ in range(40 if gp is not model else 10):
        optimizer.zero_grad()
        (-mll(model(inputs), gp.train_targets, *([inputs] if gp is model else [])).sum()).backward()
        optimizer.step()


def snapshot(model):
    """All that reading a model could change."""
    parts = [vars(part) for part in model.modules()]
    return {
        "modes": [part["training"] for part in parts],
        "caches": [part.get("prediction_strategy") for part in parts],
        "inputs": [part["train_inputs"][0].tolist() for part in parts if part.get("train_inputs")],
        "state": {
            name: (value.dtype, value.tolist()) for name, value in model.state_dict().items()
        },
        "learnt": [parameter.requires_grad for parameter in model.parameters()],
    }
