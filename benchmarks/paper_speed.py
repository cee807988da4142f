"""Time the paper's experiment, with 2,500 grid points and T = 1000, beside the textbook loop."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import selection
import torch
from experiments import setting
from measuring import Prepare, Stopwatch, Work, measure_pair
from reporting import Report, argument_parser, count, timing_cells
from textbook import Textbook
from torch import Tensor

import bkbtorch as bkb
from bkbtorch.problems import Problem

NUS = (math.inf, 2.5)
SIZES = bkb.schedules.growing(setting.BUDGET)


def library_run(
    problem: Problem, prior: bkb.Prior, sizes: Sequence[int], watch: Stopwatch
) -> list[Tensor]:
    """The active set that each round starts from."""
    with watch.timing("constructor"):
        optimizer = bkb.BPE(problem.X, prior, sizes, beta=setting.BETA, progress=False)
    active_sets = []
    while not optimizer.done:
        active_sets.append(optimizer.active)
        with watch.timing("ask"):
            batch = optimizer.ask()
        values = problem.observe(batch.indices)
        with watch.timing("tell"):
            optimizer.tell(values)
    return active_sets


def textbook_run(
    problem: Problem,
    textbook: Textbook,
    rounds: Sequence[tuple[Tensor, int]],
    watch: Stopwatch,
) -> list[Tensor]:
    """Each round's survivors. The active sets are given, as ties would make two runs diverge."""
    survivors = []
    for active, size in rounds:
        with watch.timing("ask"):
            # Like the library, it does not search among one survivor.
            batch = textbook.select(problem.X[active], size) if len(active) > 1 else None
            picks = active[batch.picks] if batch else active.repeat(size)
        values = problem.observe(picks)
        with watch.timing("tell"):
            survivors.append(active[batch.survivors(values, setting.BETA)] if batch else active)
    return survivors


def whole_run(
    nu: float,
    seed: int,
    values: list[float],
    active_sets: list[list[int]] | None,
    device: torch.device,
) -> Work:
    """The library's run or, given the active sets of that, the textbook's."""
    X, prior, truth = (
        setting.GRID.to(device),
        setting.prior(nu),
        torch.tensor(values, dtype=torch.float64),
    )
    play: Callable[..., object] = partial(library_run, prior=prior, sizes=SIZES)
    if active_sets is not None:
        sets = [torch.tensor(active, device=device) for active in active_sets]
        rounds = list(zip(sets, SIZES, strict=True))
        play = partial(textbook_run, textbook=Textbook(prior), rounds=rounds)

    def work() -> Stopwatch:
        watch = Stopwatch(device)
        play(Problem(X, truth, setting.NOISE_STD, seed=seed), watch=watch)
        return watch

    return work


def selection_alone(method: str, nu: float, device: torch.device) -> Work:
    return selection.METHODS[method](setting.GRID.to(device), setting.prior(nu), setting.BUDGET)


def compare(report: Report, title: str, case: dict[str, str], **methods: Prepare) -> None:
    ours, theirs = methods.values()
    pair = measure_pair(ours, theirs, report.device)
    for method, taken in zip(methods, pair, strict=True):
        report.add(title, {**case, "Method": method, **timing_cells(taken, pair[0])})


def compare_whole_runs(report: Report, nu: float, seed: int) -> None:
    # Drawn here, as factoring the whole kernel matrix would set the measured process's peak.
    values, device = setting.drawn_function(nu, seed).values, report.device
    problem = Problem(setting.GRID.to(device), values, setting.NOISE_STD, seed=seed)
    active_sets = library_run(problem, setting.prior(nu), SIZES, Stopwatch(device))
    case = {
        "Kernel": setting.kernel_name(nu),
        "Function": f"draw {seed}",
        "Active": " → ".join(str(len(active)) for active in active_sets),
    }
    prepare = partial(whole_run, nu, seed, values.tolist())
    compare(
        report,
        f"Whole runs of the paper's experiment, in batches of {', '.join(map(str, SIZES))}",
        case,
        BPE=partial(prepare, None),
        textbook=partial(prepare, [active.tolist() for active in active_sets]),
    )


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--functions", type=count, default=3, help="draws a kernel (default: 3)")
    options = parser.parse_args()
    report = Report(options)
    for nu in NUS:
        for seed in range(options.functions):
            compare_whole_runs(report, nu, seed)
    for nu in NUS:
        compare(
            report,
            f"Selection alone: {setting.BUDGET} picks on the paper's whole grid",
            {"Kernel": setting.kernel_name(nu)},
            engine=partial(selection_alone, "engine", nu),
            textbook=partial(selection_alone, "textbook", nu),
        )


if __name__ == "__main__":
    main()
