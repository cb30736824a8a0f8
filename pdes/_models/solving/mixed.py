"""Models of dependent rows."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from pdes._advice import option
from pdes._arrays import Floats
from pdes._models.inputs.dependence import clusters_of
from pdes._models.solving.limits import check_related
from pdes._models.solving.random_terms import random_part, sampling_of
from pdes._models.solving.solved import Problem, Solved, Spread
from pdes._pooling.dependent.mixed import Fitted, MixedModel
from pdes._pooling.dependent.mixed_robust import crosses, mixed_sandwich
from pdes._pooling.dependent.parameters import Variances
from pdes._pooling.dependent.robust import Sandwich
from pdes._pooling.dependent.terms import Matrix, Within, contains, diagonal
from pdes._pooling.estimates.estimator import Estimator
from pdes._pooling.estimates.least_squares import Solution, generalized_fit
from pdes._pooling.independent.subsets import described
from pdes._pooling.independent.tau2 import from_q
from pdes._pooling.search.descent import ConvergenceError
from pdes._problems import InputError, listing


def _common(effect: Floats, sampling: Matrix, basis: Floats) -> Fitted:
    """Return the fit in which true effects do not vary."""
    rows = [Within(diagonal(np.ones(len(effect))))]
    return MixedModel(effect, sampling, rows, basis, reml=True).at(np.zeros(1))


def common_spread(problem: Problem) -> Spread:
    """Return Q under the sampling covariance, and the figures that follow from it."""
    sampling = sampling_of(problem.studies, problem.dependence)[0]
    common = _common(problem.studies.data.effect, sampling, problem.basis()[0])
    if not common.model.dof:
        return Spread(*[np.nan] * 5)
    return Spread.of(vars(from_q(*np.array([[common.squares], [common.model.dof]]))))


class Mixed(Solved):
    """Any sampling covariance, with any variances on top."""

    def __init__(self, problem: Problem, near: Solved | None = None) -> None:
        super().__init__(problem)
        model = problem.model
        basis, to_basis = problem.basis()
        sampling, notes = sampling_of(problem.studies, problem.dependence)
        self.part = part = random_part(problem, basis)
        effect, reml = problem.studies.data.effect, model.method == "reml"
        self.notes = (*notes, *part.notes)
        self._model = MixedModel(effect, sampling, part.terms, basis, reml=reml)
        if problem.dependence.related:
            check_related(self._model.marginal.rank, len(effect))
        try:
            start = near.point if isinstance(near, Mixed) else None
            self.point: Floats = self._model.maximum(part.parameters, start)
        except ConvergenceError as error:
            raise InputError(str(error)) from None
        self._fitted = fitted = Fitted(self._model, part.parameters.multipliers(self.point)[0])
        self.components = dict(zip(part.names, fitted.variances.tolist(), strict=True))
        self.weights, self.spread = fitted.weights, self._spread(sampling)
        scale, dof = map(float, model.scale_and_dof(*np.array([fitted.squares, self._model.dof])))
        solution = Solution(fitted.coefficients, scale * fitted.covariance, dof, scale)
        self.estimator = Estimator(to_basis, solution, self._robust())
        if not problem.moderated and (self.weights < 0).any():
            self.notes += (
                "Some weights are negative, as they can be where errors are correlated and "
                "variances differ within a study.",
            )

    def _spread(self, sampling: Matrix) -> Spread:
        """Q is taken under the sampling covariance alone, and so is the typical variance in I²."""
        model = self._model
        if not model.dof:
            return Spread(*[np.nan] * 5)
        common = _common(model.effect, sampling, model.basis)
        q, dof = np.array([[common.squares], [model.dof]])
        if not self.problem.model.random:
            return Spread.of(vars(from_q(q, dof)))
        typical = model.unit * dof / common.traces(restricted=True)
        return Spread.of(described(q, dof, typical, self._fitted.true_variances().mean()))

    def _robust(self) -> Sandwich | None:
        if (name := self.problem.dependence.cluster) is None:
            return None
        clusters = clusters_of(self.problem.studies, name)
        if not contains(clusters, self._model.marginal.blocks.codes):
            raise InputError(
                f"{option('cluster', name)} splits rows whose errors are correlated. Cluster by a "
                "column that keeps them together, such as the study."
            )
        terms = zip(self.part.names, self.part.terms, strict=True)
        if across := [level for level, term in terms if crosses(term, clusters)]:
            self.notes += (
                f"The levels of {listing(across)} cross the clusters, so the robust errors count "
                "each as a further unit, and are sound only if that part of the model is.",
            )
        return mixed_sandwich(self._fitted, clusters)

    def normal(self) -> Fitted:
        return self._fitted

    @property
    def variance_count(self) -> int:
        return len(self.point)

    @property
    def refit_cost(self) -> float:
        marginal = self._model.marginal
        starts = 3 if self._model.is_uneven and len(self.weights) > 100 else 1
        return (500 + len(marginal.blocks.rows) + marginal.rank**2 / 8) * len(self.point) * starts

    def components_ci(self) -> dict[Hashable, tuple[float, float]]:
        intervals = dict.fromkeys(self.components, (np.nan, np.nan))
        if isinstance(search := self.part.parameters, Variances):
            for which, column in enumerate(search.loadings.T):
                limits = self._model.profile(search, self.point, which, self.problem.model.level)
                intervals[self.part.names[column.argmax()]] = (float(limits[0]), float(limits[1]))
        return intervals

    def tau2_ci(self) -> tuple[float, float]:
        single = len(self.components) == 1
        return next(iter(self.components_ci().values())) if single else (np.nan, np.nan)

    def statsmodels(self, design: Any) -> Any:
        fitted, effect = self._fitted, self.problem.studies.data.effect.copy()
        results = generalized_fit(effect, design, fitted, self.problem.model)
        results.model.weights = self.weights / self._model.unit
        return results
