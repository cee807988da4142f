"""One of three gloo ranks: `python -m tests.sharding.rank FOLDER RANK`. It saves what it saw."""

import os
import sys
import time
from datetime import timedelta
from pathlib import Path
from unittest import mock

import torch
from torch import distributed as dist

import bkbtorch as bkb
from bkbtorch._gp.posterior import Posterior
from bkbtorch._optimizers.inspection import Inspection
from tests import kernels
from tests.sharding import scenarios
from tests.sharding.scenarios import Place, X, finish, measure, optimizer, select

# The members of a group, and where each one's part of the candidates starts and stops.
LAYOUTS = {
    "two": ([1, 2], [0, 0.02, 1]),
    "three": ([0, 1, 2], [0, 0, 0.3, 1]),
}
TIMEOUT = 1
LOOPBACK = "lo0" if sys.platform == "darwin" else "lo"


def join(rank, members, cuts, timeout=60):
    group = dist.new_group(members, timeout=timedelta(seconds=timeout))
    if rank not in members:
        return None
    at = members.index(rank)
    return Place(group, cuts[at], cuts[at + 1], is_first=at == 0)


def outcome(work):
    try:
        return work()
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def mistakes(place, rank):
    """Each is made by the last rank alone."""
    wrong, other_prior = rank == 2, bkb.Prior(kernels.matern(2.5, 0.31), 0.1)
    opt = optimizer(place)
    values = measure(opt.ask().X)

    def broken(rows):
        raise OSError("the robot is off")

    def tell_without_memory():
        with mock.patch.object(Posterior, "mean", side_effect=MemoryError("out of memory")):
            opt.tell(values)

    old = {**opt.state_dict(), "version": 3}
    cases = {
        "NaN": lambda: select(place, X * (torch.nan if wrong else 1)),
        "columns": lambda: select(place, X[:, : 1 if wrong else 2]),
        "dtype": lambda: select(place, X.astype("float32" if wrong else "float64")),
        "q": lambda: select(place, q=5 + wrong),
        "bad q": lambda: select(place, q=0 if wrong else 5),
        "kernel": lambda: select(place, prior=other_prior if wrong else scenarios.PRIOR),
        "no rows": lambda: select(place, X[:0]),
        "beta": lambda: optimizer(place, beta=2 + wrong),
        "call": opt.recommend if wrong else opt.ask,
        "load": lambda: opt.load_state_dict(opt.state_dict()) if wrong else opt.ask(),
        "new search": lambda: optimizer(place) if wrong else opt.ask(),
        "bad size": lambda: opt.ask(0 if wrong else None),
        "within tell": tell_without_memory if wrong else lambda: opt.tell(values),
        "no f": lambda: opt.run(None),
        "results": lambda: opt.tell(values + wrong),
        "too few results": lambda: opt.tell(values[wrong:]),
        "no results": lambda: opt.tell(None),
        "f": lambda: opt.run(broken),
        "state": lambda: opt.load_state_dict(
            {**old, "version": 4, "open_picks": None} if wrong else opt.state_dict()
        ),
        "plot": lambda: Inspection(opt),
        "old state": lambda: opt.load_state_dict(old),
        "other candidates": lambda: optimizer(place, X[::-1]).load_state_dict(opt.state_dict()),
    }
    errors = {name: outcome(case) for name, case in cases.items()}
    return errors, finish(opt, place)


def calls_of_run(place):
    calls = []
    best = optimizer(place).run(lambda rows: calls.append(len(rows)) or measure(rows))
    assert optimizer(place).run(measure if place.is_first else None).index == best.index
    return calls, best.index


def half_done(place):
    opt = optimizer(place)
    opt.tell(measure(opt.ask().X))
    opt.ask()
    return opt


def resumed(place, state):
    opt = optimizer(place)
    opt.load_state_dict(state)
    return finish(opt, place)


def main(folder, rank):
    store = dist.FileStore(str(folder / "store"), 3)
    dist.init_process_group("gloo", store=store, rank=rank, world_size=3)
    places, seen = {name: join(rank, *layout) for name, layout in LAYOUTS.items()}, {}
    for layout, place in places.items():
        for name, use in (scenarios.SELECTIONS | scenarios.RUNS).items() if place else ():
            seen[layout, name] = use(place)
    three = places["three"]
    seen["mistakes"], seen["after mistakes"] = mistakes(three, rank)
    seen["run"] = calls_of_run(three)
    seen["from one process"] = resumed(three, half_done(Place()).state_dict())

    dist.barrier()
    impatient = join(rank, *LAYOUTS["three"], timeout=TIMEOUT)
    if rank == 2:
        time.sleep(2 * TIMEOUT)
    else:
        seen["silence"] = outcome(lambda: select(impatient))

    survivors = join(rank, [0, 1], [0, 0.5, 1])
    opt = half_done(three)
    if survivors:
        seen["death"] = outcome(lambda: opt.tell(torch.zeros(30)))
        seen["state"] = opt.state_dict()
        seen["on fewer ranks"] = resumed(survivors, seen["state"])
    torch.save(seen, folder / f"{rank}.pt")
    if survivors:
        dist.barrier(survivors.group)
    os._exit(0)  # With no goodbye, so that rank 2 dies while the others wait for it.


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
