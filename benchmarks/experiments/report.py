"""Markdown tables of means and their standard errors."""

import math

import numpy as np
from numpy.typing import ArrayLike


def start_table(title: str, *columns: str, text_columns: int = 1) -> None:
    print(f"\n{title}\n")
    print_row(*columns)
    print_row(*["---"] * text_columns, *["---:"] * (len(columns) - text_columns))


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def mean_and_error(samples: ArrayLike, decimals: int = 0, sign: str = "") -> str:
    values = np.asarray(samples, dtype=float)
    error = values.std(ddof=1) / math.sqrt(len(values))
    return f"{values.mean():{sign},.{decimals}f} ± {error:,.{decimals}f}"
