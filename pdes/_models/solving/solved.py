"""What every kind of model gives, once it is solved."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from pdes._advice import option
from pdes._arrays import Floats, Mask
from pdes._models.inputs.dependence import Dependence
from pdes._models.inputs.studies import Studies
from pdes._pooling.estimates.estimator import Estimator
from pdes._pooling.estimates.inference import Model
from pdes._pooling.estimates.undercoverage import Sensitivity, on_designs
from pdes._problems import InputError

if TYPE_CHECKING:
    from pdes._pooling.dependent.mixed import Fitted

# The name of the variance between rows.
ROW = "row"
# The fitted values of this many rows are judged for their coverage.
_HEAVIEST = 3


@dataclass(frozen=True)
class Problem:
    """Studies and a model. `matrix` is the design: a column of ones without moderators."""

    studies: Studies
    model: Model
    dependence: Dependence
    matrix: Floats
    moderated: bool

    def basis(self) -> tuple[Floats, Floats]:
        """Return an orthonormal basis of the design, and the map of its coefficients to ours."""
        basis, triangle = np.linalg.qr(self.matrix)
        return basis, np.linalg.inv(triangle)


@dataclass(frozen=True)
class Spread:
    """Heterogeneity. The figures are NaN where there are no degrees of freedom."""

    tau2: float
    i2: float
    h2: float
    q: float
    q_p_value: float

    @classmethod
    def of(cls, figures: Any) -> "Spread":
        """Take the figures, of one problem, from a mapping that has them."""
        return cls(*(float(np.ravel(figures[name])[0]) for name in cls.__dataclass_fields__))


class Solved:
    """A solved model. Each kind sets these attributes, and adds what else it can tell."""

    estimator: Estimator
    spread: Spread
    # Each row's weight, in any unit.
    weights: Floats
    notes: tuple[str, ...] = ()
    # The variance at each level.
    components: Mapping[Hashable, float] = MappingProxyType({})

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def typical_variance(self) -> float:
        """Return the sampling variance against which I² sets τ²."""
        return np.nan

    @cached_property
    def sensitivities(self) -> list[Sensitivity]:
        """How some estimates depend on each variance. The coefficients come first."""
        problem, contrasts = self.problem, self.estimator.to_basis
        if problem.moderated:
            # A coefficient may be far from a large study, on which the line there still hangs.
            heaviest = np.argsort(self.weights)[-_HEAVIEST:]
            contrasts = np.vstack([contrasts, problem.matrix[heaviest] @ contrasts])
        with np.errstate(all="ignore"):
            return self._sensitivities(contrasts[contrasts.any(axis=1)])

    def _sensitivities(self, contrasts: Floats) -> list[Sensitivity]:
        return []

    def verdicts(self) -> dict[str, Mask]:
        """Return those of `trust.VERDICTS` that can be given for this model."""
        model = self.problem.model
        if not model.random or model.test == "fiducial":
            return {}
        return on_designs(self.sensitivities, model, self.estimator.solution.dof)

    def tau2_ci(self) -> tuple[float, float]:
        """Return the interval for τ², where the model has one."""
        return np.nan, np.nan

    def components_ci(self) -> dict[Hashable, tuple[float, float]]:
        """Return the interval of each variance."""
        return dict.fromkeys(self.components, self.tau2_ci())

    @property
    def variance_count(self) -> int:
        """The number of variances and correlations that were estimated."""
        return int(np.isfinite(list(self.components.values())).sum())

    @property
    def refit_cost(self) -> float:
        """The work of one refit, in rough units of 5 microseconds."""
        return 500 + self.problem.matrix.size

    def normal(self) -> "Fitted":
        """Return the model as one of normal effects with known variances, if it is one."""
        method = option("method", self.problem.model.method)
        raise InputError(f"This needs a normal model of the effects, which {method} is not.")

    @property
    def log_likelihood(self) -> float:
        """The log likelihood; the restricted one under REML."""
        try:
            return self.normal().log_likelihood
        except InputError:
            return np.nan

    def statsmodels(self, design: Any) -> Any:
        """Return statsmodels' results for this design, given the variances."""
        raise NotImplementedError
