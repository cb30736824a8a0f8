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
_INTERVAL_KIND = re.compile(r"(\d\d)?(?:ci|(?:confidence)?interval)(\d\d)?")
_DECIMAL = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
# A bare comma could be a decimal mark, so it separates only after a decimal point. A dash that
# follows a space and touches its number is that number's sign.
_TO = r"\s*to\s*|\s*;\s*|\s*,\s+|,(?=-)|\s+-\s+|-\s*|\s*[–—]\s*|\s+"
_LIMITS = re.compile(rf"({_DECIMAL})(?:{_TO})({_DECIMAL})|([+-]?\d*\.\d+),({_DECIMAL})")
_BRACKETED = re.compile(rf"({_DECIMAL})?\s*[(\[]\s*(?:95 ?% ?ci[:, ]*)?(.*?)\s*[)\]]")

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


def percentage(cell: object) -> float | None:
    """Read a percentage, with or without its sign."""
    return number(cell.strip().removesuffix("%") if isinstance(cell, str) else cell)


def flag(cell: object) -> float | None:
    """Read true or false as 1 or 0."""
    word = str(cell).strip().casefold()
    return _FLAGS[word] if word in _FLAGS else number(cell)


def sign(cell: object) -> float | None:
    """Read a direction as 1 or −1."""
    word = str(cell).strip().casefold()
    return _SIGNS[word] if word in _SIGNS else number(cell)


def spread_kind(cell: object) -> float | None:
    """Read "SD" as 0, "SE" as 1, and an interval as its level: "CI" is 0.95."""
    if not isinstance(cell, str) or not cell.strip():
        value = number(cell)
        return value if value is not None and np.isnan(value) else None
    word = re.sub(r"[\W_]", "", cell.casefold())
    if match := _INTERVAL_KIND.fullmatch(word):
        level = int(match[1] or match[2] or 95) / 100
        return level if level >= 0.5 else None
    return _SPREAD_KINDS.get(word)


def interval(cell: object) -> tuple[float, float, float] | None:
    """Read `1.1-2.0` or `1.5 (1.1 to 2.0)` as the estimate, which may be NaN, and its limits."""
    if not isinstance(cell, str) or len(cell) > LONGEST_NUMBER:
        return None
    text, centre = cell.strip().casefold().replace("−", "-"), np.nan
    if match := _BRACKETED.fullmatch(text):
        text, centre = match[2], float(match[1] or np.nan)
    # An en dash is a minus where no number comes just before it.
    text = re.sub(r"(?:^|(?<=[\s,;–-]))–(?=[\d.])", "-", text)
    if number(text) is not None or not (match := _LIMITS.fullmatch(text)):
        return None
    low, high = (float(end) for end in match.groups() if end is not None)
    # In `1.05 -2.29` the dash is no sign, since an upper limit lies above a positive lower one.
    is_dash = 0 <= low < -high and re.fullmatch(r"\S*\d\s+-\S+", text)
    return centre, low, -high if is_dash else high


def part_of_interval(place: int) -> Parser:
    """Return the parser of an interval's estimate (0), lower limit (1) or upper limit (2)."""

    def parse(cell: object) -> float | None:
        if (parts := interval(cell)) is not None:
            return parts[place]
        value = number(cell)
        return value if value is not None and (np.isnan(value) or place == 0) else None

    return parse


def spread(cell: object) -> float | None:
    """Read a spread. That of an interval is half its width."""
    parts = interval(cell)
    return number(cell) if parts is None else (parts[2] - parts[1]) / 2


def to_floats(column: "pd.Series[Any]", parse: Parser = number) -> tuple[Floats, Mask]:
    """Return the numbers, and the cells that could not be read, which are NaN."""
    if column.dtype.kind in "iuf" and parse in (number, p_value, percentage, flag, sign, spread):
        if isinstance(column.dtype, np.dtype):
            return column.to_numpy(dtype=float), np.zeros(len(column), dtype=bool)
        return column.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(column), dtype=bool)
    parsed = [parse(cell) for cell in column.astype(object).tolist()]
    unread = np.array([value is None for value in parsed], dtype=bool)
    return np.array(parsed, dtype=float), unread
