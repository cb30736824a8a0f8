"""Reviews whose rows are not one effect each."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Unpack, cast

from pdes._accessor.base import Bound
from pdes._options.model import DesignKeywords
from pdes._options.values import NetworkMethod

if TYPE_CHECKING:
    from pdes._results.diagnostic import Diagnostic
    from pdes._results.networks.network import Network


class DesignMethods(Bound):
    """Reviews whose rows are not one effect each."""

    def diagnostic(self, **options: Unpack[DesignKeywords]) -> "Diagnostic":
        """Pool a test's sensitivity and specificity, from `tp fp fn tn` (Chu and Cole 2006)."""
        return cast("Diagnostic", self._fitted("diagnostic", options))

    def network(
        self,
        *,
        measure: str | None = None,
        study: Hashable | None = None,
        arm: Hashable | Sequence[Hashable] | None = None,
        reference: object = None,
        method: NetworkMethod = "reml",
        continuity: float = 0.5,
        **options: Unpack[DesignKeywords],
    ) -> "Network":
        """Compare many treatments, from one row an arm, or from contrasts as `effect se arm1 arm2`.

        Args:
            measure: An effect method of two groups, such as `"risk_ratio"`. By default it is
                Hedges' g for means, the odds ratio for events, and the rate ratio for rates.
            study: The column of studies.
            arm: The column of treatments, or for contrasts the two columns.
            reference: The treatment to compare the others with. By default it is a placebo or a
                control, and otherwise the most studied.
            method: The estimator of τ², or `"common"`.
            continuity: What is added to the cells of every arm of a study with a zero.
        """
        named = {"study": study, "arm": arm, "reference": reference, "method": method}
        effects = {"measure": measure, "continuity": continuity}
        return cast("Network", self._fitted("network", options, **named, **effects))
