"""Several effects a study."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, Unpack, cast

import pandas as pd

from pdes._accessor.base import Bound
from pdes._options.fields import with_defaults
from pdes._options.model import MultivariateKeywords
from pdes._options.table import Prefixed
from pdes._options.values import Likelihood, Names, Structure

if TYPE_CHECKING:
    from pdes._results.regressions.multivariate import Multivariate


class DependentMethods(Bound):
    """Several effects a study."""

    def covariance(
        self,
        by: Hashable | Sequence[Hashable],
        *,
        rho: float = 0,
        shared_control: bool = False,
        **options: Unpack[Prefixed],
    ) -> Any:
        """Return the covariance of the sampling errors, as a sparse matrix for `covariance=`.

        Args:
            by: The column of studies. Rows of different studies are independent.
            rho: The correlation between the rows of a study.
            shared_control: Whether a study's rows with the same control data are different
                treatments against one control group. Those pairs get the covariance that follows
                from the measure, in place of `rho`.
        """
        from pdes._models.inputs.within_studies import covariance  # slow to import

        table = self._table(Prefixed, options)
        return covariance(table, by, rho, shared_control, with_defaults(Prefixed, options))

    def aggregate(
        self,
        by: Hashable | Sequence[Hashable],
        *,
        rho: float | None = None,
        level: float = 0.95,
        **options: Unpack[Prefixed],
    ) -> pd.DataFrame:
        """Combine each study's effects into their best weighted mean, ready to pool.

        Args:
            by: The column of studies.
            rho: The correlation between the rows of a study. It must be given.

        Returns:
            One row a study, with `n_effects` and the columns that do not vary within a study.
        """
        from pdes._models.inputs.within_studies import aggregate  # slow to import

        table = self._table(Prefixed, options)
        return aggregate(table, by, rho, level, with_defaults(Prefixed, options))

    def multivariate(
        self,
        study: Hashable,
        outcome: Hashable,
        *,
        structure: Structure = "unstructured",
        moderators: Names = None,
        method: Likelihood = "reml",
        **options: Unpack[MultivariateKeywords],
    ) -> "Multivariate":
        """Pool several outcomes at once.

        Args:
            study: The column of studies.
            outcome: The column of outcomes, or of time points.
            structure: The covariance of a study's true effects: any (`"unstructured"`); one
                variance and one correlation (`"compound"`); a variance each and no correlation
                (`"diagonal"`); or one variance, with a correlation that fades with distance in
                the outcomes' order (`"ar1"`).
            moderators: Columns, each of which gets a slope for each outcome.
        """
        named = {
            "study": study,
            "outcome": outcome,
            "structure": structure,
            "moderators": moderators,
        }
        return cast("Multivariate", self._fitted("multivariate", options, method=method, **named))
