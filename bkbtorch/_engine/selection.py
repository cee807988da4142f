"""Exact greedy picks of the highest posterior variance, a block at a time.

A search draws a shortlist of the leading candidates, and bounds the variance of all the others.
Picks made within the shortlist are global maxima while they beat that bound. They then join the
Cholesky factor as one block, and a new shortlist is drawn.
"""

import math

import torch
from torch import Tensor

from bkbtorch._engine.lazy_search import LazySearch
from bkbtorch._engine.shortlist import pick_from_shortlist
from bkbtorch._engine.stored_search import StoredSearch
from bkbtorch._engine.ties import tie_weights
from bkbtorch._gp.posterior import Posterior, tally
from bkbtorch._progress import progress_bar

_LARGEST_STORED_FACTOR = 2**25
_LARGEST_WHOLE_SET = 4096
_PICKS_PER_BLOCK = 8192


def pick_max_variance(
    posterior: Posterior,
    indices: Tensor,
    q: int,
    *,
    repeats: bool,
    seed: int,
    favour: Tensor | None = None,
) -> Tensor:
    """q greedy picks among the candidates `indices`, in order, on the CPU.

    Starts from `posterior`, and uses it up. A `slot` is a position in `indices`.
    `favour` holds a factor of 1 or more on each slot's variance.
    """
    if len(indices) == 1:  # Long runs often end with one survivor and most of their budget.
        return indices.cpu().repeat(q)
    domain = posterior.domain
    weights = tie_weights(indices, seed)
    if favour is not None:
        weights *= favour
    search = _choose_search(posterior, indices, weights, q)
    blocks: list[Tensor] = []
    left = q

    with progress_bar("picking", q, "pick") as advance:
        while left:
            slots, rival = search.draw_shortlist()
            if float(search.scores[slots].max()) <= domain.resolution:
                blocks.append(_deal_evenly(weights, search.scores, left))
                break
            positions = pick_from_shortlist(
                search.covariance(slots),
                weights[slots],
                domain.noise,
                rival=max(rival, domain.resolution),
                most=min(left, _PICKS_PER_BLOCK),
                repeats=repeats,
                lowest=-domain.rounding_limit,
            )
            block = slots[torch.tensor(positions, device=slots.device)]
            blocks.append(block)
            left -= len(block)
            if not repeats:
                search.scores[block] = -math.inf
            if left:
                search.add(*tally(block, torch.ones_like(block)))
            advance(len(block))
    return indices[torch.cat(blocks)].cpu()


def _choose_search(
    posterior: Posterior, indices: Tensor, weights: Tensor, q: int
) -> LazySearch | StoredSearch:
    n = len(indices)
    if n <= min(2 * q, _LARGEST_WHOLE_SET):
        # With the whole set as its shortlist, a pick costs the same however many came before.
        return LazySearch(posterior, indices, weights, shortlist_size=n)
    if n * (len(posterior) + q) <= _LARGEST_STORED_FACTOR:
        return StoredSearch(posterior, indices, weights, picks=q)
    return LazySearch(posterior, indices, weights)


def _deal_evenly(weights: Tensor, scores: Tensor, count: int) -> Tensor:
    """Slots in the seeded order, over and over, for when no variance is left to rank them."""
    available = (scores > -math.inf).nonzero()[:, 0]
    order = available[weights[available].argsort(descending=True, stable=True)]
    return order[torch.arange(count, device=order.device) % len(order)]
