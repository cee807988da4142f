"""The selection engine on its own, for users who run their own loop."""

from torch import Tensor

from bkbtorch._checks import check_count, check_flag, check_integer, check_optional_flag
from bkbtorch._engine.selection import pick_max_variance
from bkbtorch._gp.domain import Domain
from bkbtorch._gp.posterior import Posterior
from bkbtorch._gp.prior import Prior
from bkbtorch._memory import check_room
from bkbtorch._progress import showing_progress
from bkbtorch._tensors import Array, Device, as_candidates, resolve_device


def select_max_variance(
    X: Array,
    prior: Prior,
    q: int,
    *,
    repeats: bool = True,
    seed: int = 0,
    device: Device = None,
    progress: bool | None = None,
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

    Returns:
        (q,) row indices in the order picked, on X's device.
    """
    X = as_candidates(X)
    q = check_count("q", q)
    repeats = check_flag("repeats", repeats)
    seed = check_integer("seed", seed)
    progress = check_optional_flag("progress", progress)
    device = resolve_device(device, X)
    if not repeats and q > len(X):
        raise ValueError(
            f"Cannot pick q={q} different rows from {len(X)} candidates. "
            "Lower q, or pass repeats=True."
        )
    check_room(
        "The batch", "Use a smaller q.", picks=q, distinct=min(q, len(X)), columns=0, device=device
    )
    domain = Domain(X, prior, device)
    with showing_progress(progress):
        picks = pick_max_variance(
            Posterior(domain), domain.all_indices(), q, repeats=repeats, seed=seed
        )
    return picks.to(X.device)
