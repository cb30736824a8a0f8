"""Models of dependent rows."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from pdes._advice import option
from pdes._arrays import Floats
from pdes._models.inputs.dependence import Outcomes, clusters_of, codes_of
from pdes._models.solving.limits import MOST_RELATED_CELLS, check_related
from pdes._models.solving.random_terms import random_part, sampling_of
from pdes._models.solving.solved import Problem, Solved, Spread
from pdes._pooling.dependent.independent_parts import (
    levels_as_rows,
    rotated,
    separate_levels_as_rows,
)
from pdes._pooling.dependent.marginal import Inverse
from pdes._pooling.dependent.mixed import Fitted, MixedModel
from pdes._pooling.dependent.mixed_robust import crosses, mixed_sandwich
from pdes._pooling.dependent.parameters import Variances
from pdes._pooling.dependent.robust import Sandwich
from pdes._pooling.dependent.terms import Grouping, Matrix, Within, contains, diagonal
from pdes._pooling.estimates.estimator import Estimator
from pdes._pooling.estimates.fiducial import Fiducial
from pdes._pooling.estimates.least_squares import Solution, generalized_fit
from pdes._pooling.estimates.undercoverage import Sensitivity, of_design
from pdes._pooling.independent import tau2_distribution
from pdes._pooling.independent.subsets import described
from pdes._pooling.independent.tau2 import from_q
from pdes._pooling.search.descent import ConvergenceError
from pdes._problems import InputError, listing

# More levels than this are judged as if no other variance linked them, which takes no matrix.
_MANY_LEVELS = 200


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


def _of_each_outcome(problem: Problem, outcomes: Outcomes) -> Iterator[Sensitivity]:
    """Each outcome is judged by its own rows, as if it borrowed nothing from the others."""
    outcome = codes_of(problem.studies, (outcomes.column,))
    study = codes_of(problem.studies, (outcomes.study,))
    for rows in (np.flatnonzero(outcome == code) for code in range(outcome.max() + 1)):
        _, first, places = np.unique(study[rows], return_index=True, return_inverse=True)
        variance = 1 / np.bincount(places, 1 / problem.studies.data.variance[rows])
        design = problem.matrix[rows[first]]
        design = design[:, design.any(axis=0)]
        if np.linalg.matrix_rank(design) == design.shape[1]:
            basis, triangle = np.linalg.qr(design)
            yield of_design(variance, basis, np.linalg.inv(triangle))


class Mixed(Solved):
    """Any sampling covariance, with any variances on top."""

    _typical = np.nan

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
        # A fiducial fit has the z test's errors, about which its limits lie.
        dof = np.inf if model.test == "fiducial" else dof
        solution = Solution(fitted.coefficients, scale * fitted.covariance, dof, scale)
        self.estimator = Estimator(to_basis, solution, self._robust(), self._fiducial())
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
        self._typical = float(typical[0])
        return Spread.of(described(q, dof, typical, self._fitted.true_variances().mean()))

    def typical_variance(self) -> float:
        return self._typical

    def _rotated(self) -> tuple[Floats, Floats, Floats]:
        """Return effects, variances and a basis with independent errors, if τ² is of rows alone."""
        model, marginal = self._model, self._model.marginal
        identity = 1.0 * (marginal.blocks.rows == marginal.blocks.columns)
        columns = np.column_stack([model.effect, model.basis])
        variance, columns = rotated(marginal.blocks, marginal.sampling_entries, identity, columns)
        return columns[:, 0], variance * model.unit, columns[:, 1:]

    def _fiducial(self) -> Fiducial | None:
        if self.problem.model.test != "fiducial" or not self._model.dof:
            return None
        return tau2_distribution.of_regression(*self._rotated())

    def _sensitivities(self, contrasts: Floats) -> list[Sensitivity]:
        if (outcomes := self.problem.dependence.outcomes) is not None:
            return list(_of_each_outcome(self.problem, outcomes))
        if not self.problem.dependence.layered:
            return [of_design(*self._rotated()[1:], contrasts)]
        groupings = (at for at, term in enumerate(self.part.terms) if isinstance(term, Grouping))
        return [
            of_design(variance, design, contrasts, within)
            for variance, design, within in map(self._levels_as_rows, groupings)
        ]

    def _levels_as_rows(self, at: int) -> tuple[Floats, Floats, Floats]:
        """Return a grouping's levels as rows, given the other variances."""
        marginal, basis, term = self._model.marginal, self._model.basis, self.part.terms[at]
        assert isinstance(term, Grouping)
        # With a level a row, the rows' own variance is this one too.
        others = self._fitted.inverse.variances * (term.count < len(basis))
        others[at] = 0
        linking = np.array([crosses(other, term.codes) for other in self.part.terms])
        is_linked = others[linking].any() or not contains(term.codes, marginal.blocks.codes)
        is_small = term.count <= _MANY_LEVELS and term.count * len(basis) <= MOST_RELATED_CELLS
        if term.correlation is not None or (is_linked and is_small):
            return levels_as_rows(Inverse(marginal, others), term, basis)
        return separate_levels_as_rows(Inverse(marginal, others * ~linking), term, basis)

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
