"""What a user may say about a table, where a guess would be wrong."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypedDict

from bkbtorch._tables.table import Column, Table

Names = str | Iterable[str]

_ROLES = ("features", "ignore", "categorical", "sequence", "log", "linear", "uncontrolled")
_TYPES = ("categorical", "sequence", "log", "linear")


class TableOptions(TypedDict, total=False):
    features: Names | None
    ignore: Names | None
    categorical: Names | None
    sequence: Names | None
    log: Names | None
    linear: Names | None
    uncontrolled: Names | None
    sheet: str | None
    encoding: str | None
    decimal: str | None


def check_options(options: TableOptions) -> None:
    for option in options.keys() - TableOptions.__optional_keys__:
        known = ", ".join(TableOptions.__annotations__)
        raise TypeError(f"There is no option {option!r}. The options for a table are {known}.")


@dataclass(frozen=True)
class Roles:
    """The columns that each option names."""

    named: dict[str, list[Column]]

    @classmethod
    def of(cls, table: Table, target: Column | None, options: TableOptions) -> "Roles":
        roles = cls({role: _columns(table, options.get(role)) for role in _ROLES})
        for column in table.columns:
            named = [role for role in _ROLES if roles.has(column, role)]
            if named and column is target:
                raise ValueError(f'"{column.name}" is the target. Take it out of --{named[0]}.')
            for pair in itertools.combinations(named, 2):
                if "ignore" in pair or set(pair) <= set(_TYPES):
                    raise ValueError(
                        f'"{column.name}" is in both --{pair[0]} and --{pair[1]}. Keep it in one.'
                    )
        return roles

    def has(self, column: Column, role: str) -> bool:
        return column in self.named[role]

    def is_chosen(self, column: Column) -> bool:
        """Whether the user has made it a feature."""
        return any(self.has(column, role) for role in _ROLES if role != "ignore")

    def type_of(self, column: Column) -> str | None:
        return next((role for role in _TYPES if self.has(column, role)), None)


def _columns(table: Table, names: Any) -> list[Column]:
    if names is None:
        return []
    is_one = isinstance(names, str) or not isinstance(names, Iterable)
    return [table.require(str(name)) for name in ([names] if is_one else names)]
