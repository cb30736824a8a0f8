"""A fit of several outcomes at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdes._formatting import estimate_text, fixed, name_text, rounded, statistic_text
from pdes._models.cautioning.cautions import notes_of
from pdes._models.inputs.dependence import Outcomes
from pdes._models.pooled.multivariate import between_outcomes
from pdes._models.solving.analysis import Analysis
from pdes._options.values import as_list
from pdes._plots.shapes import Orchard
from pdes._reports.description import Section, Summary
from pdes._results.base.layout import Layout
from pdes._results.base.rows import studies_section
from pdes._results.modelled import Modelled
from pdes._results.regressions.joint import JointTest, joint_test
from pdes._results.views import facts, orchards
from pdes._results.views.model_methods import model_name, size_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Multivariate(Modelled):
    """A meta-analysis of several outcomes, on the analysis scale.

    Attributes:
        k: The number of rows used.
        q: The test for heterogeneity, of all outcomes together.
        q_p_value: Its p-value.
        notes: What a reader should know about this fit.
    """

    k: int
    q: float
    q_p_value: float
    _coefficients: pd.DataFrame
    _tau2: "pd.Series[float]"
    _correlation: pd.DataFrame

    @property
    def coefficients(self) -> pd.DataFrame:
        """A row for each outcome, then for its slopes, with the columns of a regression's."""
        return self._coefficients.copy()

    @property
    def tau2(self) -> "pd.Series[float]":
        """Each outcome's variance between studies."""
        return self._tau2.copy()

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlations of the outcomes' true effects; NaN where the data do not tell."""
        return self._correlation.copy()

    def to_frame(self) -> pd.DataFrame:
        """Return the coefficients."""
        return self.coefficients

    def test(self, terms: str | Sequence[str]) -> JointTest:
        """Test that some rows of `coefficients` are all zero, or a moderator's slopes."""
        design, column = self._analysis.design, name_text(self._outcomes.column)
        assert design is not None
        known: dict[Any, str] = dict(zip(self._coefficients.index, design.names, strict=True))
        known |= {name: f"{column}:{name}" for name in list(design.levels)[1:]}
        return joint_test(self._analysis, [known.get(name, name) for name in as_list(terms)])

    def orchard(self, *, ax: "Axes | None" = None) -> "Figure":
        """Return each outcome's effects, sized by precision, with its two intervals."""
        return self.plot(ax=ax)

    @property
    def _outcomes(self) -> Outcomes:
        assert self._analysis.dependence.outcomes is not None
        return self._analysis.dependence.outcomes

    def _summary(self) -> Summary:
        analysis, frame = self._analysis, self.coefficients
        scale, notes = analysis.studies.scale, []
        if len(frame) == len(self._tau2):
            ends = ["estimate", "ci_low", "ci_high"]
            frame[ends] = scale.shown(frame[ends].to_numpy())
        elif scale.analysis_name:
            notes.append(f"Coefficients are on the {scale.analysis_name} scale.")
        spread = [*map(rounded, self._tau2), *[""] * (len(frame) - len(self._tau2))]
        headers = (name_text(self._outcomes.column), "estimate")
        table = facts.estimate_table(headers, frame, analysis.model.level, {"tau²": spread})
        lines = facts.measure_fact(analysis.studies)
        if len(self._tau2) == 2 or self._outcomes.structure in ("compound", "ar1"):
            lines.append(("Correlation", fixed(self._correlation.to_numpy()[0, 1], 2)))
        lines.append(("Q", statistic_text("", self.q, [analysis.q_dof], self.q_p_value)))
        return Summary(f"{model_name(analysis)}, {size_text(analysis)}", lines, notes, table)

    def _sentence(self) -> str:
        analysis, frame = self._analysis, self._coefficients
        if len(frame) > len(self._tau2):
            return super()._sentence()
        scale = analysis.studies.scale
        ends = scale.shown(frame[["estimate", "ci_low", "ci_high"]].to_numpy())
        texts = (
            f"{estimate_text(row, analysis.model.level)} for {name_text(name)}"
            for name, row in zip(frame.index, ends, strict=True)
        )
        return f"In {size_text(analysis)}, the pooled {scale.title} was {'; '.join(texts)}."

    def _numbers(self) -> dict[str, Any]:
        pairs = self._correlation.rename(columns=name_text).reset_index(allow_duplicates=True)
        tables = {"coefficients": self.coefficients.reset_index(), "correlation": pairs}
        return super()._numbers() | tables

    def _figure(self) -> Orchard:
        return orchards.of_regression(self._analysis, None, self._tau2.to_numpy())

    def _sections(self, layout: Layout) -> list[Section]:
        analysis, names = self._analysis, list(map(name_text, self._tau2.index))
        cells = [[fixed(value, 2) for value in row] for row in self._correlation.to_numpy()]
        table = [["", *names], *([name, *row] for name, row in zip(names, cells, strict=True))]
        studies = studies_section(analysis.studies, analysis.model.level, None)
        column = self._outcomes.column
        outcomes = map(name_text, [column, *analysis.studies.column(column, "outcome")])
        rows = [[row[0], name, *row[1:]] for row, name in zip(studies.table, outcomes, strict=True)]
        return [
            Section("Effects by outcome", figure=self._figure()),
            Section("Correlation of the true effects", table=table),
            replace(studies, table=rows),
        ]


def fit_multivariate(analysis: Analysis) -> Multivariate:
    """Fit all the outcomes."""
    design, outcomes = analysis.design, analysis.dependence.outcomes
    assert design is not None
    assert outcomes is not None
    estimates, start = analysis.at(np.eye(design.width)), len(design.terms[0][0]) + 1
    slopes = [name[start:].replace("]:", ":", 1) for name in design.names[len(outcomes.levels) :]]
    index = pd.Index([*outcomes.levels, *slopes], name="term", tupleize_cols=False)
    tau2, correlation, notes = between_outcomes(analysis)
    return Multivariate(
        k=analysis.k,
        q=analysis.solved.spread.q,
        q_p_value=analysis.solved.spread.q_p_value,
        notes=(*notes_of(analysis, estimates["dof"]), *notes),
        _coefficients=pd.DataFrame(estimates, index=index).drop(columns=["pi_low", "pi_high"]),
        _tau2=tau2,
        _correlation=correlation,
        _analysis=analysis,
    )
