"""All that changes during a run, and its stored form (see docs/saving.md)."""

import copy
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from bkbtorch._gp.domain import Domain
from bkbtorch._optimizers.records import Round

FORMAT_VERSION = 1
_ANCHORS = 16
# Parameters that pass through float32 differ in their last bits between machines.
_KERNEL_TOLERANCE = 1e-5
_ROWS_PER_DIGEST = 2**16


@dataclass(frozen=True, eq=False)
class State:
    """Replaced whole and never edited, so that an error or interrupt leaves nothing half done.

    Attributes:
        active: Sorted indices of the survivors, on the working device.
        rounds: The finished rounds, on the CPU.
        open_picks: The batch that awaits results, on the CPU.
    """

    active: Tensor
    rounds: tuple[Round, ...] = ()
    open_picks: Tensor | None = None

    @property
    def spent(self) -> int:
        return sum(len(finished.indices) for finished in self.rounds)


def readings(rounds: Sequence[Round]) -> tuple[Tensor, Tensor]:
    """The picks and results of some rounds, end to end."""
    nothing = torch.empty(0, dtype=torch.int64, device="cpu")
    return (
        torch.cat([nothing, *(finished.indices for finished in rounds)]),
        torch.cat([nothing.double(), *(finished.values for finished in rounds)]),
    )


def digest_candidates(X: Tensor) -> str:
    digest = hashlib.sha256(str(tuple(X.shape)).encode())
    for rows in X.split(_ROWS_PER_DIGEST):
        digest.update(rows.cpu().double().numpy().astype("<f8", order="C").tobytes())
    return digest.hexdigest()


def sample_kernel(domain: Domain) -> Tensor:
    """Figures that tell kernels apart on this domain, whatever GPyTorch calls their parameters."""
    anchors = torch.arange(_ANCHORS, device=domain.device) * (len(domain) - 1) // (_ANCHORS - 1)
    totals = domain.points.new_zeros(_ANCHORS)
    for tile in domain.tiles(len(domain), _ANCHORS):
        cross = domain.covariance.between(domain.points[tile], domain.points[anchors])
        totals += cross.square_().sum(dim=0)
    return torch.cat([totals.sqrt(), domain.prior_variance[anchors]]).cpu()


def store(state: State, settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "version": FORMAT_VERSION,
        "settings": copy.deepcopy(dict(settings)),
        "active": state.active.to("cpu", copy=True),
        "rounds": [
            {"indices": r.indices.clone(), "values": r.values.clone(), "survivors": r.survivors}
            for r in state.rounds
        ],
        "open_picks": None if state.open_picks is None else state.open_picks.clone(),
    }


def restore(
    stored: Mapping[str, Any], settings: Mapping[str, Any], n: int, device: torch.device
) -> State:
    """The state in `stored`, if it is whole and was made under the same settings."""
    if not isinstance(stored, Mapping) or "version" not in stored:
        raise ValueError(
            "This is not a bkbtorch state, as it has no version. Pass what state_dict() returned."
        )
    if stored["version"] != FORMAT_VERSION:
        raise ValueError(
            f"The state has format version {stored['version']}, and this bkbtorch reads version "
            f"{FORMAT_VERSION}. Upgrade bkbtorch to open it."
        )
    try:
        differences = _differences(stored["settings"], settings)
        if not differences:
            return _read(stored, n, device, budget=sum(settings["batch_sizes"]))
    except (AttributeError, KeyError, RuntimeError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(f"The state is damaged: {cause}. Load another copy.") from error
    raise ValueError(
        f"The state was saved with different {'; '.join(differences)}. "
        "Make the optimizer with the same arguments as the one that saved it."
    )


def _differences(stored: Mapping[str, Any], settings: Mapping[str, Any]) -> list[str]:
    if stored["candidates"] != settings["candidates"]:
        return ["candidates (the rows of X and their order must match)"]
    if stored["optimizer"] != settings["optimizer"]:
        return [f"optimizer ({stored['optimizer']} then, {settings['optimizer']} now)"]
    differences = []
    for name, now in settings.items():
        then = stored[name]
        if isinstance(now, Tensor):
            if not torch.allclose(then.cpu(), now, rtol=_KERNEL_TOLERANCE, atol=0):
                differences.append(name)
        elif then != now:
            differences.append(f"{name} ({then} then, {now} now)")
    return differences


def _read(stored: Mapping[str, Any], n: int, device: torch.device, budget: int) -> State:
    active = _read_indices("active", stored["active"], n)
    if (active.diff() <= 0).any():
        raise ValueError("its active set is not sorted")
    picks = stored["open_picks"]
    state = State(
        active.to(device),
        tuple(_read_round(entry, n) for entry in stored["rounds"]),
        None if picks is None else _read_indices("open batch", picks, n),
    )
    if len(active) != (state.rounds[-1].survivors if state.rounds else n):
        raise ValueError("its active set does not match its rounds")
    if state.spent + (0 if picks is None else len(picks)) > budget:
        raise ValueError("it has more picks than its budget")
    return state


def _read_round(entry: Mapping[str, Any], n: int) -> Round:
    indices = _read_indices("rounds", entry["indices"], n)
    values = entry["values"].to("cpu", torch.float64, copy=True)
    if values.shape != indices.shape or values.isinf().any():
        raise ValueError("a round's results do not fit its picks")
    return Round(indices, values, int(entry["survivors"]))


def _read_indices(name: str, indices: Tensor, n: int) -> Tensor:
    is_vector = indices.dtype == torch.int64 and indices.ndim == 1 and len(indices) > 0
    if not is_vector or indices.min() < 0 or indices.max() >= n:
        raise ValueError(f"the indices in its {name} are not rows of X")
    return indices.to("cpu", copy=True)
