"""A three-level fit."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdes._columns.problems import InputError
from pdes._models.studies import Studies
from pdes._pooling import multilevel
from pdes._pooling.inference import Model
from pdes._pooling.least_squares import solve
from pdes._pooling.likelihood import Groups
from pdes._pooling.subsets import pool_all
from pdes._reports import text as summary
from pdes._results.fit import Fit
from pdes._results.pooling import inference, read_clusters


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MultilevelFit(Fit):
    """A fit in which effects vary both between clusters and within them. `tau2` is their sum.

    Attributes:
        tau2_between: The variance between clusters.
        tau2_within: The variance between the true effects of one cluster.
    """

    tau2_between: float
    tau2_within: float

    @cached_property
    def tau2_ci(self) -> tuple[float, float]:
        """NaN: the Q-profile interval does not apply to this model."""
        return np.nan, np.nan

    def _refit(self, studies: Studies, cluster: Hashable) -> Fit:
        return fit_multilevel(studies, cluster, self._model.level)

    def _model_name(self) -> str:
        return "Three-level model (REML)"

    def _heterogeneity_facts(self) -> list[tuple[str, str]]:
        return [
            ("tau² between clusters", f"{self.tau2_between:.6g}"),
            ("tau² within clusters", f"{self.tau2_within:.6g}"),
            ("I², both levels", f"{self.i2:.1f}%"),
            ("Q", summary.q_text(self.q, self.k - 1, self.q_p_value)),
        ]


def fit_multilevel(studies: Studies, cluster: Hashable, level: float) -> MultilevelFit:
    """Fit the three-level model by REML."""
    model = Model("reml", "z", level)
    studies, clusters = read_clusters(studies, cluster)
    data = studies.data
    if clusters.count == len(data.effect):
        raise InputError(
            f"Every row has its own value of {cluster!r}, so the two levels cannot be told apart. "
            "Use pool()."
        )
    between, within = multilevel.components(data.effect, data.variance, clusters.codes)
    weights = multilevel.row_weights(data.variance, clusters.codes, between, within)
    fit = solve(data.effect, np.ones((len(weights), 1)), weights, model)
    tau2 = between + within

    found = pool_all(data, Model("common", "z", level))
    found |= inference(fit.coefficients[0], np.sqrt(fit.covariance[0, 0]), np.inf, tau2, level)
    groups, moments, _ = Groups.build(data.effect[:, None], data.variance[:, None])
    excess = float((tau2 * groups.trace(np.zeros(1)) / (moments.unit * moments.dof))[0])
    found |= {"tau2": tau2, "i2": 100 * excess / (1 + excess), "h2": 1 + excess}
    notes = studies.notes
    if clusters.count < 5:
        notes += ("With fewer than 5 clusters, the variance between them is poorly estimated.",)
    return MultilevelFit(
        **found,  # type: ignore[arg-type]
        notes=notes,
        _studies=studies,
        _model=model,
        _weights=weights,
        _clusters=clusters,
        tau2_between=between,
        tau2_within=within,
    )
