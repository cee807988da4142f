"""Every policy on every task, with each run kept in a file so that work can stop and resume."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import torch
from measuring import OUT_OF_MEMORY, is_out_of_memory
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

# By task, schedule, policy and seed. Text says why a run did not finish.
Runs = dict[tuple[str, str, str, int], Run | str]
TOO_SLOW = "too slow"
_WARM_UP_SIZES = (16, 1)
_KEYS = ("task", "schedule", "policy", "seed")


def _read(path: Path, device: torch.device) -> Runs:
    """Those made on this kind of device, as the seconds of others would not compare."""
    runs: Runs = {}
    for line in path.read_text("utf-8").splitlines():
        entry = json.loads(line)
        key = tuple(entry.pop(name) for name in _KEYS)
        if entry.pop("device", "cpu") == device.type:
            failure = entry.pop("failure", TOO_SLOW)
            runs[key] = Run(torch.tensor(entry.pop("picks")), **entry) if entry else failure
    return runs


def _play(policy: str, task: tasks.Task, sizes: Sequence[int], seed: int) -> Run | str:
    torch.manual_seed(seed)
    try:
        run = POLICIES[policy](task, sizes, seed)
    except TimeoutError:
        return TOO_SLOW
    except (MemoryError, RuntimeError) as error:
        if not is_out_of_memory(error):
            raise
        return OUT_OF_MEMORY
    return replace(run, picks=run.picks.cpu())


def play_missing(
    path: Path | None, data: Path, policies: Iterable[str], seeds: int, device: torch.device
) -> Runs:
    runs = _read(path, device) if path and path.exists() else {}
    cases = list(product(range(seeds), tasks.LOADERS, SCHEDULES, policies))
    cold = set() if device.type == "cpu" else set(POLICIES)
    for seed, name, schedule, policy in tqdm(cases, unit="run", disable=None):
        key = (name, schedule, policy, seed)
        has_failed = isinstance(runs.get((name, schedule, policy, 0)), str)
        if key in runs or has_failed or (policy == SLOW_POLICY and seed >= SLOW_SEEDS):
            continue
        task = tasks.load(name, data, device)
        if policy in cold:
            _play(policy, task, _WARM_UP_SIZES, seed)
            cold.remove(policy)
        runs[key] = run = _play(policy, task, SCHEDULES[schedule], seed)
        if path:
            entry = dict(zip(_KEYS, key, strict=True), device=device.type)
            entry |= (
                {"failure": run}
                if isinstance(run, str)
                else {**vars(run), "picks": run.picks.tolist()}
            )
            with path.open("a", encoding="utf-8") as file:
                file.write(json.dumps(entry) + "\n")
    return runs
