"""The signed likelihood root r for the noncentrality of a two-sample t, and its modification r*.

These are Wu, Jiang and Wei's (2006) equations 4, 6 and 8. Both r and u carry a factor of the
distance from the maximum-likelihood estimate. It is divided out, so nothing cancels near there.
Signs are reversed, so that both pivots rise with the noncentrality.
"""

import numpy as np

from pdes._arrays import Floats


def r(t: Floats, dof: Floats, noncentrality: Floats) -> Floats:
    """Return −r."""
    estimate = t * np.sqrt(1 + 2 / dof)
    distance = estimate - noncentrality
    pivot: Floats = -distance * _slopes(estimate, distance, dof + 2)[0]
    return pivot


def r_star(t: Floats, dof: Floats, noncentrality: Floats) -> Floats:
    """Return −r*, where r* = r + ln(u/r)/r."""
    estimate = t * np.sqrt(1 + 2 / dof)
    distance = estimate - noncentrality
    # The adjustment is 0/0 at the estimate but smooth through it, so it is taken just beside it.
    beside = 1e-7 * np.hypot(1, t / np.sqrt(2 * dof))
    distance = np.where(np.abs(distance) < beside, beside, distance)
    r_slope, u_slope = _slopes(estimate, distance, dof + 2)
    pivot: Floats = r(t, dof, noncentrality) - np.log(u_slope / r_slope) / (distance * r_slope)
    return pivot


def _slopes(estimate: Floats, distance: Floats, total: Floats) -> tuple[Floats, Floats]:
    """Return r/distance and u/distance."""
    noncentrality = estimate - distance
    b, c = noncentrality * estimate, total + estimate**2
    wide = np.abs(b) + np.sqrt(b * b + 4 * total * c)
    # The constrained estimate of σ over the free one: the positive root of N s² + b s − c.
    s = np.where(b > 0, 2 * c / wide, wide / (2 * total))
    shared = (s + 1) / (total * s + c)
    excess = -estimate * distance * shared / s  # 1/s² − 1
    r_slope = shared * np.sqrt(total * _log1p_remainder(excess) * (estimate / s) ** 2 + total**2)
    bend = noncentrality * distance * s * (estimate / (total * s + c)) ** 2 / 2
    return r_slope, (1 - bend) / s**3 * np.sqrt(2 * total / (total + c / s**2))


def _log1p_remainder(x: Floats) -> Floats:
    """Return (x − ln(1 + x))/x²."""
    small = np.abs(x) < 0.05
    series = np.polynomial.polynomial.polyval(-np.where(small, x, 0), 1 / np.arange(2, 15))
    safe = np.where(small, 1, x)
    return np.where(small, series, (safe - np.log1p(safe)) / safe**2)
