"""Reviews whose rows are not one effect each."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

from pdes._accessor.base import Bound
from pdes._options.values import ColumnMap, Errors, NetworkMethod, check_choice, check_level

if TYPE_CHECKING:
    from pdes._results.diagnostic import Diagnostic
    from pdes._results.networks.network import Network


class DesignMethods(Bound):
    """Reviews whose rows are not one effect each."""

    def diagnostic(
        self,
        *,
        label: Hashable | None = None,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
    ) -> "Diagnostic":
        """Pool a test's sensitivity and specificity, from `tp fp fn tn` (Chu and Cole 2006)."""
        from pdes._models.diagnostic import accuracy_of
        from pdes._results.diagnostic import fit_diagnostic

        return fit_diagnostic(*accuracy_of(self._frame, label, level, columns, errors))

    def network(
        self,
        *,
        measure: str | None = None,
        study: Hashable | None = None,
        arm: Hashable | Sequence[Hashable] | None = None,
        reference: object = None,
        method: NetworkMethod = "reml",
        continuity: float = 0.5,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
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
        from pdes._models.networks.reading import read_network, reference_of
        from pdes._results.networks.network import fit_network

        check_choice("method", method, NetworkMethod)
        found = read_network(self._frame, measure, study, arm, continuity, columns, errors)
        return fit_network(found, reference_of(found, reference), method, check_level(level))
