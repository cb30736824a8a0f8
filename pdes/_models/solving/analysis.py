"""An analysis: studies, and all the choices that make a model of them."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pdes._arrays import Floats, Mask
from pdes._columns.table import Columns
from pdes._models.inputs.dependence import Dependence
from pdes._models.inputs.moderators import Design
from pdes._models.inputs.studies import Studies
from pdes._models.solving.independent import InverseVariance, MantelHaenszel
from pdes._models.solving.one_stage import OneStage
from pdes._models.solving.solved import Problem, Solved, Spread
from pdes._pooling.estimates.inference import Model
from pdes._pooling.estimates.undercoverage import Sensitivity
from pdes._pooling.independent.subsets import pool_all
from pdes._problems import InputError
from pdes._specification import Specification


@dataclass(frozen=True, eq=False, repr=False)
class Pooled:
    """The numbers of a model without moderators."""

    estimate: float
    se: float
    ci_low: float
    ci_high: float
    p_value: float
    k: int
    tau2: float
    i2: float
    h2: float
    q: float
    q_p_value: float
    pi_low: float
    pi_high: float
    dof: float


@dataclass(frozen=True, eq=False)
class Analysis:
    """It is solved when first asked. `share` makes it one group of a fit with a mean for each."""

    studies: Studies
    model: Model
    dependence: Dependence = field(default_factory=Dependence)
    design: Design | None = None
    share: "tuple[Analysis, int] | None" = None
    # What was asked for. A refit made for a check has only the fields above.
    specification: Specification = field(default_factory=Specification)

    @property
    def k(self) -> int:
        """The number of rows."""
        return len(self.studies.rows)

    @cached_property
    def matrix(self) -> Floats:
        """The design."""
        if self.design is None:
            return np.ones((self.k, 1))
        return self.design.matrix(Columns(self.studies.table.frame.iloc[self.studies.rows]))

    @cached_property
    def solved(self) -> Solved:
        """The model, solved."""
        return self._solve(None)

    def _solve(self, near: Solved | None) -> Solved:
        moderated = self.design is not None
        problem = Problem(self.studies, self.model, self.dependence, self.matrix, moderated)
        if self.share is not None:
            return _Share(problem, *self.share)
        if self.dependence.modelled:
            from pdes._models.solving.mixed import Mixed  # slow to import

            return Mixed(problem, near)
        if self.model.method == "one_stage":
            return OneStage(problem)
        return MantelHaenszel(problem) if self.model.method == "mh" else InverseVariance(problem)

    @property
    def percent(self) -> Floats:
        """Each row's weight in percent."""
        weights = self.solved.weights
        share: Floats = 100 * weights / weights.sum()
        return share

    @property
    def q_dof(self) -> int:
        """The degrees of freedom of Q, to which a row with no effect of its own adds nothing."""
        data = self.studies.data
        return int(np.isfinite(data.effect + data.variance).sum() - self.matrix.shape[1])

    @cached_property
    def typical_variance(self) -> float:
        """The sampling variance against which I² sets τ²."""
        return self.solved.typical_variance()

    @property
    def plain(self) -> bool:
        """Whether it is a fit of its own, by inverse-variance weights, of independent rows."""
        return not (self.dependence or self.share or self.model.on_counts)

    def at(self, rows: Floats, tau2: Floats | float | None = None) -> dict[str, Floats]:
        """Return the estimate, the test and the intervals for each row of a design."""
        if tau2 is None:
            tau2 = self.solved.spread.tau2 if self.model.random else np.nan
        return self.solved.estimator.evaluate(rows, tau2, self.model.level)

    @cached_property
    def pooled(self) -> Pooled:
        """The numbers, where there are no moderators."""
        mean: dict[str, Any] = {name: float(row[0]) for name, row in self.at(np.eye(1)).items()}
        return Pooled(**mean, **vars(self.solved.spread), k=self.k)

    def only(self, members: Mask) -> "Analysis":
        """Return the same analysis of some of the rows."""
        return replace(self, studies=self.studies.only(members), share=None)

    def refitted(self, members: Mask) -> "Analysis":
        """Return the same, already solved; a search starts from this solution."""
        part = self.only(members)
        vars(part)["matrix"] = self.matrix[members]
        vars(part)["solved"] = Analysis._solve(part, self.solved)
        return part


class _Share(Solved):
    """One group's part of a regression with a mean for each group. Only its Q is its own."""

    def __init__(self, problem: Problem, whole: Analysis, group: int) -> None:
        super().__init__(problem)
        self.whole, solved = whole, whole.solved
        self.estimator = replace(solved.estimator, to_basis=solved.estimator.to_basis[[group]])
        self.components, self._group = solved.components, group
        self.weights = solved.weights[whole.matrix[:, group] == 1]
        data = problem.studies.data
        data = data.take(np.flatnonzero(np.isfinite(data.effect)))
        within = Spread(*[np.nan] * 5)
        if problem.dependence.modelled:
            from pdes._models.solving.mixed import common_spread  # slow to import

            within = common_spread(problem)
        elif len(data.effect):
            within = Spread.of(pool_all(data, Model("common", "z", whole.model.level)))
        self.spread = replace(solved.spread, q=within.q, q_p_value=within.q_p_value)

    def _sensitivities(self, contrasts: Floats) -> list[Sensitivity]:
        return [of_all.only(self._group) for of_all in self.whole.solved.sensitivities]

    def tau2_ci(self) -> tuple[float, float]:
        return self.whole.solved.tau2_ci()

    def components_ci(self) -> dict[Hashable, tuple[float, float]]:
        return self.whole.solved.components_ci()

    def normal(self) -> Any:
        raise InputError("This needs a fit of its own, and this group shares its tau².")

    def statsmodels(self, design: Any) -> Any:
        return self.whole.solved.statsmodels(self.whole.matrix)
