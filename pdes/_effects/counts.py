"""Effects from counts of events (Fleiss and Berlin 2009)."""

from typing import NamedTuple

import numpy as np

from pdes._arrays import Floats, Mask
from pdes._effects.estimates import Estimates, with_normal_interval


class _Marks(NamedTuple):
    """The notes on some rows, and the rows that got the continuity correction."""

    notes: dict[str, Mask]
    corrected: Mask


def _result(effect: Floats, variance: Floats, level: float, marks: _Marks) -> Estimates:
    found = with_normal_interval(effect, variance, level, marks.notes)
    found.facts["corrected", True] = marks.corrected
    return found


def odds_ratio(
    events1: Floats, n1: Floats, events2: Floats, n2: Floats, *, level: float, continuity: float
) -> Estimates:
    """The log odds ratio, with Woolf's variance."""
    (a, b, c, d), marks = _ratio_cells(events1, n1, events2, n2, continuity)
    return _result(np.log(a * d / (b * c)), 1 / a + 1 / b + 1 / c + 1 / d, level, marks)


def risk_ratio(
    events1: Floats, n1: Floats, events2: Floats, n2: Floats, *, level: float, continuity: float
) -> Estimates:
    """The log risk ratio."""
    (a, b, c, d), marks = _ratio_cells(events1, n1, events2, n2, continuity)
    variance = b / (a * (a + b)) + d / (c * (c + d))
    return _result(np.log(a * (c + d) / (c * (a + b))), variance, level, marks)


def risk_difference(
    events1: Floats, n1: Floats, events2: Floats, n2: Floats, *, level: float, continuity: float
) -> Estimates:
    """The difference of two proportions. The correction enters only its variance, as in RevMan."""
    cells = [events1, n1 - events1, events2, n2 - events2]
    (a, b, c, d), marks = _corrected(cells, continuity, " for the variance")
    variance = a * b / (a + b) ** 3 + c * d / (c + d) ** 3
    return _result(events1 / n1 - events2 / n2, variance, level, marks)


def observed_minus_expected(
    events1: Floats, n1: Floats, events2: Floats, n2: Floats
) -> tuple[Floats, Floats]:
    """O − E of the first group, and its hypergeometric variance V."""
    events, size = events1 + events2, n1 + n2
    return events1 - events * n1 / size, n1 * n2 * events * (size - events) / (size**2 * (size - 1))


def proportion(events: Floats, n: Floats, *, level: float, continuity: float = 0.5) -> Estimates:
    """The logit of one proportion."""
    (a, b), marks = _corrected([events, n - events], continuity)
    return _result(np.log(a / b), 1 / a + 1 / b, level, marks)


def _corrected(cells: list[Floats], continuity: float, purpose: str = "") -> tuple[Floats, _Marks]:
    """Add the correction to every cell of the tables that have a zero."""
    table = np.array(cells)
    zero = (table == 0).any(axis=0)
    note = f"{continuity:g} was added to each cell{purpose}, since one is zero"
    return table + continuity * zero, _Marks(
        {note if continuity else "a cell is zero": zero}, zero & (continuity > 0)
    )


def _ratio_cells(
    events1: Floats, n1: Floats, events2: Floats, n2: Floats, continuity: float
) -> tuple[Floats, _Marks]:
    """As `_corrected`, but a table in which all had the same outcome says nothing of a ratio."""
    none, every = events1 + events2 == 0, events1 + events2 == n1 + n2
    cells = [events1, n1 - events1, events2, n2 - events2]
    table, marks = _corrected([np.where(none | every, np.nan, cell) for cell in cells], continuity)
    absent = {
        "no events in either group, so there is no ratio to estimate": none,
        "every participant had the event, so there is no ratio to estimate": every,
    }
    return table, _Marks(marks.notes | absent, marks.corrected)
