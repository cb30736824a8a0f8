"""Writing numbers for readers."""

import re
from collections.abc import Sequence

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


def decimals_for(low: Floats | float, high: Floats | float) -> int:
    """Return how many decimals show these intervals well."""
    with np.errstate(invalid="ignore"):
        widths = np.atleast_1d(high - low)
    widths = widths[np.isfinite(widths) & (widths > 0)]
    if not widths.size:
        return 2
    typical = min(float(np.median(widths)), 5 * float(widths.min()))
    return max(int(np.ceil(0.7 - np.log10(typical))), 2 if typical < 100 else 0)


def alike(values: Sequence[float] | Floats, decimals: int, *, exactly: bool = False) -> list[str]:
    """Write an estimate and its limits in one notation, with one number of decimals."""
    sizes = [abs(value) for value in values if np.isfinite(value) and value]
    if (decimals > 8 and not exactly) or max(sizes, default=0) >= 1e9:
        known = [value for value in values if np.isfinite(value)]
        span = max(known, default=0) - min(known, default=0)
        digits = int(np.clip(np.log10(max(sizes) / span) + 2, 2, 14)) if span else 2
        texts = [f"{value:.{digits}e}" for value in values]
    else:
        # A limit that rounds to zero would hide which side of zero it is on.
        limits = [value for value in values[-2:] if np.isfinite(value) and value]
        tried = range(decimals, decimals + (1 if exactly else 3))
        places = next((d for d in tried if all(round(v, d) for v in limits)), decimals)
        texts = [f"{round(value, places) + 0:.{places}f}" for value in values]
    return [_signed(text) for text in texts]


def _signed(text: str) -> str:
    return text.replace("-", "−").replace("nan", "–").replace("inf", "∞")


def fixed(value: float, decimals: int) -> str:
    """Write one number with so many decimals."""
    return alike([value], decimals)[0]


def rounded(value: float, digits: int = 3) -> str:
    """Write one number with so many significant digits."""
    whole = 10**digits <= abs(value) < 1e9
    return _signed(f"{value:,.0f}" if whole else f"{value + 0:.{digits}g}")


def with_interval(
    estimate: float, low: float, high: float, decimals: int, *, exactly: bool = False
) -> str:
    """Return "0.54 [0.10, 0.98]"."""
    return "{} [{}, {}]".format(*alike([estimate, low, high], decimals, exactly=exactly))


def span_text(low: float, high: float, decimals: int | None = None) -> str:
    """Return "0.10 to 0.98"."""
    return " to ".join(
        alike([low, high], decimals_for(low, high) if decimals is None else decimals)
    )


def estimate_text(values: Sequence[float] | Floats, level: float, kind: str = "CI") -> str:
    """Return "0.54 (95% CI 0.10 to 0.98)"."""
    estimate, low, high = alike(values, decimals_for(values[1], values[2]))
    return f"{estimate} ({percent(level)} {kind} {low} to {high})"


def statistic_text(symbol: str, statistic: float, dofs: Sequence[float], p: float) -> str:
    """Return "Q = 3.20 on 2 df, p = 0.202". Infinite degrees of freedom go unsaid."""
    dof = " and ".join(f"{round(value, 1):,.10g}" for value in dofs if not np.isinf(value))
    on = f" on {dof} df" if dof else ""
    return f"{symbol} = {fixed(round(statistic, 2), 2)}{on}, {p_text(p)}".removeprefix(" = ")


def capital(text: str) -> str:
    """Start a text with a capital, and leave the rest, which may hold a name."""
    return text[:1].upper() + text[1:]


def cell_text(value: object) -> str:
    """Write a cell of the user's table."""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        whole = abs(float(value)) < 1e15 and float(value).is_integer()
        return "" if np.isnan(value) else _signed(f"{value + 0:.0f}" if whole else f"{value:.6g}")
    return " ".join(printable(str(value)).split())


def name_text(name: object) -> str:
    """Write a study's or a group's name on one line."""
    if isinstance(name, tuple):
        return ", ".join(map(name_text, name))
    if isinstance(name, float) and name.is_integer():
        return f"{name:.0f}"
    if isinstance(name, float) and abs(name) < 1e38 and float(np.float32(name)) == name:
        # Stata's 0.1 has 32 bits, and is 0.10000000149011612 once it is widened.
        name = np.float32(name) if len(repr(float(name))) > 12 else name
    return " ".join(printable(str(name)).split())
