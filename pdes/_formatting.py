"""Writing numbers for readers."""

import re

import numpy as np
import pandas as pd

from pdes._arrays import Floats

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Drop control characters, with which a cell could drive a terminal or spoil a page."""
    return _CONTROL.sub("", text.replace("\r", "\n"))


def percent(level: float) -> str:
    """Return 0.95 as "95%"."""
    return f"{100 * level:g}%"


def p_text(p: float) -> str:
    """Return "p = 0.082" or "p < 0.001"."""
    if np.isnan(p):
        return "no p-value"
    if p < 0.001:
        return "p < 0.001"
    # More digits, where rounding would hide which side of 0.05 it is on.
    return f"p = {p:.5f}" if abs(p - 0.05) < 0.0005 else f"p = {p:.3f}"


def decimals_for(low: Floats, high: Floats) -> int:
    """Return how many decimals show these intervals well."""
    with np.errstate(invalid="ignore"):
        widths = np.atleast_1d(high - low)
    widths = widths[np.isfinite(widths) & (widths > 0)]
    if not widths.size:
        return 2
    typical = min(float(np.median(widths)), 5 * float(widths.min()))
    return max(int(np.ceil(0.7 - np.log10(typical))), 2 if typical < 100 else 0)


def fixed(value: float, decimals: int) -> str:
    """Write a number with a true minus sign. One that would round to 0 keeps a digit."""
    if np.isnan(value):
        return "–"
    plain = abs(value) < 1e9 and decimals <= 8
    text = f"{value:.{decimals}f}" if plain else f"{value:.3g}"
    if value and not float(text):
        text = f"{value:.1g}" if abs(value) > 1e-12 else text.lstrip("-")
    return text.replace("-", "−")


def with_interval(estimate: float, low: float, high: float, decimals: int) -> str:
    """Return "0.54 [0.10, 0.98]"."""
    return f"{fixed(estimate, decimals)} [{fixed(low, decimals)}, {fixed(high, decimals)}]"


def cell_text(value: object) -> str:
    """Write a cell of the user's table."""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        whole = abs(float(value)) < 1e15 and float(value).is_integer()
        return "" if np.isnan(value) else f"{value:.0f}" if whole else f"{value:.6g}"
    return " ".join(printable(str(value)).split())


def name_text(name: object) -> str:
    """Write a study's or a group's name on one line."""
    if isinstance(name, tuple):
        return ", ".join(map(name_text, name))
    whole = isinstance(name, float) and name.is_integer()
    return " ".join((f"{name:.0f}" if whole else printable(str(name))).split())
