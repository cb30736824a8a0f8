"""Each arm of a study on a scale whose differences are the measures of two groups.

A study's contrasts then agree with each other exactly. With two arms they are the pairwise effects.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from pdes._arrays import Floats, Integers, Mask
from pdes._distributions.bias import log_j


class Arms(NamedTuple):
    """Arms' values with independent errors, but for `shared`: a loading on one error a study."""

    value: Floats
    variance: Floats
    shared: Floats | float = 0.0
    corrected: Mask | bool = False
    # The arms of studies with nothing to say of a ratio.
    empty: Mask | bool = False


Statistics: TypeAlias = Mapping[str, Floats]


def means(arm: Statistics, study: Integers, continuity: float) -> Arms:
    return Arms(arm["mean"], arm["sd"] ** 2 / arm["n"])


def log_means(arm: Statistics, study: Integers, continuity: float) -> Arms:
    mean, sd, n = arm["mean"], arm["sd"], arm["n"]
    one_sign = np.abs(_total(np.sign(mean), study)) == _total(0 * n + 1, study)
    return Arms(np.where(one_sign, np.log(np.abs(mean)), np.nan), (sd / mean) ** 2 / n)


def log_sds(arm: Statistics, study: Integers, continuity: float) -> Arms:
    variance = 1 / (2 * (arm["n"] - 1))
    return Arms(np.log(arm["sd"]) + variance, variance)


def standardized_means(arm: Statistics, study: Integers, continuity: float) -> Arms:
    """The SD is pooled over all the study's arms."""
    mean, sd, n = arm["mean"], arm["sd"], arm["n"]
    dof = _total(n - 1, study)
    g = np.exp(log_j(dof)) * mean / np.sqrt(_total((n - 1) * sd**2, study) / dof)
    return Arms(g, 1 / n, g / np.sqrt(2 * _total(n, study)))


def log_odds(arm: Statistics, study: Integers, continuity: float) -> Arms:
    a, b, corrected, empty = _cells(arm, study, continuity)
    return Arms(np.log(a / b), 1 / a + 1 / b, 0, corrected, empty)


def log_risks(arm: Statistics, study: Integers, continuity: float) -> Arms:
    a, b, corrected, empty = _cells(arm, study, continuity)
    return Arms(np.log(a / (a + b)), b / (a * (a + b)), 0, corrected, empty)


def risks(arm: Statistics, study: Integers, continuity: float) -> Arms:
    a, b, corrected, _ = _cells(arm, study, continuity)
    return Arms(arm["events"] / arm["n"], a * b / (a + b) ** 3, 0, corrected)


def log_rates(arm: Statistics, study: Integers, continuity: float) -> Arms:
    a, _, corrected, empty = _cells(arm, study, continuity)
    return Arms(np.log(a / arm["time"]), 1 / a, 0, corrected, empty)


def rates(arm: Statistics, study: Integers, continuity: float) -> Arms:
    a, _, corrected, empty = _cells(arm, study, continuity)
    return Arms(np.where(empty, 0, a / arm["time"]), a / arm["time"] ** 2, 0, corrected)


def _cells(
    arm: Statistics, study: Integers, continuity: float
) -> tuple[Floats, Floats, Mask, Mask]:
    """Return events and non-events, and mark the arms that were corrected and that are empty.

    A zero in any arm has the correction added to every arm of its study.
    """
    events = arm["events"]
    rest = np.ones_like(events) if "time" in arm else arm["n"] - events
    zero = _total((events == 0) | (rest == 0), study) > 0
    empty = (_total(events, study) == 0) | (_total(rest, study) == 0)
    return events + continuity * zero, rest + continuity * zero, zero & (continuity > 0), empty


def _total(values: Floats, study: Integers) -> Floats:
    return np.bincount(study, values)[study]
