"""Mixtures of normal distributions. Each column is a mixture, and each row one of its parts."""

import numpy as np
import scipy

from pdes._arrays import Floats

_MOST_STEPS = 500
# Halley's method triples the digits at each step, so one this short leaves no error to speak of.
_LAST_STEP = 3e-4


def two_sided_p(mass: Floats, mean: Floats, sd: Floats) -> Floats:
    """Return twice the lesser of the chances below and above zero."""
    side = np.where((mass * mean / sd).sum(axis=0) < 0, 1, -1)
    tail = (mass * scipy.special.ndtr(side * mean / sd)).sum(axis=0)
    p: Floats = 2 * np.minimum(tail, 1 - tail)
    return p


def limits(mass: Floats, mean: Floats, sd: Floats, level: float, reach: Floats) -> Floats:
    """Return the equal-tailed limits. `reach` is a guess at their distance from the middle."""
    tail = (1 - level) / 2
    return np.array(
        [_quantile(mass, mean, sd, tail, reach), -_quantile(mass, -mean, sd, tail, reach)]
    )


def _quantile(mass: Floats, mean: Floats, sd: Floats, tail: float, reach: Floats) -> Floats:
    """Solve ln F = ln tail by Halley's method, in u = asinh((x − middle)/reach).

    In these terms even a Cauchy tail is nearly straight. The parts' own quantiles bracket the root.
    """
    middle = (mass * mean).sum(axis=0)
    mean, steepness = (mean - middle) / reach, reach / sd
    own = mean + scipy.special.ndtri(tail) / steepness
    low, high = np.arcsinh(own.min(axis=0)), np.arcsinh(own.max(axis=0))
    root = np.clip(np.arcsinh(-1), low, high)
    pending, last = np.arange(len(root)), high - low
    for _ in range(_MOST_STEPS):
        u = root[pending]
        z = (np.sinh(u) - mean) * steepness
        below = np.einsum("ij,ij->j", mass, scipy.special.ndtr(z))
        densities = mass * steepness * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        density, bend = densities.sum(axis=0), -np.einsum("ij,ij,ij->j", densities, z, steepness)
        gap, slope = np.log(below / tail), density * np.cosh(u) / below
        curvature = bend * np.cosh(u) / density + np.tanh(u) - slope
        step = -gap / slope
        step /= np.clip(1 + step * curvature / 2, 0.5, 2)
        low, high = np.where(gap < 0, u, low), np.where(gap > 0, u, high)
        # Where F is all but a step, Halley's steps can go round. So they must shrink, or we bisect.
        inside = (low <= u + step) & (u + step <= high) & (np.abs(step) <= last / 2)
        root[pending] = np.where(inside, u + step, (low + high) / 2)
        last = np.where(inside, np.abs(step), high - low)
        is_near = inside & (np.abs(step) < _LAST_STEP) & (np.abs(gap) < 30 * _LAST_STEP)
        going = ~is_near & (high - low > 1e-13)
        if not going.any():
            quantile: Floats = middle + reach * np.sinh(root)
            return quantile
        if not going.all():
            pending, last, low, high = pending[going], last[going], low[going], high[going]
            mass, mean, steepness = mass[:, going], mean[:, going], steepness[:, going]
    raise ArithmeticError("A quantile was not found to the accuracy required.")
