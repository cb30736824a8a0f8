"""The part of an effect's sampling error that comes from its control group.

Each rule gives the variance from the control's mean or risk, and the loading on its SD as a share
of the effect. They follow from the delta method, as in Gleser and Olkin (2009).
"""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from pdes._arrays import Floats

# A row's statistics by role, and under "added" its continuity correction.
Row: TypeAlias = Mapping[str, Floats]
Share: TypeAlias = tuple[Floats, Floats | float]
ControlShare: TypeAlias = Callable[[Row], Share]


def over_pooled_sd(row: Row) -> Share:
    return 1 / row["n2"], np.sqrt(row["n2"] / 2) / (row["n1"] + row["n2"])


def over_control_sd(row: Row) -> Share:
    return 1 / row["n2"], 1 / np.sqrt(2 * row["n2"])


def of_mean(row: Row) -> Share:
    return row["sd2"] ** 2 / row["n2"], 0.0


def of_log_mean(row: Row) -> Share:
    return (row["sd2"] / row["mean2"]) ** 2 / row["n2"], 0.0


def of_log_sd(row: Row) -> Share:
    return 1 / (2 * (row["n2"] - 1)), 0.0


def of_log_cv(row: Row) -> Share:
    return of_log_sd(row)[0] + of_log_mean(row)[0], 0.0


def of_log_odds(row: Row) -> Share:
    events, size = _corrected(row)
    return 1 / events + 1 / (size - events), 0.0


def of_log_risk(row: Row) -> Share:
    events, size = _corrected(row)
    return 1 / events - 1 / size, 0.0


def of_risk(row: Row) -> Share:
    events, size = _corrected(row)
    return events * (size - events) / size**3, 0.0


def of_log_rate(row: Row) -> Share:
    return 1 / _corrected(row)[0], 0.0


def of_rate(row: Row) -> Share:
    return _corrected(row)[0] / row["time2"] ** 2, 0.0


def _corrected(row: Row) -> tuple[Floats, Floats]:
    return row["events2"] + row["added"], row["n2"] + 2 * row["added"]
