"""Hedges' g from a test of two independent groups, or from a standardized difference."""

from typing import Any

import numpy as np

from pdes._arrays import Floats
from pdes._distributions.bias import log_j
from pdes._distributions.central import critical_value
from pdes._effects.estimates import Estimates
from pdes._effects.standardized import Standardized, estimate

_UNSIGNED = ("f_statistic", "p")


def from_statistic(
    role: str,
    value: Floats,
    *,
    n1: Floats,
    n2: Floats,
    n: Floats,
    sign: Floats,
    mean1: Floats,
    mean2: Floats,
    **options: Any,
) -> Estimates:
    """Take `value` as a t, an F on 1 degree of freedom, a two-sided p, a d or a g."""
    n1, n2 = np.where(np.isnan(n1), n - n2, n1), np.where(np.isnan(n2), n - n1, n2)
    equal = np.isnan(n1) & ~np.isnan(n)
    n1, n2 = np.where(equal, n / 2, n1), np.where(equal, n / 2, n2)
    size = n1 + n2
    k = np.where(np.minimum(n1, n2) >= 1, 1 / n1 + 1 / n2, np.nan)
    d = _cohens_d(role, value, k, size - 2)
    implied_sign = np.sign(mean1 - mean2) if role in _UNSIGNED else np.sign(value)
    implied_sign = np.where((implied_sign == 0) & (d != 0), np.nan, implied_sign)
    direction = np.where(d == 0, 1, np.where(np.isnan(sign), implied_sign, sign))
    result = estimate(Standardized(direction * np.abs(d), k, size - 2, size), **options)
    result.notes |= {
        "only the total n was reported, so the groups were taken as equal": equal,
        "the group sizes do not fit the total n": ~np.isnan(size) & np.isnan(k),
        "its direction is not known: supply a column sign, of 1 or -1": np.isnan(direction),
        "its sign is against that of its own means": (role not in _UNSIGNED)
        & (direction * (mean1 - mean2) < 0)
        & np.isnan(sign),
        "the column sign was followed, against the row's own figures": implied_sign * sign < 0,
    }
    return result


def pooled_sd_of_test(
    role: str, value: Floats, difference: Floats, n1: Floats, n2: Floats
) -> Floats:
    """Return the SD under which a difference gives this t, F or p."""
    sd = np.abs(difference / _cohens_d(role, value, 1 / n1 + 1 / n2, n1 + n2 - 2))
    return np.where(np.isfinite(sd) & (sd > 0), sd, np.nan)


def _cohens_d(role: str, value: Floats, k: Floats, f: Floats) -> Floats:
    if role in ("d", "g"):
        return value if role == "d" else value * np.exp(-log_j(f))
    t = (
        np.sqrt(value)
        if role == "f_statistic"
        else critical_value(value, f)
        if role == "p"
        else value
    )
    d: Floats = t * np.sqrt(k)
    return d
