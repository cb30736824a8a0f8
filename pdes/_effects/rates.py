"""Effects from counts of events over person-time, taken as Poisson."""

import numpy as np

from pdes._arrays import Floats
from pdes._effects.counts import corrected, with_marks
from pdes._effects.estimates import Estimates
from pdes._options.values import DoubleZero


def rate(events: Floats, time: Floats, *, level: float, continuity: float) -> Estimates:
    """The log rate."""
    (count,), marks = corrected([events], continuity)
    return with_marks(np.log(count / time), 1 / count, level, marks)


def rate_ratio(
    events1: Floats,
    time1: Floats,
    events2: Floats,
    time2: Floats,
    *,
    level: float,
    continuity: float,
    double_zero: DoubleZero,
) -> Estimates:
    """The log rate ratio."""
    none = (events1 + events2 == 0) & (double_zero == "drop")
    (a, c), marks = corrected([np.where(none, np.nan, x) for x in (events1, events2)], continuity)
    marks.notes["no events in either group, so there is no ratio to estimate"] = none
    return with_marks(np.log(a * time2 / (c * time1)), 1 / a + 1 / c, level, marks)


def rate_difference(
    events1: Floats,
    time1: Floats,
    events2: Floats,
    time2: Floats,
    *,
    level: float,
    continuity: float,
) -> Estimates:
    """The difference of two rates. With no events at all it is zero, whatever the correction."""
    (a, c), marks = corrected([events1, events2], continuity)
    effect = np.where(events1 + events2 == 0, 0 * time1 * time2, a / time1 - c / time2)
    return with_marks(effect, a / time1**2 + c / time2**2, level, marks)
