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
from measuring import Work, measure
from reporting import Report, argument_parser, count, timing_cells
from torch import Tensor

from bkbtorch.acquisition import BPEAcquisition, BPESampling, optimize_bpe_discrete

READINGS = 100


def readings(device: torch.device) -> tuple[Tensor, Tensor]:
    torch.manual_seed(1)
    X = torch.rand(READINGS, 6, dtype=torch.float64)
    return X.to(device), Hartmann(6, cube.NOISE_STD, negate=True)(X)[:, None].to(device)


def exact_gp(device: torch.device) -> Model:
    model = SingleTaskGP(*readings(device))
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    return model


def variational_gp(device: torch.device) -> Model:
    X, Y = readings(device)
    model = SingleTaskVariationalGP(X, standardize(Y)).to(device)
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
    fit: Callable[[torch.device], Model] = exact_gp
    beta: float = 2.0

    def prepare(self, n: int, q: int, device: torch.device) -> Work:
        return partial(self.choose, self.fit(device), q, cube.points(n, 6, device), self.beta)

    def survivors(self, n: int, device: torch.device) -> int:
        choices = cube.points(n, 6, device)
        function = BPEAcquisition(self.fit(device), choices, beta=self.beta, progress=False)
        return int((function(choices[:, None]) >= 0).sum())


FASTEST = [
    Method("`optimize_bpe_discrete`", by_function),
    Method("`optimize_bpe_discrete` with β = 1000", by_function, beta=1000.0),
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
    parser = argument_parser(__doc__)
    parser.add_argument("--size", nargs=2, type=count, metavar=("N", "Q"), help="one case only")
    parser.add_argument("--skip-slow-peers", action="store_true", help="leave out BoTorch's own")
    options = parser.parse_args()
    cases = CASES
    if options.size:
        n, q = options.size
        if q > n:
            parser.error("Q must not exceed N, as these methods pick no row twice.")
        cases = [(n, q, FASTEST + SLOWER + PEERS)]
    report = Report(options)
    for n, q, methods in cases:
        first = None
        for method in methods:
            if method in PEERS and options.skip_slow_peers:
                continue
            taken = measure(partial(method.prepare, n, q), report.device)
            first = first or taken
            has_survivors = method not in PEERS and not taken.failure
            survivors = method.survivors(n, report.device) if has_survivors else None
            case = {"n": n, "q": q, "Method": method.label, "Survivors": survivors}
            report.add("A batch from a BoTorch model", {**case, **timing_cells(taken, first)})


if __name__ == "__main__":
    main()
