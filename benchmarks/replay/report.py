"""Markdown tables of the runs. Figures are means over seeds, with their standard errors."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from pathlib import Path
from statistics import fmean, geometric_mean, stdev

from . import tasks
from .peers import Run
from .playing import SCHEDULES, Runs
from .tasks import Task

LABELS = {
    "auto": "AutoBPE",
    "our-bucb": "GP-BUCB, our model",
    "bucb": "GP-BUCB",
    "mean": "Top mean",
    "thompson": "Thompson",
    "nei": "qLogNEI",
    "bpe": "Paper's BPE",
    "random": "Random",
}
RIVALS = ("bucb", "mean", "thompson")
CASES = list(product(tasks.LOADERS, SCHEDULES))
Metric = Callable[[Task, Run], float]
# By task and schedule, then by policy, then by seed.
Scores = dict[tuple[str, str], dict[str, dict[int, float]]]


def top_share(task: Task, run: Run) -> float:
    """Rows that tie with the last of the best 1% belong to it."""
    is_top = task.truth >= task.truth.topk(round(len(task.truth) / 100)).values[-1]
    return float(is_top[run.picks.unique()].sum() / is_top.sum())


METRICS: dict[str, Metric] = {
    "Share of the top 1% found": top_share,
    "True value of the best found": lambda task, run: float(task.truth[run.picks].max()),
    "True value of the recommendation": lambda task, run: float(task.truth[run.recommended]),
    "Cumulative regret": lambda task, run: float((task.truth.max() - task.truth[run.picks]).sum()),
    "Seconds a batch": lambda _, run: run.seconds,
}


def report(runs: Runs, data: Path) -> None:
    for title, metric in METRICS.items():
        scores = _score(runs, data, metric)
        rows = [[*case, *(summarise(scores[case][p].values()) for p in LABELS)] for case in CASES]
        print_table(title, ["Problem", "Batches", *LABELS.values()], rows)
        if metric is top_share and all(scores[c][p] for c in CASES for p in ("auto", *RIVALS)):
            _compare(scores)


def summarise(values: Iterable[float]) -> str:
    """To two digits of the standard error, or four of the mean if that is fewer."""
    if len(values := list(values)) < 2:
        return f"{values[0]:.3g}" if values else ""
    mean, error = fmean(values), stdev(values) / math.sqrt(len(values))
    scale = max(error, abs(mean) / 100, 0.01)
    places = max(0, 1 - math.floor(math.log10(scale)))
    return f"{mean:,.{places}f} ± {error:,.{places}f}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")


def _score(runs: Runs, data: Path, metric: Metric) -> Scores:
    scores: Scores = {case: {policy: {} for policy in LABELS} for case in CASES}
    for (name, schedule, policy, seed), run in runs.items():
        if run is not None:
            scores[name, schedule][policy][seed] = metric(tasks.load(name, data), run)
    return scores


def _compare(shares: Scores) -> None:
    def overall(policy: str, cases: Sequence[tuple[str, str]]) -> float:
        means = [fmean(shares[case][policy].values() or [0]) for case in cases]
        return geometric_mean(means) if all(means) else math.nan

    groups = {
        "All": CASES,
        **{schedule: [case for case in CASES if schedule in case] for schedule in SCHEDULES},
        "All but TFBind8": [case for case in CASES if "TFBind8" not in case],
    }
    shown, rows = ("auto", "our-bucb", *RIVALS), []
    for name, cases in groups.items():
        ratio = overall("auto", cases) / max(overall(rival, cases) for rival in RIVALS)
        rows.append([name, *(f"{overall(policy, cases):.3f}" for policy in shown), f"{ratio:.2f}"])
    header = ["Cases", *(LABELS[policy] for policy in shown), "AutoBPE ÷ best of the last three"]
    print_table("Geometric mean of the shares", header, rows)

    rows = []
    for case, by_policy in shares.items():
        rival = max(RIVALS, key=lambda policy: fmean(by_policy[policy].values()))
        mine, theirs = by_policy["auto"], by_policy[rival]
        leads = [mine[seed] - theirs[seed] for seed in mine.keys() & theirs.keys()]
        rows.append([*case, LABELS[rival], str(len(leads)), summarise(leads)])
    header = ["Problem", "Batches", "Best peer", "Seeds", "AutoBPE's lead"]
    print_table("Paired differences in share", header, rows)
