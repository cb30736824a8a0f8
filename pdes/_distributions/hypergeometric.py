"""The log likelihood of a log odds ratio θ given a 2 × 2 table's margins, with two derivatives.

The first group's events a have Fisher's noncentral hypergeometric distribution. The table's cells
are columns, with a row for each study, and θ has any number of values a row.
"""

import numpy as np
import scipy

from pdes._arrays import Floats

Curve = tuple[Floats, Floats, Floats]

# Up to this many possible tables, all are summed.
_SUMMED = 200
_WINDOW = np.arange(-20, 21)


def log_likelihood(theta: Floats, a: Floats, b: Floats, c: Floats, d: Floats) -> Curve:
    """Return ln P(a | θ), its slope and its curvature."""
    curve = np.full((3, *theta.shape), np.nan)
    tables = (np.minimum(a, d) + np.minimum(b, c))[:, 0]
    # Rows of a like size go together, since all are summed as far as the longest.
    classes = np.where(tables <= _SUMMED, np.ceil(np.log2(tables + 4)), 0)
    with np.errstate(all="ignore"):
        for rows in (classes == size_class for size_class in np.unique(classes[classes > 0])):
            curve[:, rows] = _by_ratios(theta[rows], a[rows], b[rows], c[rows], d[rows])
        if (rows := ~np.isfinite(curve).all(axis=(0, 2))).any():
            curve[:, rows] = _by_window(theta[rows], a[rows], b[rows], c[rows], d[rows])
    return curve[0], curve[1], curve[2]


def _by_ratios(theta: Floats, a: Floats, b: Floats, c: Floats, d: Floats) -> Curve:
    """Sum each table's probability relative to the observed one's, outward from it."""
    total, first, second = np.ones_like(theta), np.zeros_like(theta), np.zeros_like(theta)
    for sign, (up, also_up, down, also_down) in ((1, (a, d, b, c)), (-1, (b, c, a, d))):
        odds, term = np.exp(sign * theta), np.ones_like(theta)
        for j in range(1, int(np.minimum(down, also_down).max()) + 1):
            term *= odds
            term *= (down - j + 1) * (also_down - j + 1) / ((up + j) * (also_up + j))
            total += term
            first += (sign * j) * term
            second += (j * j) * term
    shift = first / total
    return -np.log(total), -shift, np.minimum(shift * shift - second / total, 0)


def _by_window(theta: Floats, a: Floats, b: Floats, c: Floats, d: Floats) -> Curve:
    """Sum the tables near the likeliest. Where they are many and alike, every so many will do."""
    low, high, odds = -np.minimum(a, d), np.minimum(b, c), np.exp(np.clip(theta, -80, 80))
    # The shift x of the cells at which their odds ratio is exp θ.
    linear, constant = a + d + odds * (b + c), odds * b * c - a * d
    x = 2 * constant / (linear + np.sqrt(np.maximum(linear**2 + 4 * (1 - odds) * constant, 0)))
    x = np.clip(np.nan_to_num(x), low, high)
    variance = 1 / sum(1 / (cell + 0.5) for cell in (a + x, b - x, c - x, d + x))
    stride = np.maximum(np.floor(0.8 * np.sqrt(variance)), 1)
    offsets = stride[..., None] * _WINDOW
    j = np.rint(x)[..., None] + offsets
    possible = (low[..., None] <= j) & (j <= high[..., None])
    logs = theta[..., None] * j
    for cell, sign in ((a, 1), (b, -1), (c, -1), (d, 1)):
        start = cell[..., None] + 1
        logs -= scipy.special.gammaln(start + sign * j * possible) - scipy.special.gammaln(start)
    logs = np.where(possible, logs, -np.inf)
    top = logs.max(axis=-1)
    weights = np.exp(logs - top[..., None])
    total = weights.sum(axis=-1)
    mean = (weights * offsets).sum(axis=-1) / total
    spread = (weights * (offsets - mean[..., None]) ** 2).sum(axis=-1) / total
    return -top - np.log(total * stride), -np.rint(x) - mean, -spread
