"""Estimates, intervals and joint tests of any combination of a model's coefficients."""

from dataclasses import dataclass

import numpy as np
import scipy

from pdes._arrays import Floats
from pdes._pooling.dependent.robust import Sandwich
from pdes._pooling.estimates.fiducial import Fiducial
from pdes._pooling.estimates.inference import wald
from pdes._pooling.estimates.least_squares import Solution


@dataclass(frozen=True)
class Joint:
    """A joint test: χ² on `terms` degrees of freedom where `dof` is infinite, and otherwise F."""

    statistic: float
    p_value: float
    terms: int
    dof: float
    # Whether the p-value averages over τ², though the statistic is that of the estimated τ².
    is_fiducial: bool = False


@dataclass(frozen=True)
class Estimator:
    """A fit on an orthonormal basis of the design, so that a moderator's unit cannot matter."""

    to_basis: Floats
    solution: Solution
    robust: Sandwich | None = None
    fiducial: Fiducial | None = None

    def evaluate(self, rows: Floats, tau2: Floats | float, level: float) -> dict[str, Floats]:
        """Return the estimate, the test and the intervals for each row of a design."""
        contrasts = rows @ self.to_basis
        covariance, dof = self.solution.covariance, np.full(len(rows), self.solution.dof)
        if self.robust is not None:
            covariance, known = self.robust.covariance, ~np.isnan(contrasts).any(axis=1)
            distinct, places = np.unique(contrasts[known], axis=0, return_inverse=True)
            dof[known] = np.array([self.robust.dof(row[None]) for row in distinct])[places.ravel()]
            dof[~known] = np.nan
        se = np.sqrt(np.maximum(((contrasts @ covariance) * contrasts).sum(axis=1), 0))
        se[np.isnan(dof)] = np.nan
        estimate = contrasts @ self.solution.coefficients
        columns = wald(estimate, se, dof, tau2 + np.zeros(len(rows)), level)
        if (fiducial := self.fiducial) is not None:
            columns |= fiducial.limits(*fiducial.moments(contrasts), level)
            dof = np.full(len(rows), fiducial.dof)
        return columns | {"dof": dof}

    def joint_test(self, rows: Floats) -> Joint:
        """Test that all these combinations of the coefficients are zero."""
        # Any basis of the same combinations gives the same test, and this one loses no digits.
        contrasts = np.linalg.qr((rows @ self.to_basis).T)[0].T
        solution, terms = self.solution, len(rows)
        covariance, dof, factor = solution.covariance, solution.dof, 1 / terms
        if self.robust is not None:
            # Tipton and Pustejovsky's (2015) approximate Hotelling test.
            covariance, hotelling = self.robust.covariance, self.robust.dof(contrasts)
            if not (dof := hotelling - terms + 1) > 0:
                return Joint(np.nan, np.nan, terms, np.nan)
            factor *= dof / hotelling
        value = contrasts @ solution.coefficients
        square = float(value @ np.linalg.pinv(contrasts @ covariance @ contrasts.T) @ value)
        if self.fiducial is not None:
            return Joint(square, self.fiducial.joint_p(contrasts), terms, np.inf, is_fiducial=True)
        if np.isinf(dof):
            return Joint(square, float(scipy.special.chdtrc(terms, square)), terms, dof)
        statistic = factor * square
        return Joint(statistic, float(scipy.special.fdtrc(terms, dof, statistic)), terms, dof)
