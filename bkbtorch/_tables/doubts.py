"""Notes on readings of a table that are allowed, but may not be what its user meant."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bkbtorch._tables.choosing import ROW_ID, count_distinct
from bkbtorch._tables.features import Feature
from bkbtorch._tables.options import Roles
from bkbtorch._tables.results import Results
from bkbtorch._tables.table import Column, fold, quoted

# A column that ranks this many results so closely may well be a result itself.
_LEAK_ROWS, _LEAK_CORRELATION = 20, 0.8
_BOOKKEEPING = re.compile(r"(round|iteration|plate|date|operator|entry)[\W_]*(no\.?|number|id)?")
_FEWEST_COUNTED = 8


def find_doubts(
    features: Sequence[Feature],
    left_out: dict[Column, str],
    roles: Roles,
    results: Results,
    candidates: int,
) -> Iterator[str]:
    rows, ids = len(results.values), [c.name for c, why in left_out.items() if why == ROW_ID]
    if ids and candidates < rows:
        yield (
            f"Without {quoted(ids)}, the {rows:,} rows are {candidates:,} candidates and their "
            "replicates. If those rows are different things, name it in --categorical."
        )
    for feature in features:
        name = feature.column.name
        if pair := _near_copies(feature):
            yield f'In "{name}", {quoted(pair)} are two levels. If they are one, mend them.'
        if len(features) == 1 or roles.is_chosen(feature.column):
            continue
        if _BOOKKEEPING.fullmatch(fold(name)) or _counts_up(feature):
            yield f'"{name}" is a feature. If it only keeps track of the rows, --ignore it.'
        elif _follows(feature, results):
            yield f'"{name}" follows the target closely. If it is a result, --ignore it.'
    yield from _missing_conditions([feature.column for feature in features], roles)


def _near_copies(feature: Feature) -> list[str]:
    """Two levels that differ only in case, spacing or a full stop, as two molecules' SMILES may."""
    seen: dict[str, str] = {}
    for label in feature.column.labels if feature.kind == "category" else ():
        if (earlier := seen.setdefault(fold(label).rstrip("."), label)) != label:
            return [earlier, label]
    return []


def _counts_up(feature: Feature) -> bool:
    values, rows = feature.values, len(feature.column.codes)
    if values is None or feature.kind != "number" or not len(values) == rows >= _FEWEST_COUNTED:
        return False
    return bool((np.diff(values[:, 0]) == 1).all())


def _follows(feature: Feature, results: Results) -> bool:
    measured = ~np.isnan(results.values)
    if feature.values is None or feature.kind == "sequence" or measured.sum() < _LEAK_ROWS:
        return False
    pair = {"x": feature.values[feature.column.codes[measured], 0], "y": results.values[measured]}
    return bool(abs(pd.DataFrame(pair).rank().corr().to_numpy()[0, 1]) >= _LEAK_CORRELATION)


def _missing_conditions(columns: Sequence[Column], roles: Roles) -> Iterator[str]:
    if free := [column for column in columns if roles.has(column, "uncontrolled")]:
        chosen = [column for column in columns if column not in free]
        every, settings, conditions = map(count_distinct, (columns, chosen, free))
        if every < settings * conditions:
            yield (
                f"Only {every:,} of the {settings:,} x {conditions:,} pairs of a setting and an "
                "uncontrolled condition are rows. A setting may win by lacking a hard condition."
            )
