"""Each arm of a study on a scale whose differences are the measures of two groups.

A study's contrasts then agree with each other exactly. With two arms they are the pairwise effects.
"""

from collections.abc import Mapping
from typing import NamedTuple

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


def of_means(measure: str, arm: Mapping[str, Floats], study: Integers) -> Arms:
    """A standardized difference uses the SD pooled over all the study's arms."""
    mean, sd, n = arm["mean"], arm["sd"], arm["n"]
    if measure == "mean_difference":
        return Arms(mean, sd**2 / n)
    if measure == "response_ratio":
        alike = np.abs(_total(np.sign(mean), study)) == _total(0 * n + 1, study)
        return Arms(np.where(alike, np.log(np.abs(mean)), np.nan), (sd / mean) ** 2 / n)
    if measure == "variability_ratio":
        return Arms(np.log(sd) + 1 / (2 * (n - 1)), 1 / (2 * (n - 1)))
    dof = _total(n - 1, study)
    g = np.exp(log_j(dof)) * mean / np.sqrt(_total((n - 1) * sd**2, study) / dof)
    return Arms(g, 1 / n, g / np.sqrt(2 * _total(n, study)))


def of_events(measure: str, arm: Mapping[str, Floats], study: Integers, continuity: float) -> Arms:
    """A zero in any arm has the correction added to every arm of its study."""
    events, timed = arm["events"], measure.startswith("rate")
    rest = np.ones_like(events) if timed else arm["n"] - events
    zero = _total((events == 0) | (rest == 0), study) > 0
    empty = (_total(events, study) == 0) | (_total(rest, study) == 0)
    a, b, corrected = events + continuity * zero, rest + continuity * zero, zero & (continuity > 0)
    if measure == "odds_ratio":
        return Arms(np.log(a / b), 1 / a + 1 / b, 0, corrected, empty)
    if measure == "risk_ratio":
        return Arms(np.log(a / (a + b)), b / (a * (a + b)), 0, corrected, empty)
    if measure == "risk_difference":
        return Arms(events / arm["n"], a * b / (a + b) ** 3, 0, corrected)
    if measure == "rate_ratio":
        return Arms(np.log(a / arm["time"]), 1 / a, 0, corrected, empty)
    return Arms(np.where(empty, 0, a / arm["time"]), a / arm["time"] ** 2, 0, corrected)


def _total(values: Floats, study: Integers) -> Floats:
    return np.bincount(study, values)[study]
