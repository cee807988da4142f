"""Exact greedy picks of the highest posterior variance, a block at a time.

Stale variances are upper bounds, so only the highest need refreshing to find a shortlist of
leaders. Picks made within the shortlist are global maxima while they beat the best bound outside
it. They then join the factor as one block, and a new shortlist is drawn.
"""

import math

import torch
from torch import Tensor

from bkbtorch._engine.shortlist import pick_from_shortlist
from bkbtorch._engine.ties import tie_weights
from bkbtorch._gp.posterior import Posterior, tally
from bkbtorch._gp.variances import LazyVariances
from bkbtorch._progress import progress_bar

_SHORTLIST_SIZE = 512
_LARGEST_WHOLE_SET = 4096
_DRAWS_BEFORE_WHOLE_SET = 24
_PICKS_PER_BLOCK = 8192


def pick_max_variance(
    posterior: Posterior, indices: Tensor, q: int, *, repeats: bool, seed: int
) -> Tensor:
    """q greedy picks among the candidates `indices`, in order, on the CPU.

    Starts from `posterior`, and uses it up.
    """
    domain = posterior.domain
    variances = LazyVariances(posterior, indices)
    weights = tie_weights(indices, seed)
    scores = variances.bound * weights
    blocks: list[Tensor] = []
    left = q

    with progress_bar("picking", q, "pick") as advance:
        while left:
            size = _shortlist_size(len(indices), q, draws=len(blocks))
            slots, best, rival = _draw_shortlist(variances, weights, scores, size)
            if best <= domain.resolution:
                blocks.append(indices[_deal_evenly(weights, scores, left)].cpu())
                break
            positions = pick_from_shortlist(
                posterior.covariance(indices[slots]),
                weights[slots],
                domain.noise,
                rival=max(rival, domain.resolution),
                most=min(left, _PICKS_PER_BLOCK),
                repeats=repeats,
                lowest=-domain.rounding_limit,
            )
            picked = slots[torch.tensor(positions, device=slots.device)]
            if not repeats:
                scores[picked] = -math.inf
            block = indices[picked].cpu()
            blocks.append(block)
            left -= len(block)
            if left:
                posterior.add(*tally(block, torch.ones_like(block)))
                if posterior.merge_duplicates():
                    variances.restart()
            advance(len(block))
    return torch.cat(blocks)


def _shortlist_size(n: int, q: int, draws: int) -> int:
    """A small set is one shortlist if it will be picked over, or if shortlists run out fast.

    They do when many candidates lie within a length scale, as one pick then lowers them all.
    """
    is_crowded = q >= n or draws >= _DRAWS_BEFORE_WHOLE_SET
    return n if is_crowded and n <= _LARGEST_WHOLE_SET else _SHORTLIST_SIZE


def _draw_shortlist(
    variances: LazyVariances, weights: Tensor, scores: Tensor, size: int
) -> tuple[Tensor, float, float]:
    """Refresh the highest `scores` in place, until the top `size` are up to date.

    Returns those slots, their best score, and a bound on the score of every other slot.
    """
    waiting = (scores > -math.inf).nonzero()[:, 0]
    leaders = waiting[:0]
    step, rival = 2 * size, -math.inf
    while len(waiting):
        bounds = scores[waiting]
        highest = bounds.topk(min(step, len(waiting)), sorted=False).indices
        slots = waiting[highest]
        scores[slots] = variances.refresh(slots) * weights[slots]
        leaders = torch.cat([leaders, slots])
        if len(leaders) > size:
            top = scores[leaders].topk(size + 1)
            leaders, rival = leaders[top.indices], float(top.values[-1])
        bounds[highest] = -math.inf
        waiting = waiting[bounds > rival]
        step *= 2
    return leaders[:size].sort().values, float(scores[leaders].max()), rival


def _deal_evenly(weights: Tensor, scores: Tensor, count: int) -> Tensor:
    """Slots in the seeded order, over and over, for when no variance is left to rank them."""
    available = (scores > -math.inf).nonzero()[:, 0]
    order = available[weights[available].argsort(descending=True, stable=True)]
    return order[torch.arange(count, device=order.device) % len(order)]
