"""Turning a column of any dtype into floats."""

import numbers
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Mask

# No number is typed with more characters, and matching more takes long.
LONGEST_NUMBER = 400
_NUMBER = re.compile(r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?)", re.IGNORECASE)
_BOUND = re.compile(r"p?\s*(?:[<>≤≥]=?\s*[\d.,]+|n\.?\s?s\.?)", re.IGNORECASE)
_FLAGS = {"true": 1.0, "yes": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "n": 0.0}
_SIGNS = dict.fromkeys(("+", "pos", "positive", "plus"), 1.0) | dict.fromkeys(
    ("-", "−", "–", "neg", "negative", "minus"), -1.0
)
_SPREAD_KINDS = dict.fromkeys(("sd", "std", "stdev", "standarddeviation"), 0.0) | dict.fromkeys(
    ("se", "sem", "stderr", "standarderror", "standarderrorofthemean"), 1.0
)

# Gives a cell's number, NaN for a missing one, or None for a cell that it cannot read.
Parser = Callable[[object], float | None]


def number(cell: object) -> float | None:
    """Read a number, or one typed as plain text. `1,234` is not read: it has two meanings."""
    if isinstance(cell, str):
        text = cell.strip().replace("−", "-")
        if text.casefold() in ("", "nan"):
            return np.nan
        return float(text) if len(text) <= LONGEST_NUMBER and _NUMBER.fullmatch(text) else None
    if isinstance(cell, bool | np.bool_ | np.timedelta64):
        return None
    if isinstance(cell, numbers.Real | Decimal):
        try:
            return float(cell)
        except OverflowError:
            return np.inf
    return np.nan if cell is None or cell is pd.NA or cell is pd.NaT else None


def is_bound(cell: object) -> bool:
    """Whether a cell is like `< 0.05` or `NS`."""
    return isinstance(cell, str) and _BOUND.fullmatch(cell.strip()) is not None


def p_value(cell: object) -> float | None:
    """Read a p-value. A bound is not one, and counts as missing."""
    return np.nan if is_bound(cell) else number(cell)


def flag(cell: object) -> float | None:
    """Read true or false as 1 or 0."""
    word = str(cell).strip().casefold()
    return _FLAGS[word] if word in _FLAGS else number(cell)


def sign(cell: object) -> float | None:
    """Read a direction as 1 or −1."""
    word = str(cell).strip().casefold()
    return _SIGNS[word] if word in _SIGNS else number(cell)


def spread_kind(cell: object) -> float | None:
    """Read "SD" as 0 and "SE" as 1."""
    if not isinstance(cell, str) or not cell.strip():
        value = number(cell)
        return value if value is not None and np.isnan(value) else None
    return _SPREAD_KINDS.get(re.sub(r"[\W_]", "", cell.casefold()))


def to_floats(column: "pd.Series[Any]", parse: Parser = number) -> tuple[Floats, Mask]:
    """Return the numbers, and the cells that could not be read, which are NaN."""
    if column.dtype.kind in "iuf" and parse is not spread_kind:
        if isinstance(column.dtype, np.dtype):
            return column.to_numpy(dtype=float), np.zeros(len(column), dtype=bool)
        return column.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(column), dtype=bool)
    parsed = [parse(cell) for cell in column.astype(object).tolist()]
    unread = np.array([value is None for value in parsed], dtype=bool)
    return np.array(parsed, dtype=float), unread
