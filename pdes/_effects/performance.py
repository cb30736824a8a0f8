"""How an interval for δ performs over repeated samples, by integration and not by simulation."""

import numpy as np

from pdes._arrays import Floats, Integers, blocks
from pdes._distributions import noncentral_t
from pdes._distributions.central import normal_critical
from pdes._distributions.roots import solve_increasing
from pdes._effects.estimates import Estimates
from pdes._effects.standardized import Standardized, estimate
from pdes._options.values import Interval

# t = λ + spread·sinh(u) makes even the tails of t on 2 degrees of freedom fall off exponentially.
_STEP = 0.1
_GRID = np.arange(-20, 20 + _STEP / 2, _STEP)


def error_rates(
    n1: Floats, n2: Floats, delta: Floats, ci: Interval, level: float
) -> tuple[Floats, Floats]:
    """Return the chances that δ lies above, and below, the interval.

    Each limit rises with t, so each is a tail of t beyond the point at which that limit is δ.
    """
    if ci == "normal" and (normal_critical(level) ** 2 >= 2 * (n1 + n2)).any():
        raise ValueError(
            "The coverage of ci='normal' needs z² < 2(n1 + n2): use more participants or a "
            "lower level."
        )
    dof = n1 + n2 - 2

    def chance_above(true: Floats) -> Floats:
        def equation(t: Floats, rows: Integers) -> Floats:
            gap: Floats = _interval(t, n1[rows], n2[rows], ci, level).high - true[rows]
            return gap

        noncentrality = true / np.sqrt(1 / n1 + 1 / n2)
        return noncentral_t.cdf(solve_increasing(equation, noncentrality), dof, noncentrality)

    return chance_above(delta), chance_above(-delta)


def mean_length(n1: Floats, n2: Floats, delta: Floats, ci: Interval, level: float) -> Floats:
    """Return the expected length of the interval."""
    result = np.empty(len(delta))
    for block in blocks(len(delta), 64):
        size1, size2, true = (np.repeat(values[block], len(_GRID)) for values in (n1, n2, delta))
        u = np.resize(_GRID, len(true))
        dof, noncentrality = size1 + size2 - 2, true / np.sqrt(1 / size1 + 1 / size2)
        spread = np.sqrt(1 + noncentrality**2 / (2 * dof))
        t = noncentrality + spread * np.sinh(u)
        weight = noncentral_t.pdf(t, dof, noncentrality) * spread * np.cosh(u) * _STEP
        interval = _interval(t, size1, size2, ci, level)
        result[block] = (
            (weight * (interval.high - interval.low)).reshape(-1, len(_GRID)).sum(axis=1)
        )
    return result


def _interval(t: Floats, n1: Floats, n2: Floats, ci: Interval, level: float) -> Estimates:
    k = 1 / n1 + 1 / n2
    statistic = Standardized(t * np.sqrt(k), k, n1 + n2 - 2, n1 + n2)
    return estimate(statistic, level=level, ci=ci, variance="large_sample")
