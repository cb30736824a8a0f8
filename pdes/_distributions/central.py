"""The central t distribution, with the normal as its case of infinite degrees of freedom."""

import numpy as np
import scipy

from pdes._arrays import Floats


def normal_critical(level: float) -> float:
    """Return the two-sided critical value z."""
    return float(-scipy.special.ndtri((1 - level) / 2))


def critical_value(alpha: Floats | float, dof: Floats | float) -> Floats:
    """Return the value that |t| exceeds with probability `alpha`."""
    alpha, dof = np.broadcast_arrays(alpha, dof)
    value: Floats = np.array(-scipy.special.ndtri(alpha / 2))
    finite = ~np.isinf(dof)
    f, tail = dof[finite], alpha[finite] / 2
    t = -scipy.special.stdtrit(f, tail)
    # One Newton step, since older SciPy's quantile is good to only eight digits.
    log_density = (
        -scipy.special.betaln(0.5, f / 2) - np.log(f) / 2 - (f + 1) / 2 * np.log1p(t * t / f)
    )
    value[finite] = t + (scipy.special.stdtr(f, -t) - tail) / np.exp(log_density)
    return value


def critical_values(level: float, dofs: Floats) -> Floats:
    """Return the two-sided critical value for each of many dof, of which few are distinct."""
    distinct, places = np.unique(dofs, return_inverse=True)
    values: Floats = critical_value(1 - level, distinct)[places]
    return values


def two_sided_p(statistic: Floats | float, dof: Floats | float) -> Floats:
    """Return the probability that |t| exceeds |statistic|."""
    tail, dof = np.broadcast_arrays(-np.abs(statistic), dof)
    p: Floats = np.array(2 * scipy.special.ndtr(tail))
    finite = ~np.isinf(dof)
    p[finite] = 2 * scipy.special.stdtr(dof[finite], tail[finite])
    return p
