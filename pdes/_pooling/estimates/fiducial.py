"""Intervals and tests that average over the fiducial distribution of τ².

Given τ², a weighted estimate is normal. Over τ² it is a mixture, whose quantiles are the limits.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from pdes._arrays import BLOCK, Floats, Mask, blocks
from pdes._distributions import normal_mixture
from pdes._distributions.central import critical_values

LIMITS = ("ci_low", "ci_high", "p_value", "pi_low", "pi_high")
# The integral leaves out this much of the far tail of τ², so no smaller p-value is resolved.
LEAST_P = 1e-16


def intervals(
    mass: Floats, mean: Floats, variance: Floats, tau2: Floats, dof: Floats, level: float
) -> dict[str, Floats]:
    """Return the `LIMITS` of some estimates: a column each, with a row for each value of τ²."""
    critical = critical_values(level, dof)
    ends = []
    for spread in (variance, variance + tau2):
        # With no sampling error, this guess is the exact half-width.
        reach = critical / np.sqrt((mass / spread).sum(axis=0))
        ends.append(normal_mixture.limits(mass, mean, np.sqrt(spread), level, reach))
    p = np.maximum(normal_mixture.two_sided_p(mass, mean, np.sqrt(variance)), LEAST_P)
    return dict(zip(LIMITS, (*ends[0], p, *ends[1]), strict=True))


def misses_estimate(columns: Mapping[str, Floats]) -> Mask:
    """Mark the estimates outside their intervals, as where an estimator's τ² is at odds with Q."""
    slack = 1e-9 * (columns["ci_high"] - columns["ci_low"])
    estimate = columns["estimate"]
    marked: Mask = (estimate < columns["ci_low"] - slack) | (estimate > columns["ci_high"] + slack)
    return marked


@dataclass(frozen=True)
class Fiducial:
    """One model's coefficients and their covariance, at each value of τ², which has a `mass`."""

    tau2: Floats
    mass: Floats
    coefficients: Floats
    covariance: Floats
    dof: float

    def moments(self, contrasts: Floats) -> tuple[Floats, Floats]:
        """Return the mean and variance of some contrasts, with a row for each value of τ²."""
        variance = np.array(
            [((contrasts @ one) * contrasts).sum(axis=1) for one in self.covariance]
        )
        return self.coefficients @ contrasts.T, variance

    def limits(self, mean: Floats, variance: Floats, level: float) -> dict[str, Floats]:
        """Return the `LIMITS` of what has these moments."""
        results = {name: np.full(mean.shape[1], np.nan) for name in LIMITS}
        # What is known exactly, as a line through the origin is there, still has a prediction.
        is_exact = (variance <= 0).any(axis=0)
        variance = np.where(is_exact, 1e-24 * self.covariance[0].max(), variance)
        known = np.flatnonzero(np.isfinite(mean[0]))
        for at in (known[block] for block in blocks(len(known), 4 * BLOCK // len(mean))):
            mass, dof = np.repeat(self.mass[:, None], len(at), 1), np.full(len(at), self.dof)
            with np.errstate(all="ignore"):
                found = intervals(
                    mass, mean[:, at], variance[:, at], self.tau2[:, None], dof, level
                )
            for name, values in found.items():
                results[name][at] = values
        return results | {n: np.where(is_exact, mean[0], results[n]) for n in ("ci_low", "ci_high")}

    def joint_p(self, contrasts: Floats) -> float:
        """Return the mean p-value of Wald's χ². With no sampling error, that is the F test's."""
        if len(contrasts) == 1:
            return float(self.limits(*self.moments(contrasts), 0.95)["p_value"][0])
        values = (self.coefficients @ contrasts.T)[..., None]
        solved = np.linalg.solve(contrasts @ self.covariance @ contrasts.T, values)
        squares = (values * solved).sum(axis=(1, 2))
        return max(float(self.mass @ scipy.special.chdtrc(len(contrasts), squares)), LEAST_P)
