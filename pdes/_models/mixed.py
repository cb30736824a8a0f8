"""Models of dependent rows."""

from dataclasses import replace
from typing import Any

import numpy as np

from pdes._columns.problems import InputError
from pdes._models.dependence import clusters_of
from pdes._models.solved import Problem, Solved, Spread
from pdes._pooling import multilevel
from pdes._pooling.estimator import Estimator
from pdes._pooling.least_squares import solve, weighted_fit
from pdes._pooling.likelihood import Groups
from pdes._pooling.subsets import pool_all


class Mixed(Solved):
    """The three-level model."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        data, (name,) = problem.studies.data, problem.dependence.nested
        clusters = clusters_of(problem.studies, name)
        if clusters.max() + 1 == len(clusters):
            raise InputError(
                f"Every row has its own value of {name!r}, so the two levels cannot be told apart. "
                "Use pool()."
            )
        self.variances = multilevel.components(data.effect, data.variance, clusters)
        self.weights = multilevel.row_weights(data.variance, clusters, *self.variances)
        solution = solve(data.effect, problem.matrix, self.weights, problem.model)
        self.estimator, tau2 = Estimator(np.eye(1), solution), sum(self.variances)
        groups, moments, _ = Groups.build(data.effect[:, None], data.variance[:, None])
        excess = float((tau2 * groups.trace(np.zeros(1)) / (moments.unit * moments.dof))[0])
        common = Spread.of(pool_all(data, replace(problem.model, method="common")))
        self.spread = replace(common, tau2=tau2, i2=100 * excess / (1 + excess), h2=1 + excess)
        if clusters.max() < 4:
            self.notes = (
                "With fewer than 5 clusters, the variance between them is poorly estimated.",
            )

    def statsmodels(self, design: Any) -> Any:
        effect = self.problem.studies.data.effect
        return weighted_fit(effect.copy(), design, self.weights.copy(), self.problem.model)
