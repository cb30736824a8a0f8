"""Reviews of a test's accuracy."""

from collections.abc import Iterator

import numpy as np
import scipy

from pdes._arrays import Floats
from pdes._models.calibrating.simulation import ENDS, NO_FIT, Simulation
from pdes._models.diagnostic import SIDES, Accuracy, has_maximum
from pdes._pooling.dependent.terms import square_root
from pdes._pooling.estimates.inference import wald
from pdes._pooling.exact import bivariate
from pdes._pooling.independent.likelihood import Groups
from pdes._pooling.independent.tau2 import q_profile


class OfAccuracy(Simulation):
    """Both logits have the variance τ², with their fitted correlation."""

    most_tau2 = 9.0

    def __init__(self, accuracy: Accuracy, correlation: float) -> None:
        self._accuracy, self.level = accuracy, accuracy.level
        self._sizes = np.round(accuracy.counts[1]).astype(np.int64)
        self._root = square_root(np.where(np.eye(2), 1, np.nan_to_num(correlation)))
        self._logits = list(_rough_logits(*accuracy.counts))
        self.tau2 = float(np.diag(accuracy.fit.between).mean())
        self.least_variance = float(min(variance.min() for _, variance in self._logits))
        self.terms, self.truth, self.predicted = [*SIDES], accuracy.fit.means, accuracy.fit.means
        self.notes = [
            "Counts were drawn, with each study's own sizes.",
            "Both logits had the variance tau², with their fitted correlation.",
        ]

    def tau2_limits(self) -> tuple[float, float]:
        """Span the Q-profile intervals of the two logits."""
        sides = (Groups.build(y[:, None], v[:, None]) for y, v in self._logits if len(y) > 1)
        limits = np.array([[self.tau2] * 2, *(q_profile(*s[:2], self.level)[:, 0] for s in sides)])
        return float(limits.min()), float(limits.max())

    def intervals(self, tau2: float, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        logits = self.truth + np.sqrt(tau2) * rng.standard_normal(self._sizes.shape) @ self._root
        right, sizes = (
            1.0 * rng.binomial(self._sizes, scipy.special.expit(logits)),
            1.0 * self._sizes,
        )
        try:
            fit = bivariate.fit(right, sizes) if has_maximum(right, sizes).all() else None
        except NO_FIT:
            fit = None
        ends = np.full((1, len(ENDS), 2), np.nan)
        if fit is not None:
            se, dof = np.sqrt(np.diag(fit.covariance)), np.full(2, self._accuracy.dof)
            found = wald(fit.means, se, dof, np.diag(fit.between), self.level)
            ends[0] = [found[name] for name in ENDS]
        return ends[:, :2], ends[:, 2:]


def _rough_logits(right: Floats, sizes: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Yield each side's logits and their variances, in the studies that have that side."""
    for hits, size in zip(right.T, sizes.T, strict=True):
        hits, misses = hits[size > 0] + 0.5, (size - hits)[size > 0] + 0.5
        yield np.log(hits / misses), 1 / hits + 1 / misses
