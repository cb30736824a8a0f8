"""Vevea and Hedges' (1995) selection model: a study's chance of appearing steps with its p-value.

Effects are in units of a typical SE, and turned so that significant ones are positive.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from pdes._arrays import Floats, Integers
from pdes._pooling.search.descent import ConvergenceError, minimum

_LARGEST_LOG = 12.0


@dataclass(frozen=True)
class Selected:
    """The maximum, and the likelihood-ratio statistic against no selection."""

    estimate: float
    se: float
    tau2: float
    probabilities: Floats
    statistic: float


def intervals_of(effect: Floats, variance: Floats, steps: Floats) -> Integers:
    """Number each study's interval of one-sided p-values, from the most significant."""
    return np.asarray(np.searchsorted(steps, scipy.special.ndtr(-effect / np.sqrt(variance))))


def fit(effect: Floats, variance: Floats, steps: Floats, mean: float, tau2: float) -> Selected:
    """Start from the maximum-likelihood `mean` and `tau2` without selection."""
    unit = np.sqrt(np.median(variance) + tau2)
    y, v = effect / unit, variance / unit**2
    counts = np.bincount(intervals_of(y, v, steps), minlength=len(steps) + 1)
    cuts = -scipy.special.ndtri(steps)[:, None] * np.sqrt(v)
    small = 1 / np.mean(1 / v)

    def deviance(point: Floats) -> tuple[float, Floats]:
        total, weights = v + small * np.expm1(point[1]), np.exp(np.r_[0, point[2:]])
        z, residual = (point[0] - cuts) / np.sqrt(total), y - point[0]
        # Each interval's probability, from the nearer tail so that a small one keeps its digits.
        edges = np.vstack([np.full(len(y), -np.inf), z, np.full(len(y), np.inf)])
        upper = np.diff(scipy.special.ndtr(edges), axis=0)
        lower = -np.diff(scipy.special.ndtr(-edges), axis=0)
        shares = weights[:, None] * np.where(edges[:-1] > 0, lower, upper)
        seen = shares.sum(axis=0)
        density = -np.diff(weights)[:, None] * np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / seen
        value = (np.log(total) + residual**2 / total + 2 * np.log(seen)).sum()
        by_mean = 2 * (density.sum(axis=0) / np.sqrt(total) - residual / total).sum()
        by_tau2 = ((1 - residual**2 / total - (density * z).sum(axis=0)) / total).sum()
        by_weights = 2 * ((shares / seen).sum(axis=1) - counts)[1:]
        gradient = np.r_[by_mean, by_tau2 * small * np.exp(point[1]), by_weights]
        return float(value - 2 * counts[1:] @ point[2:]), gradient

    null = np.r_[mean / unit, np.log1p(tau2 / unit**2 / small), np.zeros(len(steps))]
    starts = [null, np.r_[null[0] - 1, null[1] + 1, null[2:] - 2], np.r_[null[0], 0, null[2:] - 1]]
    bounds = np.array([[-np.inf, np.inf], [0, 60], *[[-_LARGEST_LOG, _LARGEST_LOG]] * len(steps)])
    best, least = minimum(deviance, starts, bounds)
    free = [at for at in range(len(best)) if at != 1 or best[1] > 0]
    moves = 1e-5 * np.eye(len(best))[free]
    slopes = [(deviance(best + move)[1] - deviance(best - move)[1])[free] / 2e-5 for move in moves]
    information = (np.array(slopes) + np.array(slopes).T) / 4
    if np.abs(best[2:]).max() >= _LARGEST_LOG or np.linalg.eigvalsh(information)[0] < 1e-7:
        raise ConvergenceError(
            "The selection model has no maximum for these studies. Use fewer steps."
        )
    se = np.sqrt(np.linalg.inv(information)[0, 0])
    gain = max(deviance(null)[0] - least, 0)
    spread = small * np.expm1(best[1]) * unit**2
    return Selected(float(best[0] * unit), float(se * unit), float(spread), np.exp(best[2:]), gain)
