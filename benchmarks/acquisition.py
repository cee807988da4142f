"""Time and peak memory of a batch from a fitted BoTorch model: our routes, and BoTorch's own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import cube
import torch
from botorch.acquisition import qLogNoisyExpectedImprovement, qUpperConfidenceBound
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP, SingleTaskVariationalGP
from botorch.models.model import Model
from botorch.optim import optimize_acqf_discrete
from botorch.test_functions import Hartmann
from botorch.utils.transforms import standardize
from gpytorch.mlls import ExactMarginalLogLikelihood, VariationalELBO
from measuring import Work, describe_machine, measure
from torch import Tensor

from bkbtorch.acquisition import BPEAcquisition, BPESampling, optimize_bpe_discrete

READINGS = 100


def readings() -> tuple[Tensor, Tensor]:
    torch.manual_seed(1)
    X = torch.rand(READINGS, 6, dtype=torch.float64)
    return X, Hartmann(6, cube.NOISE_STD, negate=True)(X)[:, None]


def exact_gp() -> Model:
    model = SingleTaskGP(*readings())
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    return model


def variational_gp() -> Model:
    X, Y = readings()
    model = SingleTaskVariationalGP(X, standardize(Y))
    fit_gpytorch_mll(VariationalELBO(model.likelihood, model.model, READINGS))
    return model


def by_function(model: Model, q: int, choices: Tensor, beta: float) -> object:
    return optimize_bpe_discrete(model, q, choices, beta=beta, progress=False)


def by_sampling(model: Model, q: int, choices: Tensor, beta: float) -> object:
    return BPESampling(model, beta=beta, replacement=False, progress=False)(choices, q)


def by_acquisition(model: Model, q: int, choices: Tensor, beta: float) -> object:
    function = BPEAcquisition(model, choices, beta=beta, progress=False)
    return optimize_acqf_discrete(function, q, choices)


def by_ucb(model: Model, q: int, choices: Tensor, beta: float) -> object:
    return optimize_acqf_discrete(qUpperConfidenceBound(model, beta), q, choices)


def by_improvement(model: Model, q: int, choices: Tensor, beta: float) -> object:
    function = qLogNoisyExpectedImprovement(model, model.train_inputs[0])
    return optimize_acqf_discrete(function, q, choices)


@dataclass(frozen=True)
class Method:
    label: str
    choose: Callable[[Model, int, Tensor, float], object]
    fit: Callable[[], Model] = exact_gp
    beta: float = 2.0

    def prepare(self, n: int, q: int) -> Work:
        return partial(self.choose, self.fit(), q, cube.points(n, 6), self.beta)

    def survivors(self, n: int) -> int:
        choices = cube.points(n, 6)
        function = BPEAcquisition(self.fit(), choices, beta=self.beta, progress=False)
        return int((function(choices[:, None]) >= 0).sum())


FASTEST = [
    Method("`optimize_bpe_discrete`", by_function),
    Method("with β = 1000", by_function, beta=1000.0),
    Method("`BPESampling`", by_sampling),
]
SLOWER = [
    Method("`BPEAcquisition`", by_acquisition),
    Method("`optimize_bpe_discrete` on a variational GP", by_function, variational_gp),
]
PEERS = [
    Method("`qLogNoisyExpectedImprovement`", by_improvement),
    Method("`qUpperConfidenceBound`", by_ucb),
]
CASES = [
    (10_000, 16, FASTEST + SLOWER + PEERS),
    (100_000, 96, FASTEST + SLOWER),
    (1_000_000, 384, FASTEST),
]


def main() -> None:
    print(describe_machine())
    # A new process inherits this one's peak, so all timing comes before the survivors are counted.
    results = [[measure(method.prepare, n, q) for method in methods] for n, q, methods in CASES]
    print("\n| n | q | Method | Survivors | Seconds | Time ÷ first | Peak GB |")
    print("| ---: | ---: | --- | ---: | ---: | ---: | ---: |")
    for (n, q, methods), measured in zip(CASES, results, strict=True):
        for method, result in zip(methods, measured, strict=True):
            size = f"| {n:,} | {q} |" if method is methods[0] else "| | |"
            survivors = "" if method in PEERS else f"{method.survivors(n):,}"
            ratio = result.seconds / measured[0].seconds
            print(
                f"{size} {method.label} | {survivors} | {result.seconds:.3g} | {ratio:,.1f} | "
                f"{result.peak_gb:.2f} |"
            )


if __name__ == "__main__":
    main()
