"""A mean and an SD, from what a study reported in their place.

Each function maps a description of a route to its values, best route first.
"""

from collections.abc import Mapping

import numpy as np
import scipy

from pdes._arrays import Floats
from pdes._distributions.central import critical_value

# The words by which a route's description names what it reads.
_READS = {
    "the SE": ("se",),
    "the spread": ("spread", "spread_type"),
    "of spread_type": ("spread_type",),
    "interval": ("lower", "upper"),
    "median": ("median",),
    "quartiles": ("q1", "q3"),
    "range": ("min", "max"),
    "t (pooled": ("t",),
    "two-sided p": ("p",),
}


def roles_behind(route: str) -> list[str]:
    """Return the statistics that a route reads, beside n."""
    return [role for words, roles in _READS.items() if words in route for role in roles]


def mean_routes(arm: Mapping[str, Floats]) -> dict[str, Floats]:
    """Routes to one arm's mean. Those from a median are Luo, Wan, Liu and Tong's (2018)."""
    n, median = arm["n"], arm["median"]
    to_ends = (arm["min"] + arm["max"]) / 2 - median
    to_quartiles = (arm["q1"] + arm["q3"]) / 2 - median
    five = median + 2.2 / (2.2 + n**0.75) * to_ends + (0.7 - 0.72 / n**0.55) * to_quartiles
    # Beside a median, an interval is as likely to be the median's as the mean's.
    centre = np.where(np.isnan(median), (arm["lower"] + arm["upper"]) / 2, np.nan)
    return {
        "the median, quartiles and range (Luo 2018)": five,
        "the median and quartiles (Luo 2018)": median + (0.7 + 0.39 / n) * to_quartiles,
        "the median and range (Luo 2018)": median + 4 / (4 + n**0.75) * to_ends,
        "the centre of the interval": centre,
    }


def exact_sd_routes(arm: Mapping[str, Floats], level: float) -> dict[str, Floats]:
    """Routes to one arm's SD that involve no estimation."""
    n = arm["n"]
    of_a_median = np.isnan(arm["mean"]) & ~np.isnan(arm["median"])
    width = np.where(of_a_median, np.nan, arm["upper"] - arm["lower"])
    stated = np.where(arm["spread_type"] % 1 > 0, arm["spread_type"], level)
    t = critical_value(1 - stated, np.where(np.isnan(width), np.nan, n - 1))
    at_level = np.where(stated == level, np.sqrt(n) * width / (2 * t), np.nan)
    return {
        "the SE": arm["se"] * np.sqrt(n),
        "the spread, an SD": np.where(arm["spread_type"] == 0, arm["spread"], np.nan),
        "the spread, an SE": np.where(arm["spread_type"] == 1, arm["spread"] * np.sqrt(n), np.nan),
        f"the {100 * level:g}% interval": at_level,
        "the interval, at the level of spread_type": np.sqrt(n) * width / (2 * t),
        "the spread, half of a CI": _sd_from_margin(arm["spread"], arm["spread_type"], n),
    }


def _sd_from_margin(margin: Floats, kind: Floats, n: Floats) -> Floats:
    """A kind of spread between 0 and 1 is the level of an interval."""
    is_interval = kind % 1 > 0
    if not is_interval.any():
        return np.full(len(kind), np.nan)
    alpha, dof = (np.where(is_interval, value, np.nan) for value in (1 - kind, n - 1))
    sd: Floats = margin * np.sqrt(n) / critical_value(alpha, dof)
    return sd


def sd_at(row: Mapping[str, Floats], time: str, side: str) -> Floats:
    """Return a group's SD at one time, from whichever of its SD, SE and spread it has."""
    sd, se, spread = (row[f"{name}_{time}{side}"] for name in ("sd", "se", "spread"))
    root, kind = np.sqrt(row[f"n{side}"]), row["spread_type"]
    from_margin = _sd_from_margin(spread, kind, row[f"n{side}"])
    from_spread = np.select([kind == 0, kind == 1], [spread, spread * root], from_margin)
    return np.select([~np.isnan(sd), ~np.isnan(se)], [sd, se * root], from_spread)


def quantile_sd_routes(arm: Mapping[str, Floats]) -> dict[str, Floats]:
    """Routes to one arm's SD from its quantiles (Wan et al. 2014; Shi et al. 2020)."""
    n = arm["n"]
    from_range = (arm["max"] - arm["min"]) / (2 * scipy.special.ndtri((n - 0.375) / (n + 0.25)))
    from_quartiles = (arm["q3"] - arm["q1"]) / (
        2 * scipy.special.ndtri((0.75 * n - 0.125) / (n + 0.25))
    )
    weight = 1 / (1 + 0.07 * n**0.6)
    return {
        "the quartiles and range (Shi 2020)": weight * from_range + (1 - weight) * from_quartiles,
        "the quartiles (Wan 2014)": from_quartiles,
        "the range (Wan 2014)": from_range,
    }


def pooled_sd_routes(
    difference: Floats, n1: Floats, n2: Floats, t: Floats, p: Floats
) -> dict[str, Floats]:
    """Routes to the pooled SD from the row's own two-sample t test."""
    scaled = np.abs(difference) / np.sqrt(1 / n1 + 1 / n2)
    t_from_p = critical_value(np.where(p < 1, p, np.nan), n1 + n2 - 2)
    routes = {"t (pooled SD)": scaled / np.abs(t), "the two-sided p (pooled SD)": scaled / t_from_p}
    return {name: np.where(sd > 0, sd, np.nan) for name, sd in routes.items()}
