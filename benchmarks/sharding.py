"""Time BPE on several ranks beside one process, and count what passes between the ranks."""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import cube
import torch
from measuring import clock
from reporting import Report, argument_parser, count
from torch import distributed as dist
from torch.multiprocessing.spawn import spawn

import bkbtorch as bkb

PICKS = 1000


def timed(work: Callable[[], object] | None, device: torch.device) -> tuple[float, object]:
    """The time until every rank is done, and this one's result. A rank without work rests."""
    dist.barrier()
    start = clock(device)
    result = work() if work else None
    dist.barrier()
    return clock(device) - start, result


@contextmanager
def counting() -> Iterator[Counter[str]]:
    """The collectives in the block, and the bytes of the results that they give this rank."""
    traffic: Counter[str] = Counter()

    def counted(collective: Callable[..., object], output: Any, *rest: Any, **options: Any) -> None:
        parts = output if isinstance(output, list) else [output]
        traffic.update(collectives=1, bytes=sum(part.nbytes for part in parts))
        collective(output, *rest, **options)

    with ExitStack() as stack:
        for name in ("all_gather", "all_reduce", "broadcast"):
            stack.enter_context(patch.object(dist, name, partial(counted, getattr(dist, name))))
        yield traffic


def compare_speeds(n: int, runs: int, device: torch.device) -> list[dict[str, Any]]:
    """The three take turns. The last is the best that this machine's cores could do."""
    rank, ranks = dist.get_rank(), dist.get_world_size()
    X = cube.points(n, 6, device)
    own = X.tensor_split(ranks)[rank]
    select = partial(bkb.select_max_variance, prior=cube.prior(), q=PICKS, progress=False)
    works = {
        "one process": partial(select, X) if rank == 0 else None,
        f"{ranks} ranks": partial(select, own, group=dist.group.WORLD),
        f"{ranks} unconnected processes, a part each": partial(select, own),
    }
    turns = [[timed(work, device) for work in works.values()] for _ in range(runs)]
    if rank == 0:
        torch.testing.assert_close(turns[0][1][1], turns[0][0][1], msg="The picks differ.")
    seconds = [median(taken for taken, _ in column) for column in zip(*turns, strict=True)]
    return [
        {"n": n, "Method": method, "Seconds": taken, "Speed-up": seconds[0] / taken, "Runs": runs}
        for method, taken in zip(works, seconds, strict=True)
    ]


def count_traffic(n: int, device: torch.device) -> dict[str, Any]:
    own = cube.points(n, 6, device).tensor_split(dist.get_world_size())[dist.get_rank()]
    optimizer = bkb.BPE(
        own, cube.prior(), [PICKS], beta=2.0, progress=False, group=dist.group.WORLD
    )
    with counting() as asking:
        batch = optimizer.ask()
    with counting() as telling:
        optimizer.tell((3 * batch.X).sin().sum(dim=1) - 4)
    cells: dict[str, Any] = {"n": n}
    for step, traffic in (("ask", asking), ("tell", telling)):
        cells[f"{step} collectives"] = traffic["collectives"]
        cells[f"{step} MB"] = traffic["bytes"] / 1e6
    return cells


def play_rank(rank: int, folder: str, options: argparse.Namespace) -> None:
    torch.set_num_threads(1)
    device, backend = options.device, "gloo"
    if device.type == "cuda":
        device, backend = torch.device("cuda", rank), "nccl"
        torch.cuda.set_device(device)
    meeting, wait = Path(folder, "store").as_uri(), timedelta(hours=1)
    dist.init_process_group(backend, meeting, wait, options.ranks, rank)
    report = Report(options) if rank == 0 else None
    for row in compare_speeds(options.size, options.runs, device):
        if report:
            report.add(f"Selection of {PICKS} picks, with one thread a process", row)
    for n in options.traffic_sizes:
        row = count_traffic(n, device)
        if report:
            report.add(f"What one of {options.ranks} ranks receives in a round", row)
    dist.destroy_process_group()


def main() -> None:
    parser = argument_parser(__doc__)
    add = parser.add_argument
    add("--ranks", type=count, default=2, help="on CUDA, one a GPU (default: 2)")
    add("--size", type=count, default=1_000_000, metavar="N", help="the candidates to time")
    add("--runs", type=count, default=3)
    add("--traffic-sizes", type=count, nargs="*", default=[10**5, 10**6, 10**7], metavar="N")
    options = parser.parse_args()
    if options.ranks < 2:
        parser.error("--ranks must be at least 2.")
    if options.device.type == "cuda" and options.ranks > torch.cuda.device_count():
        parser.error(f"{options.ranks} ranks need as many GPUs. Use --device cpu.")
    with TemporaryDirectory() as folder:
        spawn(play_rank, (folder, options), nprocs=options.ranks)


if __name__ == "__main__":
    main()
