"""Checks of plain arguments. Each returns the value in the type that the code expects."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any, TypeVar

_Checked = TypeVar("_Checked")


def check_number(name: str, value: Any) -> float:
    """A finite number, from a Python, NumPy or one-element torch value."""
    number = _as_float(name, value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be a finite number, not {number}.")
    return number


def check_positive(name: str, value: Any, remedy: str = "") -> float:
    number = _as_float(name, value)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be finite and above 0, not {number:g}. {remedy}".strip())
    return number


def check_non_negative(name: str, value: Any) -> float:
    number = check_number(name, value)
    if number < 0:
        raise ValueError(f"{name} must be 0 or more, not {number:g}.")
    return number


def check_up_to_infinity(name: str, value: Any, least: float = 0) -> float:
    number = _as_float(name, value)
    if not number >= least:
        raise ValueError(f"{name} must be {least:g} or more, not {number:g}.")
    return number


def check_fraction(name: str, value: Any) -> float:
    number = check_number(name, value)
    if not 0 < number < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {number:g}.")
    return number


def check_integer(name: str, value: Any) -> int:
    if not isinstance(value, bool):
        try:
            return operator.index(value)
        except TypeError:
            pass
    raise TypeError(f"{name} must be an integer, not {value!r}.")


def check_count(name: str, value: Any) -> int:
    count = check_integer(name, value)
    if count < 1:
        raise ValueError(f"{name} must be at least 1, not {count}.")
    return count


def check_rounds(budget: Any, rounds: Any) -> tuple[int, int]:
    budget, rounds = check_count("budget", budget), check_count("rounds", rounds)
    if rounds > budget:
        raise ValueError(
            f"A budget of {budget} cannot fill {rounds} rounds. Use at most {budget} rounds."
        )
    return budget, rounds


def check_each(
    name: str, values: Any, check: Callable[[str, Any], _Checked]
) -> tuple[_Checked, ...]:
    """One value or a sequence of them, as a tuple."""
    values = values.tolist() if hasattr(values, "tolist") else values
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        return (check(name, values),)
    return tuple(check(f"{name}[{i}]", value) for i, value in enumerate(values))


def check_batch_sizes(batch_sizes: Any) -> tuple[int, ...]:
    if isinstance(batch_sizes, Mapping | Set):
        raise TypeError(f"batch_sizes must be in order, so pass a list and not {batch_sizes!r}.")
    try:
        sizes = tuple(batch_sizes)
    except TypeError:
        raise TypeError(
            f"batch_sizes must be a sequence of sizes, not {batch_sizes!r}. "
            "To divide a budget, use a schedule such as bkbtorch.schedules.growing(budget)."
        ) from None
    if not sizes:
        raise ValueError("batch_sizes is empty. Give the size of at least one batch.")
    return tuple(check_count(f"batch_sizes[{i}]", size) for i, size in enumerate(sizes))


def check_flag(name: str, value: Any) -> bool:
    # "False" and None would otherwise be taken silently for one choice or the other.
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def check_optional_flag(name: str, value: Any) -> bool | None:
    return None if value is None else check_flag(name, value)


def _as_float(name: str, value: Any) -> float:
    if not isinstance(value, str | bytes | bool):
        try:
            return float(value.item() if hasattr(value, "item") else value)
        except (TypeError, ValueError, RuntimeError):
            pass
    raise TypeError(f"{name} must be a single number, not {value!r}.")
