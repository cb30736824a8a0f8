"""Effects from the means and SDs of independent groups.

SDs are divided by the larger of them before they are squared, so that no unit can overflow.
"""

from typing import Any

import numpy as np

from pdes._arrays import Floats
from pdes._distributions.bias import log_j
from pdes._effects.estimates import Estimates, with_normal_interval
from pdes._effects.standardized import Standardized, estimate


def hedges(
    mean1: Floats, sd1: Floats, n1: Floats, mean2: Floats, sd2: Floats, n2: Floats, **options: Any
) -> Estimates:
    """The difference over the pooled SD (Hedges 1981)."""
    difference, square1, square2 = _rescaled(mean1 - mean2, sd1, sd2)
    size = n1 + n2
    pooled = np.sqrt(((n1 - 1) * square1 + (n2 - 1) * square2) / (size - 2))
    return estimate(Standardized(difference / pooled, size / (n1 * n2), size - 2, size), **options)


def welch_e(
    mean1: Floats, sd1: Floats, n1: Floats, mean2: Floats, sd2: Floats, n2: Floats, **options: Any
) -> Estimates:
    """Welch's t on the scale of a standardized difference (Aoki 2020, equations 12 to 16)."""
    difference, square1, square2 = _rescaled(mean1 - mean2, sd1, sd2)
    error1, error2 = square1 / n1, square2 / n2
    k, error = 1 / n1 + 1 / n2, error1 + error2
    f = error**2 / (error1**2 / (n1 - 1) + error2**2 / (n2 - 1))
    return estimate(Standardized(difference * np.sqrt(k / error), k, f, n1 + n2), **options)


def one_sample(
    mean: Floats, sd: Floats, n: Floats, constant: Floats, *, as_published: bool, **options: Any
) -> Estimates:
    """A mean's distance from a constant, in SDs (Aoki 2020, equation 17)."""
    k = 1 / (n - 1) if as_published else 1 / n
    statistic = Standardized((mean - constant) / sd, k, n - 1, n)
    return estimate(statistic, as_published=as_published, **options)


def glass(
    mean1: Floats, sd1: Floats, n1: Floats, mean2: Floats, sd2: Floats, n2: Floats, *, level: float
) -> Estimates:
    """The difference over the control group's SD (Glass 1976; Hedges 1981)."""
    statistic = Standardized((mean1 - mean2) / sd2, 1 / n1 + 1 / n2, n2 - 1, n2)
    return estimate(statistic, level=level, variance="large_sample")


def bonett(
    mean1: Floats, sd1: Floats, n1: Floats, mean2: Floats, sd2: Floats, n2: Floats, *, level: float
) -> Estimates:
    """The difference over the root mean square of the two SDs (Bonett 2008, 2009)."""
    difference, square1, square2 = _rescaled(mean1 - mean2, sd1, sd2)
    average = (square1 + square2) / 2
    share1, share2 = square1 / average, square2 / average
    j = np.exp(log_j(n1 + n2 - 2))
    effect = j * difference / np.sqrt(average)
    from_sds = effect**2 * (share1**2 / (n1 - 1) + share2**2 / (n2 - 1)) / 8
    from_means = share1 / (n1 - 1) + share2 / (n2 - 1)
    return with_normal_interval(effect, j**2 * (from_sds + from_means), level)


def mean_difference(
    mean1: Floats, sd1: Floats, n1: Floats, mean2: Floats, sd2: Floats, n2: Floats, *, level: float
) -> Estimates:
    """The difference in its own unit, with each group's own variance."""
    return with_normal_interval(mean1 - mean2, sd1**2 / n1 + sd2**2 / n2, level)


def response_ratio(
    mean1: Floats, sd1: Floats, n1: Floats, mean2: Floats, sd2: Floats, n2: Floats, *, level: float
) -> Estimates:
    """The log of the ratio of means (Hedges, Gurevitch and Curtis 1999)."""
    variance = (sd1 / mean1) ** 2 / n1 + (sd2 / mean2) ** 2 / n2
    notes = {"both means are negative, so this is the ratio of their sizes": mean1 < 0}
    return with_normal_interval(np.log(mean1 / mean2), variance, level, notes)


def single_mean(mean: Floats, sd: Floats, n: Floats, *, level: float) -> Estimates:
    """One group's mean."""
    return with_normal_interval(mean + 0, sd**2 / n, level)


def variability_ratio(*, level: float, relative: bool, **row: Floats) -> Estimates:
    """The log ratio of SDs, or of coefficients of variation (Nakagawa et al. 2015)."""
    logs, variances = [], []
    for side in "12":
        sd, n = row[f"sd{side}"], row[f"n{side}"]
        spread = sd / row[f"mean{side}"] if relative else sd
        logs.append(np.log(spread) + 1 / (2 * (n - 1)))
        variances.append(1 / (2 * (n - 1)) + (spread**2 / n if relative else 0))
    return with_normal_interval(logs[0] - logs[1], variances[0] + variances[1], level)


def _rescaled(difference: Floats, sd1: Floats, sd2: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the difference and the two variances, in units of the larger SD."""
    unit = np.maximum(sd1, sd2)
    return difference / unit, (sd1 / unit) ** 2, (sd2 / unit) ** 2
