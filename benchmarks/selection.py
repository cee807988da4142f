"""Time the selection engine beside other ways to choose q of n candidates."""

import argparse
import math

import cube
import torch
from measuring import Work, describe_machine, measure
from torch import Tensor

import bkbtorch as bkb


def engine(X: Tensor, q: int) -> Work:
    prior = cube.prior()
    return lambda: bkb.select_max_variance(X, prior, q, progress=False)


def textbook(X: Tensor, q: int) -> Work:
    """One Cholesky row a pick: a kernel column and a matrix-vector product, all in place."""

    def pick() -> list[int]:
        z = ((X - X.mean(dim=0)) * (math.sqrt(5) / cube.LENGTHSCALE)).T.contiguous()
        norms = z.square().sum(dim=0)
        factor = X.new_empty((q, len(X)))
        variance, distance = torch.ones_like(norms), torch.empty_like(norms)
        picks = []
        for j, row in enumerate(factor):
            best = int(variance.argmax())
            picks.append(best)
            torch.addmv(norms, z.T, z[:, best], alpha=-2, out=row).add_(norms[best]).clamp_(min=0)
            torch.sqrt(row, out=distance)
            row.div_(3).add_(distance).add_(1).div_(distance.exp_())
            row.addmv_(factor[:j].T, factor[:j, best], alpha=-1)
            row.mul_(1 / math.sqrt(float(variance[best]) + cube.NOISE_STD**2))
            variance.addcmul_(row, row, value=-1)
        return picks

    return pick


def pivoted_cholesky(X: Tensor, q: int) -> Work:
    """The same criterion, without repeats."""
    from linear_operator.operators import KernelLinearOperator

    def matern(a: Tensor, b: Tensor) -> Tensor:
        t: Tensor = torch.linalg.vector_norm(a.unsqueeze(-2) - b.unsqueeze(-3), dim=-1)
        return (1 + t + t * t / 3) * (-t).exp()

    # Given a GPyTorch kernel's own operator, it would build the whole n by n matrix.
    z = X * (math.sqrt(5) / cube.LENGTHSCALE)
    noisy = KernelLinearOperator(z, z, covar_func=matern).add_jitter(cube.NOISE_STD**2)
    return lambda: noisy.pivoted_cholesky(rank=q, error_tol=0)


def optimize_acqf_discrete(X: Tensor, q: int) -> Work:
    """BoTorch's usual way to a batch, by another criterion (qUCB), on 10 earlier readings."""
    from botorch import acquisition, models, optim

    seen = X[:10]
    values = seen.sum(dim=1, keepdim=True).sin()
    noise = torch.full_like(values, cube.NOISE_STD**2)
    model = models.SingleTaskGP(seen, values, noise, covar_module=cube.prior().kernel).eval()
    criterion = acquisition.qUpperConfidenceBound(model, beta=2.0)
    return lambda: optim.optimize_acqf_discrete(criterion, q, X)


def matrix_product(X: Tensor, q: int) -> Work:
    """n q² flops at the machine's best rate: (n, q) times (q, q / 2)."""
    left, right = X.new_empty((len(X), q)).uniform_(), X.new_empty((q, -(-q // 2))).uniform_()
    product = X.new_zeros((len(X), right.shape[1]))
    return lambda: torch.mm(left, right, out=product)


METHODS = {
    method.__name__: method
    for method in (engine, textbook, pivoted_cholesky, optimize_acqf_discrete, matrix_product)
}
# The slow peers are left out where they would take from ten minutes to days.
CASES = [
    (10_000, 6, 16, list(METHODS)),
    (10_000, 6, 96, ["engine", "textbook", "pivoted_cholesky", "matrix_product"]),
    (100_000, 6, 500, ["engine", "textbook", "pivoted_cholesky", "matrix_product"]),
    (100_000, 6, 1000, ["engine", "textbook", "matrix_product"]),
    (100_000, 20, 1000, ["engine", "textbook"]),
    (100_000, 2, 1000, ["engine", "textbook"]),
    (5_000, 1, 1000, ["engine", "textbook"]),
]


def prepare(method: str, n: int, d: int, q: int) -> Work:
    return METHODS[method](cube.points(n, d), q)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", nargs=3, type=int, metavar=("N", "D", "Q"), help="one case only")
    peers = [name for name in METHODS if name != "engine"]
    parser.add_argument("--peers", nargs="*", choices=peers, default=["textbook", "matrix_product"])
    arguments = parser.parse_args()
    cases = [(*arguments.size, ["engine", *arguments.peers])] if arguments.size else CASES

    print(describe_machine())
    print("\n| n | d | q | Method | Seconds | Times the engine's | Peak GB |")
    print("| ---: | ---: | ---: | --- | ---: | ---: | ---: |")
    for n, d, q, methods in cases:
        results = {method: measure(prepare, method, n, d, q) for method in methods}
        for method, result in results.items():
            ratio = result.seconds / results["engine"].seconds
            print(
                f"| {n:,} | {d} | {q} | {method} | {result.seconds:.3g} | {ratio:,.2f} "
                f"| {result.peak_gb:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
