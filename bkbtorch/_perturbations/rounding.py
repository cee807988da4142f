"""How far to widen a radius, so that rounding loses no neighbour that lies on its edge."""

import torch
from torch import Tensor

from bkbtorch._float64 import where_float64_fits

# As shares of the radius. The least allows for a radius that has passed through float32.
_LEAST_SLACK = 2e-7
_MOST_SLACK = 1e-2


def ball_slack(X: Tensor, radii: Tensor) -> float:
    errors = [_difference_error(column) for column in X.T]
    return _limit(float((radii.new_tensor(errors) / radii).sum()))


def distance_slack(X: Tensor) -> float:
    """For a distance in unknown units. Only columns in regular steps put points on the edge."""
    slack = 0.0
    for column in where_float64_fits(X).T:
        if error := _difference_error(column):
            gaps = column.double().unique().diff()
            if len(gaps) and gaps.median() < 2 * gaps.min():
                slack += error / float(gaps.min())
    return _limit(slack)


def _limit(slack: float) -> float:
    return min(_LEAST_SLACK + slack, _MOST_SLACK)


def _difference_error(column: Tensor) -> float:
    """The most that rounding can have changed the difference of two of the values."""
    if not column.is_floating_point() or column.equal(column.round()):
        return 0.0
    # A float32 grid is no more exact for having been cast to float64.
    is_single = column.dtype == torch.float64 and column.equal(column.float().double())
    eps = torch.finfo(torch.float32 if is_single else column.dtype).eps
    return 2 * eps * float(column.abs().max())
