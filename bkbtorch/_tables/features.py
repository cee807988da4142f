"""A feature column as numbers, levels, a flag or a sequence."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bkbtorch._tables.limits import check_shape
from bkbtorch._tables.numbers import MISSING, Floats, NumberReader
from bkbtorch._tables.table import Column, Table, Texts, quoted

Kind = Literal["number", "log", "boolean", "category", "sequence"]

_ID_WORD = re.compile(r"(?i:(^|[\W_])(id|idx|uid|uuid)($|[\W_]))|[a-z]I[Dd]$")
_FLAGS = (("false", "true"), ("no", "yes"), ("off", "on"))
_ERROR_VALUE = re.compile(r"#(DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!)")
_NOT_WORDS = MISSING | {"inf", "-inf"}
_PADDED = re.compile(r"^0\d+$", re.MULTILINE)
_RESIDUES = re.compile(r"[ACDEFGHIKLMNPQRSTUVWY*-]+|[acgtu-]+")
# Words such as THF and DMF are made of these letters too, but they are short and few.
_LONG_SEQUENCE, _MANY_SEQUENCES = 6, 30
_DECADES = 2
_SHOWN_LEVELS, _SHOWN_LETTERS = 4, 16


@dataclass(frozen=True, eq=False)
class Feature:
    """`values` has a row for each label of the column: numbers, or a sequence's character codes.

    A category has none, as its levels are numbered together with those of other columns.
    """

    column: Column
    kind: Kind
    detail: str
    values: Floats | None = None


def read_feature(table: Table, column: Column, role: str | None, numbers: NumberReader) -> Feature:
    """`role` is the option that gives its type, if one does."""
    if role == "categorical" or (role is None and column.is_categorical):
        return _category(column)
    labels = column.labels
    if role != "sequence" and (role or _is_mostly_numbers(column, numbers)):
        return _number(table, column, role, numbers)
    # pandas reads the labels "None" and "NA" as missing values.
    if role or not table.is_frame:
        remedy = "Fill it in, or --ignore the column. With --categorical, blank is a level."
        table.refuse(column, column.is_blank, f"the cell is blank. {remedy}")
    is_error = np.array([bool(_ERROR_VALUE.fullmatch(label)) for label in labels])
    table.refuse(column, is_error, "{} is a spreadsheet's error. Mend the cell.")
    if role or is_sequence(labels):
        return _sequence(table, column)
    words = {label.casefold() for label in labels[:100]}
    for no, yes in _FLAGS:
        if words <= {no, yes} and len(labels) < 100:
            values = np.array([[label.casefold() == yes] for label in labels], dtype=np.float64)
            return Feature(column, "boolean", f"{no} or {yes}", values)
    if is_id_name(column.name) or len(labels) < len(column.codes):
        return _category(column)
    return Feature(column, "category", f"{_levels(labels)}; no level recurs, so little is learned")


def is_id_name(name: str) -> bool:
    return bool(_ID_WORD.search(name))


def is_sequence(labels: Texts) -> bool:
    """Whether these are DNA, RNA or peptides, nearly all of one length."""
    if len(labels) < 4 or not all(map(_RESIDUES.fullmatch, labels)):
        return False
    counts = np.bincount([len(label) for label in labels])
    length = int(counts.argmax())
    is_telling = length >= _LONG_SEQUENCE or (len(labels) >= _MANY_SEQUENCES and length > 2)
    return is_telling and bool(counts[length] >= 0.9 * len(labels))


def _is_mostly_numbers(column: Column, numbers: NumberReader) -> bool:
    """Gaps count for neither side, and codes such as 007 are labels."""
    is_number, counts = numbers.is_number(column), np.bincount(column.codes)
    text = np.flatnonzero(~is_number)
    words = [code for code in text if column.labels[code].casefold() not in _NOT_WORDS]
    is_coded = not numbers.marks(column) and _PADDED.search("\n".join(column.labels))
    return bool(counts[is_number].sum() > counts[words].sum() and not is_coded)


def _category(column: Column) -> Feature:
    return Feature(column, "category", _levels(column.labels))


def _levels(labels: Texts) -> str:
    shown = [
        label if len(label) <= _SHOWN_LETTERS else label[: _SHOWN_LETTERS - 3] + "..."
        for label in labels[:_SHOWN_LEVELS]
    ]
    return f"{len(labels):,} levels: {quoted(shown)}{', ...' * (len(labels) > len(shown))}"


def _number(table: Table, column: Column, role: str | None, numbers: NumberReader) -> Feature:
    remedy = "Mend the cell, or name the column in --ignore or --categorical."
    table.refuse(column, column.is_blank, f"the cell is blank, in a column of numbers. {remedy}")
    table.refuse(column, ~numbers.is_number(column), f"{{}} is not a finite number. {remedy}")
    values = numbers.values(column)
    if role is None and is_id_name(column.name) and not (values % 1).any():
        return _category(column)
    detail = f"{values.min():g} to {values.max():g}{' %' * bool(numbers.is_percent(column).any())}"
    if role == "log":
        table.refuse(column, values < 0, "{} has no logarithm. Take the column out of --log.")
    if values.any() and (role == "log" or (role is None and _spans_decades(values))):
        # A zero, such as a control without a dose, goes a step below the least value.
        offset = 0.0 if values.all() else values[values > 0].min()
        return Feature(column, "log", detail, np.log(values + offset)[:, None])
    return Feature(column, "number", detail, values[:, None])


def _spans_decades(values: Floats) -> bool:
    """Whether they do, and lie more evenly on a log scale. Even steps from near 0 do not."""
    positive = np.unique(values[values > 0])
    if values.min() < 0 or len(positive) < 3 or positive[-1] / 10**_DECADES < positive[0] * 0.999:
        return False

    def skew(scale: Floats) -> float:
        return float(abs(((scale - scale[0]) / (scale[-1] - scale[0])).mean() - 0.5))

    return skew(np.log(positive)) < skew(positive)


def _sequence(table: Table, column: Column) -> Feature:
    lengths = np.array([len(label) for label in column.labels])
    length = int(np.bincount(lengths).argmax())
    table.refuse(
        column,
        lengths != length,
        f"{{}} does not have {length} letters, as the other sequences do. "
        "Pad them to one length, or name the column in --categorical.",
    )
    check_shape(
        f'{table.place}, with a column for each letter of "{column.name}",', len(table), length
    )
    letters = column.labels.astype(f"U{length}").view(np.uint32).reshape(-1, length)
    alphabet = "".join(map(chr, np.flatnonzero(np.bincount(letters.ravel()))))
    return Feature(
        column, "sequence", f"{length} letters of {alphabet}", letters.astype(np.float64)
    )
