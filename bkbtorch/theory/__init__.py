"""The paper's analysis, as numbers that you can compute (see docs/paper.md).

T is the budget and B the number of rounds. A kernel is named by `dim`, the number of columns, and
`nu`, the Matérn smoothness. An infinite `nu` is the SE (RBF) kernel.
"""

from bkbtorch.theory._batch_counts import batch_count_bounds, valid_a
from bkbtorch.theory._information_gain import information_gain_bound
from bkbtorch.theory._lower_bounds import (
    bad_batches,
    lower_bound_rate,
    reference_batch_ends,
    regret_exponent,
)
from bkbtorch.theory._upper_bounds import RegretBound, beta, regret_bound

__all__ = [
    "RegretBound",
    "bad_batches",
    "batch_count_bounds",
    "beta",
    "information_gain_bound",
    "lower_bound_rate",
    "reference_batch_ends",
    "regret_bound",
    "regret_exponent",
    "valid_a",
]
