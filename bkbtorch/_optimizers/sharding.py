"""The arguments of a run that may be spread over ranks, compared between them."""

from typing import TYPE_CHECKING, TypeAlias

import torch
from torch import Tensor

from bkbtorch._gp.domain import Domain
from bkbtorch._gp.prior import Prior
from bkbtorch._group import GroupShard
from bkbtorch._optimizers.fingerprints import anchors
from bkbtorch._shard import Shard
from bkbtorch._tensors import Array, as_candidates, as_results

if TYPE_CHECKING:  # Some builds of torch lack it.
    from torch.distributed import ProcessGroup

Group: TypeAlias = "ProcessGroup | None"


def open_shard(X: Array, group: Group) -> tuple[Tensor, Shard]:
    """This process's candidates, and their place among those of the group."""
    if group is None or _count_ranks(group) == 1:
        rows = as_candidates(X)
        return rows, Shard(len(rows))
    shard = GroupShard(group)
    with shard.together():
        rows = as_candidates(X, may_have_no_rows=True)
        shard.check_same(call="a new search", columns=rows.shape[1], dtype=str(rows.dtype))
    shard.hold(len(rows))
    if not shard.total:
        raise ValueError("X is empty on every rank. Give at least one row to one of them.")
    return rows, shard


def open_domain(X: Tensor, prior: Prior, device: torch.device, shard: Shard) -> Domain:
    """The domain, once every rank's prior has given the same values on a few candidates."""
    if not shard.is_alone:
        rows = shard.take(X, anchors(shard))
        sample = Domain(rows, prior, device)
        parts = (sample.points, sample.between(sample.points, sample.points), sample.prior_mean)
        own = torch.cat([part.flatten() for part in parts])
        shard.check_same(noise_std=prior.noise_std, kernel_inputs=sample.covariance.width)
        first = shard.from_first(own)
        if not torch.allclose(own, first, rtol=1e-9, atol=sample.resolution):
            raise ValueError(
                "The prior differs from that of rank 0. Give every rank the same kernel and "
                "mean: fit them on one rank, and send them to the others."
            )
    return Domain(X, prior, device, shard)


def share_results(y: Array | None, q: int, shard: Shard) -> Tensor:
    """The first rank's results. Each other rank gives the same, or None."""
    own = None if y is None and not shard.is_first else as_results(y, q)
    blank = torch.empty(q, dtype=torch.float64, device="cpu")
    first = shard.from_first(blank if own is None else own)
    if own is not None and not torch.allclose(own, first, rtol=0, atol=0, equal_nan=True):
        raise ValueError(
            "y differs from that of rank 0. Give the whole batch's results on rank 0, and "
            "None on the other ranks."
        )
    return first


def _count_ranks(group: "ProcessGroup") -> int:
    if not torch.distributed.is_available() or not isinstance(
        group, torch.distributed.ProcessGroup
    ):
        raise TypeError(
            f"group must be a process group that this rank belongs to, not {group!r}. After "
            "init_process_group(), pass torch.distributed.group.WORLD."
        )
    return group.size()
