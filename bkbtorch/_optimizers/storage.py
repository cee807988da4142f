"""The stored form of a run (see docs/saving.md)."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from bkbtorch._optimizers.fingerprints import digest_candidates_before_version_4
from bkbtorch._optimizers.records import Round
from bkbtorch._optimizers.state import State
from bkbtorch._perturbations.neighbourhoods import Neighbourhoods
from bkbtorch._shard import Shard

FORMAT_VERSION = 4
# Parameters that pass through float32 differ in their last bits between machines.
_KERNEL_TOLERANCE = 1e-5


def store(state: State, settings: Mapping[str, Any], *, with_active: bool) -> dict[str, Any]:
    return {
        "version": FORMAT_VERSION,
        "settings": copy.deepcopy(dict(settings)),
        "active": state.active.to("cpu", copy=True) if with_active else None,
        "rounds": [_store_round(finished) for finished in state.rounds],
        "open_picks": None if state.open_picks is None else state.open_picks.clone(),
        "retained": None if state.retained is None else _store_retained(state.retained),
        "observed": None if state.observed is None else _store_results(*state.observed),
    }


def restore(
    stored: Mapping[str, Any],
    settings: Mapping[str, Any],
    X: Tensor,
    shard: Shard,
    device: torch.device,
) -> State:
    """The state in `stored`, if it is whole and was made under the same settings.

    If it was stored without its active set, the caller must find that from the rounds.
    """
    if not isinstance(stored, Mapping) or "version" not in stored:
        raise ValueError(
            "This is not a bkbtorch state, as it has no version. Pass what state_dict() returned."
        )
    if stored["version"] not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"The state has format version {stored['version']}, and this bkbtorch reads versions "
            f"1 to {FORMAT_VERSION}. Upgrade bkbtorch to open it."
        )
    if stored["version"] < 4:
        if not shard.is_alone:
            raise ValueError(
                f"A state of format version {stored['version']} cannot be checked against sharded "
                "candidates. Load it once without a group, and save it again."
            )
        settings = {**settings, "candidates": digest_candidates_before_version_4(X)}
    try:
        stored = _upgrade(stored)
        differences = _differences(stored["settings"], settings)
        if not differences:
            return _read(stored, shard, device, budget=sum(settings["batch_sizes"]))
    except (AttributeError, KeyError, RuntimeError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(f"The state is damaged: {cause}. Load another copy.") from error
    raise ValueError(
        f"The state was saved with different {'; '.join(differences)}. "
        "Make the optimizer with the same arguments as the one that saved it."
    )


def _store_results(indices: Tensor, values: Tensor) -> dict[str, Any]:
    return {"indices": indices.clone(), "values": values.clone()}


def _store_round(finished: Round) -> dict[str, Any]:
    return {
        **_store_results(finished.indices, finished.values),
        "centers": finished.centers.clone(),
        "survivors": finished.survivors,
    }


def _store_retained(retained: Neighbourhoods) -> dict[str, Tensor]:
    parts = {"set_of": retained.set_of, "sizes": retained.sizes, "members": retained.members}
    return {name: part.to("cpu", copy=True) for name, part in parts.items()}


def _upgrade(stored: Mapping[str, Any]) -> Mapping[str, Any]:
    if stored["version"] < 2:
        rounds = [{**entry, "centers": entry["indices"]} for entry in stored["rounds"]]
        stored = {**stored, "rounds": rounds, "retained": None}
    if stored["version"] < 3:
        stored = {**stored, "observed": None}
    return stored


def _differences(stored: Mapping[str, Any], settings: Mapping[str, Any]) -> list[str]:
    if stored["candidates"] != settings["candidates"]:
        return ["candidates (the rows of X and their order must match)"]
    if stored["optimizer"] != settings["optimizer"]:
        return [f"optimizer ({stored['optimizer']} then, {settings['optimizer']} now)"]
    differences = []
    for name, now in settings.items():
        then = stored[name]
        if isinstance(now, Tensor) != isinstance(then, Tensor):
            differences.append(name)
        elif isinstance(now, Tensor):
            if not torch.allclose(then.cpu(), now, rtol=_KERNEL_TOLERANCE, atol=0):
                differences.append(name)
        elif then != now:
            is_digest = name == "perturbation"
            differences.append(name if is_digest else f"{name} ({then} then, {now} now)")
    return differences


def _read(stored: Mapping[str, Any], shard: Shard, device: torch.device, budget: int) -> State:
    n, picks, observed = shard.total, stored["open_picks"], stored["observed"]
    state = State(
        torch.empty(0, dtype=torch.int64, device=device),
        tuple(_read_round(entry, n) for entry in stored["rounds"]),
        None if picks is None else _read_indices("open batch", picks, n),
        observed=None if observed is None else _read_results("observations", observed, n),
    )
    if state.spent + (0 if picks is None else len(picks)) > budget:
        raise ValueError("it has more picks than its budget")
    if stored["active"] is None and stored["settings"]["optimizer"] == "BPE":
        return state

    active, retained = _read_indices("active", stored["active"], n), stored["retained"]
    if (active.diff() <= 0).any():
        raise ValueError("its active set is not sorted")
    # Observed results change the survivors between rounds.
    if observed is None and len(active) != (state.rounds[-1].survivors if state.rounds else n):
        raise ValueError("its active set does not match its rounds")
    own = shard.rows_of(active)
    return replace(
        state,
        active=own.to(device),
        retained=None if retained is None else _read_retained(retained, active, n).to(device),
        elsewhere=len(active) - len(own),
    )


def _read_results(name: str, entry: Mapping[str, Any], n: int) -> tuple[Tensor, Tensor]:
    indices = _read_indices(name, entry["indices"], n)
    values = entry["values"].cpu().to(torch.float64, copy=True)
    if values.shape != indices.shape or values.isinf().any():
        raise ValueError(f"the results in its {name} do not fit its picks")
    return indices, values


def _read_round(entry: Mapping[str, Any], n: int) -> Round:
    indices, values = _read_results("rounds", entry, n)
    centers = _read_indices("rounds", entry["centers"], n)
    if centers.shape != indices.shape:
        raise ValueError("the centres in its rounds do not fit its picks")
    return Round(indices, values, int(entry["survivors"]), centers)


def _read_retained(entry: Mapping[str, Any], active: Tensor, n: int) -> Neighbourhoods:
    name = "retained perturbations"
    members = _read_indices(name, entry["members"].long(), n)
    set_of = _read_indices(name, entry["set_of"], n)
    sizes = entry["sizes"].to("cpu", torch.int64, copy=True)
    every_set = torch.arange(len(sizes), device="cpu")
    has_centers = set_of.shape == active.shape and set_of.unique().equal(every_set)
    if not has_centers or sizes.ndim != 1 or sizes.min() < 1 or sizes.sum() != len(members):
        raise ValueError(f"its {name} do not fit its active set")
    return Neighbourhoods(n, active, set_of, sizes, members.int())


def _read_indices(name: str, indices: Tensor, n: int) -> Tensor:
    is_vector = indices.dtype == torch.int64 and indices.ndim == 1 and len(indices) > 0
    if not is_vector or indices.min() < 0 or indices.max() >= n:
        raise ValueError(f"the indices in its {name} are not rows of X")
    return indices.to("cpu", copy=True)
