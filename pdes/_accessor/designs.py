"""Reviews whose rows are not one effect each."""

from collections.abc import Hashable

from pdes._accessor.base import Bound
from pdes._columns.table import ColumnMap
from pdes._models.diagnostic import accuracy_of
from pdes._options import Errors
from pdes._results.diagnostic import Diagnostic, fit_diagnostic


class DesignMethods(Bound):
    """Reviews whose rows are not one effect each."""

    def diagnostic(
        self,
        *,
        label: Hashable | None = None,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
    ) -> Diagnostic:
        """Pool a test's sensitivity and specificity, from `tp fp fn tn` (Chu and Cole 2006)."""
        return fit_diagnostic(*accuracy_of(self._frame, label, level, columns, errors))
