"""Several effects a study."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from pdes._accessor.base import Bound
from pdes._models.inputs.dependence import dependence_of
from pdes._models.inputs.studies import read_studies
from pdes._models.solving.analysis import analysis_of
from pdes._options.values import ColumnMap, Errors, Structure, Test, check_choice
from pdes._pooling.estimates.inference import Model

if TYPE_CHECKING:
    from pdes._results.regressions.multivariate import Multivariate


Likelihood = Literal["reml", "ml"]


class DependentMethods(Bound):
    """Several effects a study."""

    def covariance(
        self,
        by: Hashable | Sequence[Hashable],
        *,
        rho: float = 0,
        shared_control: bool = False,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
    ) -> Any:
        """Return the covariance of the sampling errors, as a sparse matrix for `covariance=`.

        Args:
            by: The column of studies. Rows of different studies are independent.
            rho: The correlation between the rows of a study.
            shared_control: Whether a study's rows with the same control data are different
                treatments against one control group. Those pairs get the covariance that follows
                from the measure, in place of `rho`.
        """
        from pdes._models.pooled.within_studies import covariance  # slow to import

        return covariance(self._frame, by, rho, shared_control, columns, errors, prefix)

    def aggregate(
        self,
        by: Hashable | Sequence[Hashable],
        *,
        rho: float | None = None,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
    ) -> pd.DataFrame:
        """Combine each study's effects into their best weighted mean, ready to pool.

        Args:
            by: The column of studies.
            rho: The correlation between the rows of a study. It must be given.

        Returns:
            One row a study, with `n_effects` and the columns that do not vary within a study.
        """
        from pdes._models.pooled.within_studies import aggregate  # slow to import

        return aggregate(self._frame, by, rho, level, columns, errors, prefix)

    def multivariate(
        self,
        study: Hashable,
        outcome: Hashable,
        *,
        structure: Structure = "unstructured",
        rho: float | None = None,
        covariance: Any = None,
        moderators: Hashable | Sequence[Hashable] | None = None,
        method: Likelihood = "reml",
        test: Test = "z",
        cluster: Hashable | None = None,
        label: Hashable | None = None,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
    ) -> "Multivariate":
        """Pool several outcomes at once. The other options are those of `pool`.

        Args:
            study: The column of studies.
            outcome: The column of outcomes, or of time points.
            structure: The covariance of a study's true effects: any (`"unstructured"`); one
                variance and one correlation (`"compound"`); a variance each and no correlation
                (`"diagonal"`); or one variance, with a correlation that fades with distance in
                the outcomes' order (`"ar1"`).
            moderators: Columns, each of which gets a slope for each outcome.
        """
        from pdes._models.pooled.multivariate import with_outcomes
        from pdes._results.regressions.multivariate import fit_multivariate

        check_choice("method", method, Likelihood)
        dependence = dependence_of(cluster, rho=rho, covariance=covariance, study=study)
        studies = read_studies(self._frame, label, columns, errors, prefix)
        analysis = analysis_of(studies, Model(method, test, level), dependence, covariance)
        return fit_multivariate(with_outcomes(analysis, study, outcome, structure, moderators))
