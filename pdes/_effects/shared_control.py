"""The part of an effect's sampling error that comes from its control group.

Each rule gives the variance from the control's mean or risk, and the loading on its SD as a share
of the effect. They follow from the delta method, as in Gleser and Olkin (2009).
"""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from pdes._arrays import Floats
from pdes._distributions.bias import log_j
from pdes._effects.change import completed_arm

# A row's statistics by role, under "added" its continuity correction, and under "swapped" 1 if its
# groups have changed places since its effect was computed.
Row: TypeAlias = Mapping[str, Floats]
Share: TypeAlias = tuple[Floats, Floats | float]
ControlShare: TypeAlias = Callable[[Row], Share]


def over_pooled_sd(row: Row) -> Share:
    return 1 / row["n2"], np.sqrt(row["n2"] / 2) / (row["n1"] + row["n2"])


def over_control_sd(row: Row) -> Share:
    return 1 / row["n2"], (1 - row["swapped"]) / np.sqrt(2 * row["n2"])


def over_welch_sd(row: Row) -> Share:
    share = 1 / (1 + (row["sd1"] / row["sd2"]) ** 2 * row["n2"] / row["n1"])
    return share * (1 / row["n1"] + 1 / row["n2"]), share / np.sqrt(2 * (row["n2"] - 1))


def over_average_sd(row: Row) -> Share:
    share, dof = 2 / (1 + (row["sd1"] / row["sd2"]) ** 2), row["n2"] - 1
    j = np.exp(log_j(row["n1"] + row["n2"] - 2))
    return j**2 * share / dof, j * share / np.sqrt(8 * dof)


def of_change(row: Row) -> Share:
    return completed_arm(row, "2", row["r"]).sd_change ** 2 / row["n2"], 0.0


def of_change_over_pooled_sd(row: Row) -> Share:
    return 2 * (1 - completed_arm(row, "2", row["r"]).r) / row["n2"], over_pooled_sd(row)[1]


def of_standardized_change(row: Row) -> Share:
    arm = completed_arm(row, "2", row["r"])
    change = np.exp(log_j(arm.n - 1)) * arm.change / arm.sd_pre
    return (2 * (1 - arm.r) + change**2 / 2) / arm.n, 0.0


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
