"""Selecting rows by conditions such as `Included=Yes`, `Design=RCT,Cluster` and `Dose>5`."""

import csv
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdes._arrays import Mask
from pdes._cells import number, to_floats
from pdes._columns.outputs.record import recall, remember
from pdes._columns.rows.matching import rows_with
from pdes._columns.table import Columns
from pdes._columns.values import Column, blank
from pdes._files.numerals import readings
from pdes._problems import InputError, counted, listing

_COMPARISONS: dict[str, Callable[[Any, float], Any]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "≤": operator.le,
    "≥": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}
_SIGN = re.compile("|".join(_COMPARISONS))
_LISTED = 12


class Condition(NamedTuple):
    """A column's position, a sign such as `!=`, and the text after it."""

    at: int
    sign: str
    value: str


def condition(table: Columns, text: str, argument: str) -> Condition:
    """Read a condition. A header or a value may hold a sign too, so each sign is tried."""
    splits = [
        (text[:at].removesuffix(sign[:-1]), sign, text[at + 1 :])
        for at, character in enumerate(text)
        if character == "="
        for sign in ("=", "!=")
    ]
    # What is compared with is a number, so only the last sign can be meant.
    for found in list(_SIGN.finditer(text))[-1:]:
        splits.append((text[: found.start()], found[0], text[found.end() :]))
    for name, sign, value in splits:
        if table.positions(name):
            return Condition(table.position(name, argument), sign, value)
    if table.positions(text):
        raise InputError(
            f"{argument}: {text!r} is a column with no condition. Put one with < or > in quotes, "
            f"as in '{text}>5', or the shell takes it for a file."
        )
    raise InputError(
        f"{argument}: {text!r} is not COLUMN=VALUE, COLUMN!=VALUE, or a column with <, <=, > or >= "
        f"and a number. The columns are {listing(table.labels)}."
    )


def select(frame: pd.DataFrame, conditions: Sequence[str]) -> tuple[pd.DataFrame, str]:
    """Return the rows that meet the conditions, and a note. A column may have several values."""
    table = Columns(frame)
    kept, possible = np.ones((2, len(frame)), dtype=bool)
    # For each column, the rows of which a condition can say neither yes nor no.
    unknown: dict[int, Mask] = {}
    for (at, sign), values in _grouped(table, conditions).items():
        meets, undecided = _tested(table.at(at), sign, values)
        kept &= meets
        possible &= meets | undecided
        unknown[at] = undecided | unknown.get(at, False)
    told = [
        _on_undecided(table.at(at), rows & possible)
        for at, rows in unknown.items()
        if (rows & possible).any()
    ]
    if not kept.any():
        raise InputError(" ".join([f"No row meets all of {listing(conditions)}.", *told]))
    note = f"Kept {int(kept.sum()):,} of {counted(len(frame), 'row')}, where {listing(conditions)}."
    note = " ".join([note, *told])
    selected = frame[kept].copy()
    remember(selected, "reading", [*(recall(frame, "reading") or ()), note])
    return selected, note


def tests_of(
    frame: pd.DataFrame, conditions: Sequence[str]
) -> Iterator[tuple[Column, str, list[float], Mask]]:
    """Yield each column that conditions test, with the sign, any limits, and the rows that pass."""
    table = Columns(frame)
    for (at, sign), values in _grouped(table, conditions).items():
        column = table.at(at)
        limits = [float(number(value) or 0) for value in values] if sign in _COMPARISONS else []
        yield column, sign, limits, _tested(column, sign, values)[0]


def _grouped(table: Columns, conditions: Sequence[str]) -> dict[tuple[int, str], list[str]]:
    values: dict[tuple[int, str], list[str]] = {}
    for text in conditions:
        at, sign, value = condition(table, text, "--where")
        values.setdefault((at, sign), []).append(value)
    return values


def _tested(column: Column, sign: str, values: list[str]) -> tuple[Mask, Mask]:
    """Mark the rows that meet a column's conditions, and those left out for want of a value."""
    if sign in _COMPARISONS:
        numbers = to_floats(column)[0]
        if np.isnan(numbers).all():
            raise InputError(
                f"--where: column {column.name!r} has no numbers to compare with {sign}. It has "
                f"{listing(column.drop_duplicates(), _LISTED)}."
            )
        tests = [_COMPARISONS[sign](numbers, _limit(column, sign, value)) for value in values]
        return np.logical_and.reduce(tests), np.isnan(numbers)
    marked = rows_with(column, [item for value in values for item in _items(column, value)])
    if sign == "!=":
        return ~marked, np.zeros(len(column), dtype=bool)
    return marked, blank(column) & ~marked


def _limit(column: Column, sign: str, text: str) -> float:
    if (limit := number(text)) is None or np.isnan(limit):
        raise InputError(
            f"--where: {text.strip()!r}, after {column.name}{sign}, is not one number. Write it "
            "as in 1500 or 2.5."
        )
    # In single precision, a cell that reads 0.1 is above the double 0.1.
    single = getattr(column.dtype, "numpy_dtype", column.dtype) == np.float32
    return float(np.float32(limit)) if single and abs(limit) < 1e38 else limit


def _items(column: Column, text: str) -> list[str]:
    """Return the values in a list. A text that the column has is one value, commas and all."""

    def has(value: object) -> bool:
        return bool(rows_with(column, [value], required=False).any())

    if "," not in text or has(text):
        return [text]
    for value in readings(text.strip()):
        if value is not None and has(f"{value:.15g}"):
            raise InputError(
                f"--where: {text!r} could be a list, or the number {value:.15g} in column "
                f"{column.name!r}. Write {value:.15g}, or put a space after the comma of a list."
            )
    items = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    # After a stray comma, the blank rows would be taken too.
    return items if all(item.strip() for item in items) else [text]


def _on_undecided(column: Column, rows: Mask) -> str:
    empty = blank(column)
    parts = []
    for marked, cell in ((rows & empty, "is blank"), (rows & ~empty, "is not a number")):
        if marked.any():
            found = "" if cell == "is blank" else f" ({listing(column[marked].unique(), 5)})"
            parts.append(
                f"Left out {counted(int(marked.sum()), 'row')} where {column.name!r} {cell}"
                f"{found}: {listing(column.index[marked], _LISTED)}."
            )
    return " ".join(parts)
