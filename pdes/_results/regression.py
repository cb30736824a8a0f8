"""A meta-regression."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdes._columns.output import note_column
from pdes._columns.table import Columns
from pdes._formatting import decimals_for, fixed, p_text, statistic_text
from pdes._models.analysis import Analysis
from pdes._models.cautions import cautions
from pdes._models.moderators import Design
from pdes._plots.figures import draw
from pdes._plots.shapes import Bubbles
from pdes._pooling.estimator import Joint
from pdes._reports.description import Section, Sentence, Summary
from pdes._results import bubbles, facts
from pdes._results.model_methods import model_name, name_of_test, size_text
from pdes._results.modelled import Modelled, settings
from pdes._results.references import say
from pdes._results.rows import studies_section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A page plots this many moderators at most, and no more rows than this.
_MOST_PLOTS, _MOST_POINTS = 4, 5000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regression(Modelled):
    """A meta-regression, on the analysis scale. It is immutable, and can be pickled.

    Attributes:
        k: The number of rows used.
        tau2: The residual variance between studies.
        i2: The residual I², in percent.
        r2: The percentage of τ² that the moderators explain; NaN where there is no τ² to explain.
        qm: The joint test of the moderators: χ² for the z test, and otherwise F.
        qm_p_value: Its p-value.
        qe: The test for residual heterogeneity.
        qe_p_value: Its p-value.
        notes: What a reader should know about this fit.
    """

    k: int
    tau2: float
    i2: float
    r2: float
    qm: float
    qm_p_value: float
    qe: float
    qe_p_value: float
    _coefficients: pd.DataFrame

    @property
    def coefficients(self) -> pd.DataFrame:
        """One row a term, with `estimate`, `se`, `ci_low`, `ci_high`, `p_value` and `dof`."""
        return self._coefficients.copy()

    def to_frame(self) -> pd.DataFrame:
        """Return the coefficients."""
        return self.coefficients

    def predict(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the expected effect for each row of moderators.

        The columns are `estimate`, `se`, `ci_low`, `ci_high`, `pi_low`, `pi_high` and `note`.
        """
        frame = pd.DataFrame(frame)
        rows = self._design.matrix(Columns(frame))
        found, missing = self._analysis.at(rows), np.isnan(rows[:, 0])
        notes = {
            "missing a moderator": missing,
            "one cluster alone decides this, so it has no robust SE": ~missing
            & np.isnan(found["se"]),
            "a common-effect model has no prediction interval": ~missing
            & (not self._analysis.model.random),
        }
        columns = {name: found[name] for name in found if name not in ("p_value", "dof")}
        return pd.DataFrame(columns | {"note": note_column(notes, len(frame))}, index=frame.index)

    def bubble(self, moderator: Hashable | None = None) -> "Figure":
        """Return a plot of the effects against a moderator, by default the first numeric one.

        Areas show weights. A second, categorical moderator with up to four levels gets a line for
        each; others are held at their mean or reference level.
        """
        return draw(bubbles.of_regression(self._analysis, self._design, moderator))

    @property
    def _design(self) -> Design:
        assert self._analysis.design is not None
        return self._analysis.design

    def _summary(self) -> Summary:
        analysis, frame = self._analysis, self._coefficients
        ends = frame[["se", "ci_low", "ci_high"]].to_numpy()
        extra = {"SE": [fixed(se, decimals_for(low, high)) for se, low, high in ends]}
        if analysis.dependence.robust:
            extra["df"] = [fixed(dof, 1) for dof in frame["dof"]]
        lines = facts.measure_fact(analysis.studies)
        lines.append(("Moderators", facts.joint_text(_moderator_test(analysis), "QM")))
        lines += facts.variance_facts(analysis, "Residual tau²")
        if not np.isnan(self.r2):
            lines.append(("R²", f"{self.r2:.1f}%"))
        lines.append(("Residual I²", f"{self.i2:.1f}%"))
        lines.append(("Residual Q", statistic_text("", self.qe, [analysis.q_dof], self.qe_p_value)))
        scale = analysis.studies.scale.analysis_name
        notes = [f"Coefficients are on the {scale} scale."] if scale else []
        about = f"{model_name(analysis)}, {size_text(analysis)}, {name_of_test(analysis)} tests"
        table = facts.estimate_table(("term", "estimate"), frame, analysis.model.level, extra)
        return Summary(f"Meta-regression: {about}", lines, notes, table)

    def _numbers(self) -> dict[str, Any]:
        table = {"coefficients": self.coefficients.reset_index()}
        return super()._numbers() | settings(self._analysis) | table

    def _sentence(self) -> str:
        names = " and ".join(self._design.levels)
        text = f"In a meta-regression of {size_text(self._analysis)}, the test of {names} gave"
        explained = "" if np.isnan(self.r2) else f", with {self.r2:.0f}% of τ² explained"
        return f"{text} {p_text(self.qm_p_value)}{explained}."

    def _methods(self) -> list[Sentence]:
        design = self._design
        terms = ", ".join(":".join(term) for term in design.terms)
        first, *rest = super()._methods()
        own = [say(f"The moderators were {terms}" + ", with no intercept" * (not design.intercept))]
        if design.intercept and any(design.levels.values()):
            own.append(say("Categories were compared with their first level"))
        return [first, *own, *rest]

    def _figure(self) -> Bubbles:
        return bubbles.of_regression(self._analysis, self._design, None)

    def _sections(self) -> list[Section]:
        analysis, design = self._analysis, self._design
        plots = [
            Section(f"Effects by {name}", figure=bubbles.of_regression(analysis, design, name))
            for name in list(design.levels)[: _MOST_PLOTS if self.k <= _MOST_POINTS else 0]
        ]
        return [*plots, studies_section(analysis.studies, analysis.model.level, analysis.percent)]


def _moderator_test(analysis: Analysis) -> Joint:
    """Test every coefficient but an intercept."""
    assert analysis.design is not None
    terms = np.eye(analysis.design.width)[int(analysis.design.intercept) :]
    return analysis.solved.estimator.joint_test(terms)


def fit_regression(analysis: Analysis) -> Regression:
    """Fit effects to moderators."""
    assert analysis.design is not None
    found, spread = analysis.at(np.eye(analysis.design.width)), analysis.solved.spread
    coefficients = pd.DataFrame(found, index=pd.Index(analysis.design.names, name="term"))
    unmoderated = replace(
        analysis, design=None, dependence=replace(analysis.dependence, cluster=None)
    )
    total, test = unmoderated.solved.spread.tau2, _moderator_test(analysis)
    notes = cautions(analysis, found["dof"])
    if np.isnan(test.statistic):
        notes += ("There are too few clusters for a joint test of the moderators.",)
    return Regression(
        k=analysis.k,
        tau2=spread.tau2,
        i2=spread.i2,
        r2=max(100 * (1 - spread.tau2 / total), 0.0) if total > 0 else np.nan,
        qm=test.statistic,
        qm_p_value=test.p_value,
        qe=spread.q,
        qe_p_value=spread.q_p_value,
        notes=notes,
        _coefficients=coefficients.drop(columns=["pi_low", "pi_high"]),
        _analysis=analysis,
    )
