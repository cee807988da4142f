"""Exact greedy picks of the highest posterior variance, a block at a time.

A search draws a shortlist of the leading candidates, and bounds the variance of all the others.
Picks made within the shortlist are global maxima while they beat that bound. They then join the
Cholesky factor as one block, and a new shortlist is drawn.
"""

import torch
from torch import Tensor

from bkbtorch._engine.lazy_search import LazySearch
from bkbtorch._engine.stored_search import StoredSearch
from bkbtorch._engine.ties import tie_weights
from bkbtorch._gp.posterior import Posterior
from bkbtorch._memory import has_room
from bkbtorch._progress import progress_bar
from bkbtorch._shard import Shard

_LARGEST_STORED_FACTOR = 2**25
# V earns more room where each pick lowers most of the high variances, so laziness saves nothing:
# over the first picks, and among crowded candidates, which the first blocks show by being short.
_LARGEST_NEEDED_FACTOR = 2**27
_SHALLOW = 64
_TRIAL_BLOCKS, _FEWEST_PICKS_IN_TRIAL = 32, 48
_LARGEST_WHOLE_SET = 4096
# Up to here, the whole kernel matrix costs less than the calls that it saves.
_LARGEST_CHEAP_SET = 1024
_SHORTLIST_SIZE = 512


def pick_max_variance(
    posterior: Posterior,
    rows: Tensor,
    q: int,
    *,
    repeats: bool,
    seed: int,
    favour: Tensor | None = None,
) -> Tensor:
    """The indices of q greedy picks among every process's `rows`, in order, on the CPU.

    Starts from `posterior`, and uses it up. `favour` holds a factor of 1 or more on each row's
    variance.
    """
    shard = posterior.domain.shard
    weights = tie_weights(rows + shard.start, seed)
    if favour is not None:
        weights *= favour
    n = shard.count(len(rows))
    if n == 1:  # Long runs often end with one survivor and most of their budget.
        return _deal_evenly(shard, rows, weights, q)
    search = _choose_search(posterior, rows, weights, n, q, repeats)
    blocks: list[Tensor] = []
    left = q

    def on_offer() -> tuple[Tensor, Tensor]:
        if repeats or not blocks:
            return rows, weights
        free = torch.isin(rows, shard.rows_of(torch.cat(blocks)).to(rows.device), invert=True)
        return rows[free], weights[free]

    with progress_bar("picking", q, "pick") as advance:
        while left:
            is_crowded = len(blocks) == _TRIAL_BLOCKS and q - left < _FEWEST_PICKS_IN_TRIAL
            if is_crowded and isinstance(search, LazySearch) and _can_store(posterior, n, left):
                search = StoredSearch(posterior, *on_offer(), repeats=repeats, picks=left)
            block = search.next_block(left)
            if not len(block):
                block = _deal_evenly(shard, *on_offer(), left)
            blocks.append(block)
            left -= len(block)
            advance(len(block))
    return torch.cat(blocks)


def _choose_search(
    posterior: Posterior, rows: Tensor, weights: Tensor, n: int, q: int, repeats: bool
) -> LazySearch | StoredSearch:
    if n <= min(max(2 * q, min(16 * q, _LARGEST_CHEAP_SET)), _LARGEST_WHOLE_SET):
        # With the whole set as its shortlist, a pick costs the same however many came before.
        return LazySearch(posterior, rows, weights, repeats=repeats, size=n)
    height = len(posterior) + q
    if (n * height <= _LARGEST_STORED_FACTOR or height <= _SHALLOW) and _can_store(posterior, n, q):
        return StoredSearch(posterior, rows, weights, repeats=repeats, picks=q)
    return LazySearch(posterior, rows, weights, repeats=repeats, size=_SHORTLIST_SIZE)


def _can_store(posterior: Posterior, n: int, q: int) -> bool:
    domain, entries = posterior.domain, n * (len(posterior) + q)
    is_allowed = entries <= _LARGEST_NEEDED_FACTOR and domain.shard.is_alone
    return is_allowed and has_room(16 * entries, domain.device)


def _deal_evenly(shard: Shard, rows: Tensor, weights: Tensor, count: int) -> Tensor:
    """Indices in the seeded order, over and over, for when no variance is left to rank them."""
    order = shard.leaders(rows, weights, count).cpu()
    return order.repeat(-(-count // len(order)))[:count]
