"""Models of independent rows: inverse-variance weights, and Mantel–Haenszel."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pdes._advice import option
from pdes._arrays import Floats, Mask
from pdes._models.inputs.dependence import clusters_of
from pdes._models.inputs.studies import Studies
from pdes._models.solving.solved import ROW, Problem, Solved, Spread
from pdes._pooling.dependent.robust import sandwich
from pdes._pooling.estimates.estimator import Estimator
from pdes._pooling.estimates.fiducial import Fiducial
from pdes._pooling.estimates.least_squares import Solution, solve, weighted_fit
from pdes._pooling.estimates.undercoverage import Sensitivity, of_design
from pdes._pooling.independent import tau2_distribution, trust
from pdes._pooling.independent.likelihood import Groups, Moderated, Moments
from pdes._pooling.independent.subsets import Effects, pool_all
from pdes._pooling.independent.tau2 import heterogeneity, q_profile, typical_variance
from pdes._problems import InputError

if TYPE_CHECKING:
    from pdes._pooling.dependent.mixed import Fitted


class InverseVariance(Solved):
    """A common effect or random effects, with or without moderators."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        data, model = problem.studies.data, problem.model
        basis, to_basis = problem.basis() if problem.moderated else (problem.matrix, np.eye(1))
        self.spread = self._heterogeneity()
        self.variances = data.variance + np.nan_to_num(self.spread.tau2)
        self.weights = 1 / self.variances
        self.components = {ROW: self.spread.tau2} if model.random else {}
        # Measured from one of the effects, identical ones leave residuals of exactly zero.
        origin = 0 if problem.moderated else data.effect[self.weights.argmax()]
        solution = solve(data.effect - origin, basis, self.weights, model)
        robust = problem.dependence.sandwich
        if (name := problem.dependence.cluster) is not None:
            residuals = data.effect - origin - basis @ solution.coefficients
            robust = sandwich(residuals, basis, self.variances, clusters_of(problem.studies, name))
        solution = replace(solution, coefficients=solution.coefficients + origin)
        self.estimator = Estimator(to_basis, solution, robust, self._fiducial(basis))

    def _fiducial(self, basis: Floats) -> Fiducial | None:
        data = self.problem.studies.data
        if self.problem.model.test != "fiducial" or basis.shape[0] == basis.shape[1]:
            return None
        if self.problem.moderated:
            return tau2_distribution.of_regression(data.effect, data.variance, basis)
        return tau2_distribution.of_mean(data.effect, data.variance)

    def _sensitivities(self, contrasts: Floats) -> list[Sensitivity]:
        return [of_design(self.problem.studies.data.variance, self.problem.basis()[0], contrasts)]

    def verdicts(self) -> dict[str, Mask]:
        if self.problem.moderated:
            return super().verdicts()
        groups, moments = self._surface()
        assert isinstance(groups, Groups)
        solution = self.estimator.solution
        fitted = {"tau2": np.array([self.spread.tau2]), "dof": np.array([solution.dof])}
        fitted["se"] = np.sqrt(solution.covariance[0])
        with np.errstate(all="ignore"):
            return trust.verdicts(groups, moments, self.problem.model, fitted)

    def _surface(self) -> tuple[Groups | Moderated, Moments]:
        data = self.problem.studies.data
        if self.problem.moderated:
            return Moderated.build(data.effect, data.variance, self.problem.basis()[0])
        return Groups.build(data.effect[:, None], data.variance[:, None])[:2]

    def _heterogeneity(self) -> Spread:
        problem = self.problem
        if not problem.moderated:
            pooled = pool_all(problem.studies.data, replace(problem.model, test="z"))
            if np.isnan(pooled["estimate"]):
                raise InputError("The effects or variances are too extreme to be pooled.")
            return Spread.of(pooled)
        surface, moments = self._surface()
        with np.errstate(all="ignore"):
            spread = heterogeneity(surface, moments, problem.model.method)
        return Spread.of(vars(spread) | {"tau2": spread.tau2 * moments.unit})

    def tau2_ci(self) -> tuple[float, float]:
        if not self.problem.model.random or np.isnan(self.spread.q):
            return np.nan, np.nan
        low, high = q_profile(*self._surface(), self.problem.model.level)[:, 0].tolist()
        return low, high

    def typical_variance(self) -> float:
        with np.errstate(all="ignore"):
            return float(typical_variance(*self._surface())[0])

    def normal(self) -> "Fitted":
        from pdes._pooling.dependent import mixed, terms  # slow to import

        problem, data = self.problem, self.problem.studies.data
        rows = [terms.Within(terms.diagonal(np.ones(len(data.effect))))] * len(self.components)
        sampling, reml = terms.diagonal(data.variance), problem.model.method == "reml"
        model = mixed.MixedModel(data.effect, sampling, rows, problem.basis()[0], reml=reml)
        return model.at(np.nan_to_num(list(self.components.values())))

    def statsmodels(self, design: Any) -> Any:
        effect = self.problem.studies.data.effect
        return weighted_fit(effect.copy(), design, self.weights.copy(), self.problem.model)


class MantelHaenszel(Solved):
    """A common effect from the 2 × 2 tables."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        data = problem.studies.data
        assert data.counts is not None
        pooled = pool_all(data, problem.model)
        if np.isnan(pooled["estimate"]):
            raise InputError(_why_no_mantel_haenszel(data))
        self.counts, self.spread = data.counts, Spread.of(pooled)
        self.weights = data.mantel_haenszel.weights(data.counts)
        solution = Solution(np.array([pooled["estimate"]]), np.array([[pooled["se"] ** 2]]), np.inf)
        self.estimator = Estimator(np.eye(1), solution)
        events, sizes = data.counts[0::2], data.counts[1::2]
        if ((events == 0) | (events == sizes)).any():
            self.notes = (
                "The pooled estimate uses the counts as they are, with nothing added to zeros.",
            )
        elif corrects_as_revman(problem.studies):
            self.notes = ("As in RevMan, 0.5 was added to each cell of a study with a zero.",)

    def statsmodels(self, design: Any) -> Any:
        from statsmodels.stats.contingency_tables import StratifiedTable  # slow to import

        a, n1, c, n2 = self.counts
        return StratifiedTable(np.array([[a, n1 - a], [c, n2 - c]]))


def _why_no_mantel_haenszel(data: Effects) -> str:
    assert data.counts is not None
    with np.errstate(all="ignore"):
        estimate = data.mantel_haenszel.estimate(data.counts, np.ones(len(data.effect), bool))[0]
    if np.isfinite(estimate):
        return (
            f"The Mantel–Haenszel estimate is {estimate:g}, but its variance is zero, so it has no "
            f"interval: in each group, all had the same outcome. {option('method', 'common')} "
            "takes the variances from corrected counts."
        )
    return (
        "There is no Mantel–Haenszel estimate: one group has no events, or no non-events, in any "
        "study."
    )


def corrects_as_revman(studies: Studies) -> bool:
    """Whether Mantel–Haenszel pools corrected counts, as RevMan does for an export's ratios."""
    details = studies.details
    as_exported = details.values("method") == ["mh"] and studies.scale.transform == "log"
    return as_exported and bool(details.values("corrected"))
