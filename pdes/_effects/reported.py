"""Effects that a study gives ready-made: a correlation, or an estimate with its uncertainty."""

import numpy as np
import scipy

from pdes._arrays import Floats, Mask
from pdes._distributions.central import normal_critical
from pdes._effects.estimates import Estimates, with_normal_interval
from pdes._options.values import CorrelationScale


def correlation(r: Floats, n: Floats, *, level: float, scale: CorrelationScale = "z") -> Estimates:
    """Fisher's (1921) z, or the correlation itself."""
    if scale == "raw":
        return with_normal_interval(r + 0, (1 - r**2) ** 2 / (n - 1), level)
    return with_normal_interval(np.arctanh(r), 1 / (n - 3), level)


def partial_correlation(t: Floats, dof: Floats, *, level: float) -> Estimates:
    """The partial correlation of a regression coefficient's t (Aloe and Thompson 2013)."""
    r = t / np.hypot(t, np.sqrt(dof))
    return with_normal_interval(r, (1 - r**2) ** 2 / dof, level)


def reported(
    estimate: Floats,
    std_error: Floats,
    lower: Floats,
    upper: Floats,
    p: Floats,
    *,
    level: float,
    reported_level: float,
    log: bool,
) -> Estimates:
    """Take the standard error as given, else from the interval, else from a two-sided p."""
    if log:
        estimate, lower, upper = np.log(estimate), np.log(lower), np.log(upper)
    from_interval = (upper - lower) / (2 * normal_critical(reported_level))
    from_p = np.abs(estimate / scipy.special.ndtri(p / 2))
    from_p = np.where(np.isfinite(from_p) & (from_p > 0), from_p, np.nan)
    by_interval = np.isnan(std_error) & ~np.isnan(from_interval)
    by_p = np.isnan(std_error) & ~by_interval & ~np.isnan(from_p)
    error = np.select([by_interval, by_p], [from_interval, from_p], std_error)
    lopsided = np.abs(upper + lower - 2 * estimate) > 0.2 * (upper - lower)
    advice = "" if log else " (for a ratio, pass log=True)"
    mismatch = np.abs(np.log(std_error / from_interval)) > np.log(1.25)
    notes = {
        f"SE from the {100 * reported_level:g}% interval": by_interval,
        "SE from the p-value": by_p,
        f"the reported interval is not centred on the estimate{advice}": lopsided,
        "the SE does not match the reported interval; the SE was used": mismatch,
        "missing a standard error, an interval or an exact p-value that gives one": np.isnan(error),
    }
    effect = np.where(np.isnan(error), np.nan, estimate)
    result = with_normal_interval(effect, error**2, level, notes)
    if not log:
        result.facts["ratio_like", True] = centred_as_a_ratio(estimate, lower, upper)
    return result


def centred_as_a_ratio(estimate: Floats, lower: Floats, upper: Floats) -> Mask:
    """Mark the intervals that are plainly better centred on the log scale than as they stand."""
    on_logs = np.abs(np.sqrt(lower * upper) - estimate)
    centred: Mask = (lower > 0) & (on_logs < 0.5 * np.abs((lower + upper) / 2 - estimate))
    return centred


def given(effect: Floats, variance: Floats, se: Floats, *, level: float) -> Estimates:
    """An effect that needs only its interval."""
    # Both may have been rounded for print, so only a gross difference counts.
    clash = np.abs(se**2 - variance) > 0.2 * variance
    notes = {"the variance is not the square of the SE; the variance was used": clash}
    return with_normal_interval(effect, np.where(np.isnan(variance), se**2, variance), level, notes)


def log_of_given(effect: Floats, variance: Floats, se: Floats, *, level: float) -> Estimates:
    """A ratio, with the variance of its log."""
    result = given(np.log(np.where(effect > 0, effect, np.nan)), variance, se, level=level)
    result.notes["a ratio of zero has no log"] = effect <= 0
    return result
