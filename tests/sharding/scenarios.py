"""Uses that must give the same result in one process and on several ranks.

Each takes a `Place`, and returns plain values.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import torch

import bkbtorch as bkb
from tests import kernels, searches
from tests.optimizers import runs

PRIOR = bkb.Prior(kernels.matern(), runs.NOISE_STD)
# In order of the first column, so that elimination empties whole shards.
X = runs.X[runs.X[:, 0].argsort()]


@dataclass(frozen=True)
class Place:
    """A rank, and the shares of the candidates at which its part starts and stops."""

    group: object = None
    start: float = 0.0
    stop: float = 1.0
    is_first: bool = True

    def part(self, rows):
        return rows[int(self.start * len(rows)) : int(self.stop * len(rows))]


def select(place, rows=X, prior=PRIOR, q=60, **options):
    return bkb.select_max_variance(
        place.part(rows), prior, q, group=place.group, **options
    ).tolist()


def short_shortlists(place):
    with searches.forced("lazy", 8):
        return select(place, X[::7], q=40, repeats=False)


def measure(rows):
    a, b = rows.double().T
    return (6 * a).sin() * (4 * b).cos() + a / 2 + 0.1 * torch.arange(len(rows)).mul(7).sin()


def optimizer(place, rows=X, prior=PRIOR, sizes=(20, 30, 30), **options):
    return bkb.BPE(place.part(rows), prior, sizes, group=place.group, **{"beta": 2.0, **options})


def finish(opt, place, failing=()):
    """The ranks' `active` lists join up to that of one process. All else is the same on each."""
    active, batches = [], []
    while not opt.done:
        batch = opt.ask()
        values = measure(batch.X)
        values[list(failing) if len(opt.history) == 1 else []] = torch.nan
        opt.tell(values if place.is_first else None)
        active.append(opt.active.tolist())
        batches.append((batch.indices.tolist(), batch.X.tolist(), opt.history[-1].survivors))
    best = opt.recommend()
    same = (batches, best.index, best.x.tolist(), repr(opt), opt.beta)
    return {"active": active, "same": same, "close": [best.mean, best.lower, best.upper]}


def bpe(place, failing=(), **options):
    return finish(optimizer(place, **options), place, failing)


def raw_units_prior():
    from botorch.models.transforms import Normalize

    from bkbtorch._gp.transformed import TransformedKernel

    scaling = Normalize(2, bounds=torch.tensor([[0.0, 0.0], [2.0, 3.0]]).double())
    return bkb.Prior(TransformedKernel(kernels.matern(), scaling), 0.1)


SELECTIONS = {
    "lazy": partial(select, rows=kernels.points(5000), q=120),
    "no repeats, seeded": partial(select, repeats=False, seed=3, q=40),
    "whole set": partial(select, rows=X[::20], q=100),
    "short shortlists": short_shortlists,
    "one candidate": partial(select, rows=X[:1], q=3),
    "no variance": partial(
        select, rows=np.zeros((7, 2)), prior=bkb.Prior(kernels.linear(1.0)), q=7, repeats=False
    ),
    "integer grid": partial(
        select,
        rows=torch.cartesian_prod(*[torch.arange(30, dtype=torch.uint8)] * 2),
        prior=bkb.Prior(kernels.rbf(4.0)),
        q=30,
    ),
    "generic kernel": partial(select, prior=bkb.Prior(kernels.periodic() + kernels.rbf()), q=20),
    "input transform": lambda place: select(place, prior=raw_units_prior(), q=20),
}
RUNS = {
    "plain": bpe,
    "the paper's beta": partial(bpe, beta=None, rkhs_norm=0.1, rows=X.astype("float32")),
    "minimised, data reused": partial(bpe, maximize=False, reuse_data=True),
    "filled with the next best": partial(bpe, rows=X[::10], repeats=False, beta=0.1),
    "some runs fail": partial(bpe, failing=[0, 3]),
    "a batch fails": partial(bpe, failing=range(30)),
    "a mean function": partial(bpe, prior=bkb.Prior(kernels.matern(), 0.1, lambda x: x[:, 1])),
}
