"""What a campaign stores."""

import math
import re
import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from bkbtorch._checks import check_batch_sizes, check_flag, check_integer

RUN_ID = "run_id"
# Consonants make no word, number or date that a spreadsheet would convert.
_TAG_LETTERS = "bcdfghjkmnpqrstvwxz"
_RUN_ID = re.compile(rf"([{_TAG_LETTERS}]{{5}})-r\d+-\d+")

State = Literal["pending", "measured", "failed", "skipped"]


@dataclass(frozen=True)
class Plan:
    """`AutoBPE`'s settings."""

    batch_sizes: Sequence[int]
    maximize: bool
    repeats: bool
    seed: int

    @classmethod
    def checked(cls, batch_sizes: Iterable[int], maximize: Any, repeats: Any, seed: Any) -> "Plan":
        flags = check_flag("maximize", maximize), check_flag("repeats", repeats)
        return cls(check_batch_sizes(batch_sizes), *flags, check_integer("seed", seed))

    def runs_left(self, candidates: int, runs: Sequence["Run"]) -> int:
        """Those not yet asked for."""
        left = sum(self.batch_sizes) - sum(run.round > 0 for run in runs)
        return left if self.repeats else min(left, candidates - len({r.candidate for r in runs}))


@dataclass(frozen=True)
class Run:
    """One reading, made or asked for. Round 0 holds the earlier results, and slots count from 1.

    Attributes:
        is_percent: Whether the result was written with a percent sign.
        corrected_from: The results that corrections have replaced, oldest first.
        cells: An earlier replicate's own row as JSON, since its id differs from the first's.
    """

    round: int
    slot: int
    candidate: int
    state: State = "pending"
    result: float | None = None
    is_percent: bool = False
    corrected_from: str = ""
    cells: str = ""

    @property
    def is_told(self) -> bool:
        return self.state in ("measured", "failed")

    @property
    def value(self) -> float:
        return math.nan if self.result is None else self.result

    @property
    def outcome(self) -> str:
        """As it would be typed."""
        return self.state if self.result is None else repr(self.result).removesuffix(".0")

    def id(self, tag: str) -> str:
        return f"{tag}-r{self.round}-{self.slot:03}"

    def told(self, value: float, is_percent: bool) -> "Run":
        """With a result, or failed if that is NaN."""
        if math.isnan(value):
            return replace(self, state="failed", result=None, is_percent=False)
        return replace(self, state="measured", result=float(value), is_percent=bool(is_percent))


def new_tag() -> str:
    """A campaign's part of its run ids. Copies of one table and seed must not share it."""
    return "".join(secrets.choice(_TAG_LETTERS) for _ in range(5))


def tag_of(run_id: str) -> str | None:
    match = _RUN_ID.fullmatch(run_id)
    return match[1] if match else None
