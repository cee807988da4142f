"""Means and their standard errors, as cells of a table."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def mean_and_error(
    samples: ArrayLike, decimals: int = 0, sign: str = "", printed: float | None = None
) -> dict[str, Any]:
    """`printed` is the paper's value, to show in brackets."""
    values = np.asarray(samples, dtype=float)
    mean, error = float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values)))
    text = f"{mean:{sign},.{decimals}f} ± {error:,.{decimals}f}"
    if printed is None:
        return {"text": text, "mean": mean, "error": error}
    text += f" ({printed:{sign}.0f})"
    return {"text": text, "mean": mean, "error": error, "printed": printed}
