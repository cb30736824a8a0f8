"""The one-stage model of one review."""

from dataclasses import replace
from typing import Any

import numpy as np

from pdes._advice import option
from pdes._arrays import Floats
from pdes._models.solving.independent import InverseVariance
from pdes._models.solving.solved import ROW, Problem, Solved, Spread
from pdes._pooling.estimates.estimator import Estimator
from pdes._pooling.estimates.inference import Model
from pdes._pooling.estimates.least_squares import Solution
from pdes._pooling.estimates.undercoverage import Sensitivity, of_design
from pdes._pooling.exact.one_stage import NO_SPREAD, ONE_SIDED, Reviews
from pdes._pooling.exact.study_likelihoods import marginal, rough
from pdes._pooling.independent.subsets import described
from pdes._pooling.search.newton import covariance_of
from pdes._problems import InputError


class OneStage(Solved):
    """Each study's own likelihood, with normal true effects."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        data = problem.studies.data
        basis, to_basis = problem.basis()
        assert data.likelihoods is not None
        k, p = basis.shape
        root = np.sqrt(len(basis))
        # Columns of a typical size of 1 keep the coefficients on the scale of the effects.
        self._reviews = Reviews(data.likelihoods, basis * root, np.zeros(k, dtype=int))
        self._best, faults = self._reviews.maximum()
        if faults[0]:
            raise InputError(_reason(int(faults[0]), problem))
        point, hessian = self._best.point[0], self._best.hessian[0]
        covariance = covariance_of(hessian if point[-1] else hessian[:p, :p])[:p, :p]
        dof = k - p if problem.model.test == "t" and k > p else np.inf
        self.estimator = Estimator(to_basis, Solution(point[:p] * root, covariance * k, dof))
        at = marginal(data.likelihoods, basis @ point[:p] * root, np.full(k, point[-1]))
        self.weights = np.maximum(-at[3], 0)
        tau2 = point[-1] ** 2 if k > p else np.nan
        self.components = {ROW: float(tau2)}
        if problem.studies.details.values("corrected"):
            self.notes = (
                "The model makes no continuity correction. What was added to a row's cells is only "
                "for that row's own effect.",
            )
        self.spread = Spread.of(described(*self._q(), np.array([tau2])))

    def _q(self) -> tuple[Any, Any, Any]:
        """Return Q, its degrees of freedom and the typical variance, from the usual effects."""
        problem, data = self.problem, self.problem.studies.data
        known = np.isfinite(data.effect + data.variance)
        matrix = problem.matrix[known]
        dof = len(matrix) - matrix.shape[1]
        if dof < 1 or np.linalg.matrix_rank(matrix) < matrix.shape[1]:
            return np.nan, np.nan, np.nan
        common = Model("common", "z", problem.model.level)
        studies = problem.studies.only(known)
        usual = InverseVariance(replace(problem, studies=studies, model=common, matrix=matrix))
        return usual.spread.q, dof, usual.typical_variance()

    def typical_variance(self) -> float:
        return float(self._q()[2])

    def _sensitivities(self, contrasts: Floats) -> list[Sensitivity]:
        return [of_design(rough(self._reviews.studies)[1], self.problem.basis()[0], contrasts)]

    @property
    def log_likelihood(self) -> float:
        return float(self._best.value[0])

    @property
    def refit_cost(self) -> float:
        return 3000 + 20 * self.problem.matrix.size

    def tau2_ci(self) -> tuple[float, float]:
        if np.isnan(self.spread.tau2):
            return np.nan, np.nan
        return self._reviews.tau2_limits(self._best, self.problem.model.level)

    def statsmodels(self, design: Any) -> Any:
        return None


def _reason(fault: int, problem: Problem) -> str:
    scale = problem.studies.scale
    other = f"{option('method', 'peto')} gives a common odds ratio."
    other = other if scale.ratio == "odds" else "The default method adds 0.5 to such counts."
    if fault == ONE_SIDED and problem.moderated:
        return (
            "There is no one-stage estimate: at some level or end of the moderators no study has "
            "events (or non-events) in one group, so a coefficient is infinite. Merge that level "
            "with another, or leave it out."
        )
    if fault == ONE_SIDED:
        where = "in one group of every study" if scale.compares else "in any study"
        return (
            f"There is no one-stage estimate: there are no events (or no non-events) {where}, so "
            f"the likelihood rises without end. {other}"
        )
    if fault == NO_SPREAD:
        return (
            "There is no one-stage estimate: every study has a count of zero, on one side or the "
            f"other, so nothing limits the variance between studies. {other}"
        )
    return "The one-stage fit did not converge, so there is no estimate. Look for extreme studies."
