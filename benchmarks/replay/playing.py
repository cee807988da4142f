"""Every policy on every task, with each run kept in a file so that work can stop and resume."""

import json
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import product
from pathlib import Path

import torch
from tqdm import tqdm

from . import ours, peers, rules, tasks
from .peers import Run

SCHEDULES = {"3 × 48": (48,) * 3, "4 × 96": (96,) * 4}
POLICIES: dict[str, Callable[[tasks.Task, Sequence[int], int], Run]] = {
    "auto": ours.auto_bpe,
    "our-bucb": ours.bucb_on_our_model,
    "bucb": partial(peers.refitting, rules.gp_bucb),
    "mean": partial(peers.refitting, rules.top_mean),
    "thompson": partial(peers.refitting, rules.thompson),
    "nei": partial(peers.refitting, rules.noisy_improvement),
    "bpe": peers.papers_bpe,
    "random": peers.at_random,
}
SLOW_POLICY, SLOW_SEEDS = "nei", 3

# By task, schedule, policy and seed. None stands for a run that was too slow to finish.
Runs = dict[tuple[str, str, str, int], Run | None]
_KEYS = ("task", "schedule", "policy", "seed")


def _read(path: Path) -> Runs:
    runs: Runs = {}
    for line in path.read_text("utf-8").splitlines():
        entry = json.loads(line)
        key = tuple(entry.pop(name) for name in _KEYS)
        runs[key] = Run(torch.tensor(entry.pop("picks")), **entry) if entry else None
    return runs


def play_missing(path: Path | None, data: Path, policies: Iterable[str], seeds: int) -> Runs:
    runs = _read(path) if path and path.exists() else {}
    cases = list(product(range(seeds), tasks.LOADERS, SCHEDULES, policies))
    for seed, name, schedule, policy in tqdm(cases, unit="run", disable=None):
        key = (name, schedule, policy, seed)
        was_too_slow = runs.get((name, schedule, policy, 0), True) is None
        if key in runs or was_too_slow or (policy == SLOW_POLICY and seed >= SLOW_SEEDS):
            continue
        entry = dict(zip(_KEYS, key, strict=True))
        task = tasks.load(name, data)
        torch.manual_seed(seed)
        try:
            runs[key] = run = POLICIES[policy](task, SCHEDULES[schedule], seed)
            entry |= {**vars(run), "picks": run.picks.tolist()}
        except TimeoutError:
            runs[key] = None
        if path:
            with path.open("a", encoding="utf-8") as file:
                file.write(json.dumps(entry) + "\n")
    return runs
