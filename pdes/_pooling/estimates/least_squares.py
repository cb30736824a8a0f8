"""The fit itself, once τ² is known: statsmodels' weighted least squares."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pdes._arrays import Floats
from pdes._pooling.estimates.inference import Model

if TYPE_CHECKING:
    from pdes._pooling.dependent.mixed import Fitted


@dataclass(frozen=True)
class Solution:
    """Coefficients, their covariance, and the degrees of freedom of their tests."""

    coefficients: Floats
    covariance: Floats
    dof: float
    # Knapp and Hartung's factor, which the covariance includes.
    scale: float = 1.0


def weighted_fit(effect: Any, design: Any, weights: Floats, model: Model) -> Any:
    """Return statsmodels' results, at scale 1 for "z" and the estimated scale for Knapp–Hartung."""
    from statsmodels.regression.linear_model import WLS  # slow to import

    return _results(WLS(effect, design, weights=weights, hasconst=True), model)


def generalized_fit(effect: Any, design: Any, fitted: "Fitted", model: Model) -> Any:
    """Return the same for a mixed model."""
    from pdes._pooling.dependent.generalized import StructuredGLS  # slow to import

    return _results(StructuredGLS(effect, design, fitted), model)


def _results(problem: Any, model: Model) -> Any:
    dof = problem.exog.shape[0] - problem.exog.shape[1]
    with np.errstate(all="ignore"):
        if model.test in ("z", "fiducial") or dof == 0:
            return problem.fit(cov_type="fixed scale", use_t=False)
        results = problem.fit()
        if model.test == "t" or (model.test == "knha_bounded" and results.scale < 1):
            return problem.fit(cov_type="fixed scale", use_t=True)
        return results


def solve(effect: Floats, design: Floats, weights: Floats, model: Model) -> Solution:
    """Fit, and take the numbers out of statsmodels' results."""
    results = weighted_fit(effect, design, weights, model)
    dof = float(results.df_resid) if results.use_t else np.inf
    scale = float(results.scale) if results.cov_type == "nonrobust" else 1.0
    return Solution(np.asarray(results.params), np.asarray(results.cov_params()), dof, scale)


def combine_effects(
    effect: Floats, variance: Floats, method: str, names: list[str], level: float
) -> Any:
    """Return statsmodels' own meta-analysis."""
    from statsmodels.stats import meta_analysis  # slow to import

    with np.errstate(all="ignore"):
        return meta_analysis.combine_effects(
            effect, variance, method_re=method, row_names=names, alpha=1 - level
        )
