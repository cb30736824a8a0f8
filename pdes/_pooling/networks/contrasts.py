"""A network's studies, each as its other arms against its first."""

from dataclasses import dataclass

import numpy as np

from pdes._arrays import Floats, Integers


@dataclass(frozen=True)
class Contrasts:
    """Rows are in order of study and then of treatment, and a baseline is its study's lowest.

    `pairs` has, for each row, its covariance with each of its study's rows in turn.
    """

    study: Integers
    treatment: Integers
    baseline: Integers
    effect: Floats
    pairs: Floats

    @property
    def treatments(self) -> int:
        """The number of treatments."""
        return int(self.treatment.max()) + 1

    @property
    def _place(self) -> Integers:
        return np.arange(len(self.study)) - np.searchsorted(self.study, self.study)

    def covariance(self, rows: Integers, others: Integers) -> Floats:
        """Return the covariance of rows with others of their own studies."""
        return self.pairs[rows, self._place[others]]

    def studies_of_each(self) -> Integers:
        """Return the number of studies that have each treatment."""
        return np.bincount(np.r_[self.treatment, self.baseline[self._place == 0]])

    def every_pair(self) -> tuple[Integers, Integers, Floats, Floats]:
        """Return each pair of arms in a study, the lower first, with its effect and variance."""
        place, rows = self._place, np.arange(len(self.study))
        variance = self.covariance(rows, rows)
        later, at = np.nonzero(np.arange(self.pairs.shape[1]) < place[:, None])
        earlier = later - place[later] + at
        between = variance[earlier] + variance[later] - 2 * self.pairs[later, at]
        return (
            np.r_[self.baseline, self.treatment[earlier]],
            np.r_[self.treatment, self.treatment[later]],
            np.r_[-self.effect, self.effect[earlier] - self.effect[later]],
            np.r_[variance, between],
        )


def of_arms(
    study: Integers, treatment: Integers, value: Floats, variance: Floats, shared: Floats | float
) -> Contrasts:
    """Take the differences of arms that are in order of study and then of treatment."""
    first = np.searchsorted(study, study)
    rows = np.flatnonzero(first != np.arange(len(study)))
    base, sizes = first[rows], np.bincount(study)[study[rows]] - 1
    others = base[:, None] + 1 + np.minimum(np.arange(sizes.max()), sizes[:, None] - 1)
    shared = shared + np.zeros(len(study))
    loads = shared - shared[first]
    pairs = variance[base, None] + loads[rows, None] * loads[others]
    pairs += variance[rows, None] * (others == rows[:, None])
    return Contrasts(
        study[rows], treatment[rows], treatment[base], value[rows] - value[base], pairs
    )
