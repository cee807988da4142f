"""An order of promising rows, in which a near copy of an earlier row falls back."""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from bkbtorch._engine.ties import tie_weights
from bkbtorch._gp.posterior import Posterior

# The paper's experiments use the same width.
RANKING_SDS = math.sqrt(2)
_LEADERS = 1024
# On a fine grid all the leaders are neighbours, so some random rows compete too.
_OUTSIDERS = 512
_MOST_REORDERED = 512


def rank_rows(
    posterior: Posterior,
    rows: Tensor,
    count: int,
    seed: int,
    *,
    highest: Callable[[int], Tensor],
    score: Callable[[Tensor], Tensor],
) -> Tensor:
    """`count` of `rows`, each of the highest score given readings of those before it.

    A score holds `RANKING_SDS` standard deviations, and falls as they do.

    Args:
        highest: Gives that many slots of the highest scores, best first. A slot is a position in
            `rows`.
        score: Gives the scores of some slots.
    """
    leaders = highest(min(max(count, _LEADERS), len(rows)))
    outsiders = tie_weights(rows, seed).topk(min(_OUTSIDERS, len(rows))).indices
    pool = torch.cat([leaders[:_LEADERS], outsiders]).unique()
    covariance = posterior.covariance(rows[pool]).cpu()
    steps = min(count, len(pool), _MOST_REORDERED)
    first = pool[_in_turn(covariance, score(pool).cpu(), posterior.domain.noise, steps)]
    return rows[torch.cat([first, leaders[torch.isin(leaders, first, invert=True)]])[:count]]


def _in_turn(covariance: Tensor, scores: Tensor, noise: float, steps: int) -> list[int]:
    variance = covariance.diagonal().clamp(min=0)
    fixed_part = scores - RANKING_SDS * variance.sqrt()
    factor, order = covariance.new_empty((steps, len(scores))), []
    for step in range(steps):
        best = int(torch.add(fixed_part, variance.sqrt(), alpha=RANKING_SDS).argmax())
        column = covariance[best] - factor[:step, best] @ factor[:step]
        factor[step] = column / math.sqrt(variance[best] + noise)
        variance.sub_(factor[step].square()).clamp_(min=0)
        fixed_part[best] = -math.inf
        order.append(best)
    return order
