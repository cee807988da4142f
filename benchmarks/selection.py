"""Time the selection engine beside other ways to choose q of n candidates."""

import argparse
import math
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import partial

import cube
import torch
from measuring import Work, measure, measure_pair
from reporting import Report, argument_parser, count, timing_cells
from textbook import Textbook
from torch import Tensor

import bkbtorch as bkb


def engine(X: Tensor, prior: bkb.Prior, q: int) -> Work:
    return partial(bkb.select_max_variance, X, prior, q, progress=False)


def textbook(X: Tensor, prior: bkb.Prior, q: int) -> Work:
    return partial(Textbook(prior).select, X, q)


def pivoted_cholesky(X: Tensor, prior: bkb.Prior, q: int) -> Work:
    """The same criterion, without repeats. For Matérn 2.5 only."""
    from linear_operator.operators import KernelLinearOperator

    def matern(a: Tensor, b: Tensor) -> Tensor:
        t: Tensor = torch.linalg.vector_norm(a.unsqueeze(-2) - b.unsqueeze(-3), dim=-1)
        return (1 + t + t * t / 3) * (-t).exp()

    # Given a GPyTorch kernel's own operator, it would build the whole n by n matrix.
    z = X * (math.sqrt(5) / cube.LENGTHSCALE)
    noisy = KernelLinearOperator(z, z, covar_func=matern).add_jitter(prior.noise_std**2)
    return lambda: noisy.pivoted_cholesky(rank=q, error_tol=0)


def optimize_acqf_discrete(X: Tensor, prior: bkb.Prior, q: int) -> Work:
    """BoTorch's usual way to a batch, by another criterion (qUCB), on 10 earlier readings."""
    from botorch import acquisition, models, optim

    seen = X[:10]
    values = seen.sum(dim=1, keepdim=True).sin()
    noise = torch.full_like(values, prior.noise_std**2)
    model = models.SingleTaskGP(seen, values, noise, covar_module=prior.kernel).to(X.device).eval()
    criterion = acquisition.qUpperConfidenceBound(model, beta=2.0)
    return lambda: optim.optimize_acqf_discrete(criterion, q, X)


def matrix_product(X: Tensor, prior: bkb.Prior, q: int) -> Work:
    """n q² flops at the machine's best rate: (n, q) times (q, q / 2)."""
    left, right = X.new_empty((len(X), q)).uniform_(), X.new_empty((q, -(-q // 2))).uniform_()
    product = X.new_zeros((len(X), right.shape[1]))
    return lambda: torch.mm(left, right, out=product)


METHODS = {
    method.__name__: method
    for method in (engine, textbook, pivoted_cholesky, optimize_acqf_discrete, matrix_product)
}
PEERS = tuple(METHODS)[1:]
SLOW_PEERS = ("pivoted_cholesky", "optimize_acqf_discrete")


@dataclass(frozen=True)
class Case:
    n: int
    d: int
    q: int
    peers: tuple[str, ...] = ("textbook",)
    kernel: str = "matern"
    points: str = "scattered"

    @property
    def name(self) -> str:
        return f"{self.kernel}-{self.points}-n{self.n}-d{self.d}-q{self.q}"

    @property
    def side(self) -> int:
        return round(math.pow(self.n, 1 / self.d))

    def prepare(self, method: str, device: torch.device) -> Work:
        make, size = (cube.grid, self.side) if self.points == "grid" else (cube.points, self.n)
        return METHODS[method](make(size, self.d, device), cube.prior(self.kernel), self.q)


# The slow peers are left out where they would take from ten minutes to days.
CASES = [
    Case(10_000, 6, 16, PEERS),
    Case(10_000, 6, 96, ("textbook", "pivoted_cholesky", "matrix_product")),
    Case(100_000, 6, 500, ("textbook", "pivoted_cholesky", "matrix_product")),
    Case(100_000, 6, 1000, ("textbook", "matrix_product")),
    Case(100_000, 20, 1000),
    Case(100_000, 2, 1000),
    Case(100_000, 1, 1000),
    Case(5_000, 1, 1000),
    Case(100_000, 2, 1000, kernel="rbf"),
    Case(100_000, 6, 1000, kernel="rbf"),
    Case(100_000, 20, 1000, kernel="rbf"),
    Case(100_000, 6, 1000, kernel="rq"),
    Case(316**2, 2, 1000, points="grid"),
    Case(7**6, 6, 1000, points="grid"),
]


def run(case: Case, peers: list[str], report: Report) -> None:
    ours = partial(case.prepare, "engine")
    if "textbook" in peers:
        pair = measure_pair(ours, partial(case.prepare, "textbook"), report.device)
        results = dict(zip(("engine", "textbook"), pair, strict=True))
    else:
        results = {"engine": measure(ours, report.device)}
    about = {"Kernel": cube.KERNEL_LABELS[case.kernel], "Points": case.points}
    size = {"n": case.n, "d": case.d, "q": case.q}
    for method in dict.fromkeys([*results, *peers]):
        taken = results.get(method) or measure(partial(case.prepare, method), report.device)
        cells = timing_cells(taken, results["engine"])
        report.add("Selection", {**about, **size, "Method": method, **cells})


def choose_cases(parser: argparse.ArgumentParser, options: argparse.Namespace) -> list[Case]:
    if options.size:
        n, d, q = options.size
        case = Case(n, d, q, tuple(options.peers), options.kernel, options.points)
        if case.points == "grid" and case.side**d != n:
            parser.error(f"A grid needs N = side^D, such as {case.side**d}.")
        if case.kernel != "matern" and "pivoted_cholesky" in case.peers:
            parser.error("pivoted_cholesky runs only with --kernel matern.")
        return [case]
    for pattern in options.cases:
        if not any(fnmatch(case.name, f"*{pattern}*") for case in CASES):
            names = "\n".join(case.name for case in CASES)
            parser.error(f"No case has '{pattern}' in its name. The cases are:\n{names}")
    return [c for c in CASES if any(fnmatch(c.name, f"*{part}*") for part in options.cases)]


def main() -> None:
    parser = argument_parser(__doc__)
    add, add_choice = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    about = f"those whose names, like {CASES[0].name}, hold any of these; * is a wildcard"
    add_choice("--cases", nargs="+", default=["*"], metavar="PART", help=about)
    add_choice("--size", nargs=3, type=count, metavar=("N", "D", "Q"), help="one case only")
    usual_peers = ["textbook", "matrix_product"]
    add("--peers", nargs="*", choices=PEERS, default=usual_peers, help="for --size")
    add("--kernel", choices=cube.KERNELS, default="matern", help="for --size")
    add("--points", choices=("scattered", "grid"), default="scattered", help="for --size")
    add("--skip-slow-peers", action="store_true", help=f"leave out {' and '.join(SLOW_PEERS)}")
    options = parser.parse_args()
    cases, report = choose_cases(parser, options), Report(options)
    skipped = SLOW_PEERS if options.skip_slow_peers else ()
    for case in cases:
        run(case, [peer for peer in case.peers if peer not in skipped], report)


if __name__ == "__main__":
    main()
