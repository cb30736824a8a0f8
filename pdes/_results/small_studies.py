"""The result of a test for small-study effects."""

from dataclasses import dataclass

from pdes._columns.problems import counted
from pdes._formatting import p_text
from pdes._reports.text import Summarized, Summary


@dataclass(frozen=True, repr=False)
class AsymmetryTest(Summarized):
    """A test of funnel-plot asymmetry.

    Attributes:
        statistic: t on k − 2 degrees of freedom for Egger's test, Kendall's τ for Begg's.
        p_value: The two-sided p-value.
        k: The number of studies.
        notes: Reasons to be careful with this result.
    """

    statistic: float
    p_value: float
    k: int
    notes: tuple[str, ...]
    _name: str
    _symbol: str

    def _result(self) -> str:
        return f"{self._symbol} = {self.statistic:.4g}, {p_text(self.p_value)}"

    def _summary(self) -> Summary:
        title = f"{self._name}, {counted(self.k, 'study', 'studies')}"
        return Summary(title, [("Result", self._result())], self.notes)
