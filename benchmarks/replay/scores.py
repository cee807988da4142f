"""Tables of the runs. Figures are means over seeds, with their standard errors."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from pathlib import Path
from statistics import fmean, geometric_mean, stdev
from typing import Any

from reporting import Report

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


def tabulate(report: Report, runs: Runs, data: Path) -> None:
    failures = {key[:3]: run for key, run in runs.items() if isinstance(run, str)}
    for title, metric in METRICS.items():
        scores = _score(runs, data, metric)
        for name, schedule in CASES:
            cells = {
                label: failures.get((name, schedule, policy))
                or summarise(scores[name, schedule][policy].values())
                for policy, label in LABELS.items()
            }
            report.add(title, {"Problem": name, "Batches": schedule, **cells})
        if metric is top_share and all(scores[c][p] for c in CASES for p in ("auto", *RIVALS)):
            _compare(report, scores)


def summarise(values: Iterable[float]) -> dict[str, Any] | float | None:
    """To two digits of the standard error, or four of the mean if that is fewer."""
    if len(values := list(values)) < 2:
        return values[0] if values else None
    mean, error = fmean(values), stdev(values) / math.sqrt(len(values))
    scale = max(error, abs(mean) / 100, 0.01)
    places = max(0, 1 - math.floor(math.log10(scale)))
    return {"text": f"{mean:,.{places}f} ± {error:,.{places}f}", "mean": mean, "error": error}


def _score(runs: Runs, data: Path, metric: Metric) -> Scores:
    scores: Scores = {case: {policy: {} for policy in LABELS} for case in CASES}
    for (name, schedule, policy, seed), run in runs.items():
        if isinstance(run, Run):
            scores[name, schedule][policy][seed] = metric(tasks.load(name, data), run)
    return scores


def _compare(report: Report, shares: Scores) -> None:
    def overall(policy: str, cases: Sequence[tuple[str, str]]) -> float | None:
        means = [fmean(shares[case][policy].values() or [0]) for case in cases]
        return geometric_mean(means) if all(means) else None

    groups = {
        "All": CASES,
        **{schedule: [case for case in CASES if schedule in case] for schedule in SCHEDULES},
        "All but TFBind8": [case for case in CASES if "TFBind8" not in case],
    }
    for name, cases in groups.items():
        means = {policy: overall(policy, cases) for policy in ("auto", "our-bucb", *RIVALS)}
        ours, best = means["auto"], max(means[rival] or 0 for rival in RIVALS)
        cells = {
            "Cases": name,
            **{LABELS[policy]: mean for policy, mean in means.items()},
            "AutoBPE ÷ best of the last three": ours / best if ours and best else None,
        }
        report.add("Geometric mean of the shares", cells)

    for (name, schedule), by_policy in shares.items():
        rival = max(RIVALS, key=lambda policy: fmean(by_policy[policy].values()))
        mine, theirs = by_policy["auto"], by_policy[rival]
        leads = [mine[seed] - theirs[seed] for seed in mine.keys() & theirs.keys()]
        case = {"Problem": name, "Batches": schedule, "Best peer": LABELS[rival]}
        lead = {"Seeds": len(leads), "AutoBPE's lead": summarise(leads)}
        report.add("Paired differences in share", {**case, **lead})
