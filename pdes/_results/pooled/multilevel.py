"""A three-level fit."""

from dataclasses import dataclass

from pdes._models.solving.analysis import Analysis
from pdes._results.pooled.fit import Fit, make_fit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MultilevelFit(Fit):
    """A fit in which effects vary both between clusters and within them. `tau2` is their sum.

    Attributes:
        tau2_between: The variance between clusters.
        tau2_within: The variance between the true effects of one cluster.
    """

    tau2_between: float
    tau2_within: float


def fit_of(analysis: Analysis) -> Fit:
    """Return an analysis as a result."""
    if not analysis.dependence.three_level:
        return make_fit(analysis, Fit)
    between, within = analysis.solved.components.values()
    return make_fit(analysis, MultilevelFit, tau2_between=between, tau2_within=within)
