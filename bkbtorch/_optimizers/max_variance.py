"""The selection engine on its own, for users who run their own loop."""

from torch import Tensor

from bkbtorch._checks import check_count, check_flag, check_integer, check_optional_flag
from bkbtorch._engine.selection import pick_max_variance
from bkbtorch._gp.posterior import Posterior
from bkbtorch._gp.prior import Prior
from bkbtorch._memory import check_room
from bkbtorch._optimizers.sharding import Group, open_domain, open_shard
from bkbtorch._progress import showing_progress
from bkbtorch._tensors import Array, Device, resolve_device


def select_max_variance(
    X: Array,
    prior: Prior,
    q: int,
    *,
    repeats: bool = True,
    seed: int = 0,
    device: Device = None,
    progress: bool | None = None,
    group: Group = None,
) -> Tensor:
    """Pick q rows of X in turn, each of the highest posterior variance given those before it.

    Args:
        X: (n, d) candidates.
        prior: The kernel and the noise. Its mean plays no part.
        q: The number of picks.
        repeats: Whether a row may be picked more than once.
        seed: Decides between rows whose variances tie.
        device: Where to work: X's device by default, or "auto" for CUDA when present.
        progress: Whether to show a bar. By default, long work shows one in a terminal or notebook.
        group: A `torch.distributed` process group. Each of its ranks then calls this with its own
            rows as X, and all get the same picks. Indices count the rows of all ranks, in order.

    Returns:
        (q,) row indices in the order picked, on X's device.
    """
    X, shard = open_shard(X, group)
    with shard.together():
        q = check_count("q", q)
        repeats = check_flag("repeats", repeats)
        seed = check_integer("seed", seed)
        progress = check_optional_flag("progress", progress)
        device = resolve_device(device, X)
        if not repeats and q > shard.total:
            raise ValueError(
                f"Cannot pick q={q} different rows from {shard.total} candidates. "
                "Lower q, or pass repeats=True."
            )
        distinct, remedy = min(q, shard.total), "Use a smaller q."
        check_room("The batch", remedy, picks=q, distinct=distinct, columns=0, device=device)
        shard.check_same(call="select_max_variance", q=q, repeats=repeats, seed=seed)
        domain = open_domain(X, prior, device, shard)
        with showing_progress(progress if shard.is_first else False):
            picks = pick_max_variance(
                Posterior(domain), domain.all_indices(), q, repeats=repeats, seed=seed
            )
        return picks.to(X.device)
