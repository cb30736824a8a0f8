"""Effects from counts of events (Fleiss and Berlin 2009)."""

from typing import NamedTuple

import numpy as np

from pdes._arrays import Floats, Mask
from pdes._effects.estimates import Estimates, with_normal_interval
from pdes._options.values import DoubleZero


class Marks(NamedTuple):
    """The notes on some rows, and the rows that got the continuity correction."""

    notes: dict[str, Mask]
    corrected: Mask


def with_marks(effect: Floats, variance: Floats, level: float, marks: Marks) -> Estimates:
    """Return effects with their normal intervals and their marks."""
    estimates = with_normal_interval(effect, variance, level, marks.notes)
    estimates.facts["corrected", True] = marks.corrected
    return estimates


def odds_ratio(
    events1: Floats,
    n1: Floats,
    events2: Floats,
    n2: Floats,
    *,
    level: float,
    continuity: float,
    double_zero: DoubleZero = "drop",
) -> Estimates:
    """The log odds ratio, with Woolf's variance."""
    (a, b, c, d), marks = _ratio_cells(events1, n1, events2, n2, continuity, double_zero)
    return with_marks(np.log(a * d / (b * c)), 1 / a + 1 / b + 1 / c + 1 / d, level, marks)


def risk_ratio(
    events1: Floats,
    n1: Floats,
    events2: Floats,
    n2: Floats,
    *,
    level: float,
    continuity: float,
    double_zero: DoubleZero = "drop",
) -> Estimates:
    """The log risk ratio."""
    (a, b, c, d), marks = _ratio_cells(events1, n1, events2, n2, continuity, double_zero)
    variance = b / (a * (a + b)) + d / (c * (c + d))
    return with_marks(np.log(a * (c + d) / (c * (a + b))), variance, level, marks)


def risk_difference(
    events1: Floats, n1: Floats, events2: Floats, n2: Floats, *, level: float, continuity: float
) -> Estimates:
    """The difference of two proportions. The correction enters only its variance, as in RevMan."""
    cells = [events1, n1 - events1, events2, n2 - events2]
    (a, b, c, d), marks = corrected(cells, continuity, " for the variance")
    variance = a * b / (a + b) ** 3 + c * d / (c + d) ** 3
    return with_marks(events1 / n1 - events2 / n2, variance, level, marks)


def observed_minus_expected(
    events1: Floats, n1: Floats, events2: Floats, n2: Floats
) -> tuple[Floats, Floats]:
    """O − E of the first group, and its hypergeometric variance V."""
    events, size = events1 + events2, n1 + n2
    return events1 - events * n1 / size, n1 * n2 * events * (size - events) / (size**2 * (size - 1))


def from_score(oe: Floats, oe_variance: Floats, *, level: float) -> Estimates:
    """The log ratio (O − E)/V, with variance 1/V (Yusuf et al. 1985)."""
    return with_normal_interval(oe / oe_variance, 1 / oe_variance, level)


def peto(events1: Floats, n1: Floats, events2: Floats, n2: Floats, *, level: float) -> Estimates:
    """Peto's log odds ratio, which needs no correction for a zero."""
    excess, variance = observed_minus_expected(events1, n1, events2, n2)
    estimates = from_score(excess, np.where(variance > 0, variance, np.nan), level=level)
    estimates.notes["the counts say nothing of a ratio"] = variance == 0
    return estimates


def corrected(cells: list[Floats], continuity: float, purpose: str = "") -> tuple[Floats, Marks]:
    """Add the correction to every cell of the tables that have a zero."""
    table = np.array(cells)
    zero = (table == 0).any(axis=0)
    note = f"{continuity:g} was added to each cell{purpose}, since one is zero"
    return table + continuity * zero, Marks(
        {note if continuity else "a cell is zero": zero}, zero & (continuity > 0)
    )


def _ratio_cells(
    events1: Floats,
    n1: Floats,
    events2: Floats,
    n2: Floats,
    continuity: float,
    double_zero: DoubleZero,
) -> tuple[Floats, Marks]:
    """As `corrected`, but a table in which all had the same outcome says nothing of a ratio."""
    events, drop = events1 + events2, double_zero == "drop"
    none, every = drop & (events == 0), drop & (events == n1 + n2)
    cells = [events1, n1 - events1, events2, n2 - events2]
    table, marks = corrected([np.where(none | every, np.nan, cell) for cell in cells], continuity)
    absent = {
        "no events in either group, so there is no ratio to estimate": none,
        "every participant had the event, so there is no ratio to estimate": every,
    }
    return table, Marks(marks.notes | absent, marks.corrected)
