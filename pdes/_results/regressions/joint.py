"""A joint test of some of a model's coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pdes._columns.headers.text import header_text
from pdes._models.solving.analysis import Analysis
from pdes._options.values import as_list
from pdes._pooling.estimates.estimator import Joint
from pdes._reports.description import Section, Summary
from pdes._results.base.result import Result, Settings
from pdes._results.views.facts import joint_text


@dataclass(frozen=True, repr=False)
class JointTest(Result):
    """A Wald test that some coefficients are all zero.

    Attributes:
        statistic: χ² under the z and fiducial tests, and otherwise F.
        p_value: Its p-value.
        terms: The coefficients tested. Their number is the first degrees of freedom.
        dof: The second degrees of freedom of F; infinite for χ².
        notes: Reasons to be careful with this result.
    """

    statistic: float
    p_value: float
    terms: tuple[str, ...]
    dof: float
    notes: tuple[str, ...]
    _analysis: Analysis | None = field(default=None, compare=False)

    def _settings(self) -> Settings:
        return Settings() if self._analysis is None else Settings.of(self._analysis)

    def _input(self) -> pd.DataFrame | None:
        return None if self._analysis is None else self._analysis.studies.table.frame

    def _as_section(self) -> Section:
        summary = self._summary()
        return Section(summary.title, [f"{summary.facts[0][1]}.", *self.notes])

    def _summary(self) -> Summary:
        is_fiducial = self._analysis is not None and self._analysis.model.test == "fiducial"
        text = joint_text(
            Joint(self.statistic, self.p_value, len(self.terms), self.dof, is_fiducial)
        )
        return Summary(f"Joint test of {', '.join(self.terms)}", [("Result", text)])


def joint_test(analysis: Analysis, terms: str | Sequence[str]) -> JointTest:
    """Test the coefficients of some terms."""
    design = analysis.design
    assert design is not None
    places = sorted({at for name in as_list(terms) for at in design.places(header_text(name))})
    if not places:
        raise ValueError("Name at least one term to test.")
    test = analysis.solved.estimator.joint_test(np.eye(design.width)[places])
    notes = ("There are too few clusters for this test.",) if np.isnan(test.statistic) else ()
    names = tuple(design.names[at] for at in places)
    return JointTest(test.statistic, test.p_value, names, test.dof, notes, analysis)
