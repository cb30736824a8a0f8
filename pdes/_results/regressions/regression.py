"""A meta-regression."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdes._columns.outputs.output import note_column
from pdes._columns.table import Columns
from pdes._formatting import decimals_for, fixed, p_text, statistic_text
from pdes._models.cautioning.cautions import notes_of
from pdes._models.inputs.moderators import Design
from pdes._models.solving.analysis import Analysis
from pdes._plots.figures import draw
from pdes._plots.shapes import Bubbles
from pdes._pooling.estimates.estimator import Joint
from pdes._pooling.independent.likelihood import spans_a_constant
from pdes._reports.description import Section, Sentence, Summary
from pdes._results.base.layout import Layout
from pdes._results.base.references import say
from pdes._results.base.rows import studies_section
from pdes._results.modelled import WithI2
from pdes._results.regressions.joint import JointTest, joint_test
from pdes._results.views import bubbles, facts, orchards
from pdes._results.views.components import components_sections
from pdes._results.views.heterogeneity import i2_facts, quantities
from pdes._results.views.model_methods import model_name, name_of_test, size_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A page plots this many moderators at most, and no more rows than this.
_MOST_PLOTS, _MOST_POINTS = 4, 5000
# More rows than this hide each other in the columns of a bubble plot of categories.
_MOST_BUBBLES = 50


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regression(WithI2):
    """A meta-regression, on the analysis scale. It is immutable, and can be pickled.

    Attributes:
        k: The number of rows used.
        tau2: The residual variance between studies.
        i2: The residual I², in percent.
        r2: The percentage of τ² that the moderators explain; NaN where there is no τ² to explain.
        qm: The joint test of the moderators: χ² for the z and fiducial tests, and otherwise F.
        qm_p_value: Its p-value. The fiducial one averages over τ², so `qm` does not give it.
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
    _ALSO_IN_JSON = ("q", "q_p_value")

    @property
    def coefficients(self) -> pd.DataFrame:
        """One row a term, with `estimate`, `se`, `ci_low`, `ci_high`, `p_value` and `dof`."""
        return self._coefficients.copy()

    @property
    def q(self) -> float:
        """The same as `qe`, under the name that every other result has for it."""
        return self.qe

    @property
    def q_p_value(self) -> float:
        """The same as `qe_p_value`."""
        return self.qe_p_value

    def to_frame(self) -> pd.DataFrame:
        """Return the coefficients."""
        return self.coefficients

    def predict(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the expected effect for each row of moderators.

        The columns are `estimate`, `se`, `ci_low`, `ci_high`, `pi_low`, `pi_high` and `note`.
        """
        frame = pd.DataFrame(frame)
        rows = self._design.matrix(Columns(frame))
        fitted, missing = self._analysis.at(rows), np.isnan(rows[:, 0])
        no_se, is_common = np.isnan(fitted["se"]), not self._analysis.model.random
        notes = {
            "missing a moderator": missing,
            "one cluster alone decides this, so it has no robust SE": ~missing & no_se,
            "a common-effect model has no prediction interval": ~missing & is_common,
        }
        columns = {name: fitted[name] for name in fitted if name not in ("p_value", "dof")}
        return pd.DataFrame(columns | {"note": note_column(notes, len(frame))}, index=frame.index)

    def bubble(self, moderator: Hashable | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Return a plot of the effects against a moderator, by default the first numeric one.

        Areas show weights. A second, categorical moderator with up to four levels gets a line for
        each; others are held at their mean or reference level.
        """
        return draw(bubbles.of_regression(self._analysis, self._design, moderator), ax)

    def orchard(self, moderator: Hashable | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Return each category's effects, sized by precision, with its two intervals.

        A category's estimate is averaged over the rows' values of the other moderators.
        """
        return draw(orchards.of_regression(self._analysis, moderator), ax)

    def test(self, terms: str | Sequence[str]) -> JointTest:
        """Test that some coefficients are all zero.

        Args:
            terms: Coefficients, such as `"region[Asia]"`, or whole terms, such as `"region"`.
        """
        return joint_test(self._analysis, terms)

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
        tested = "Moderators" if self._design.intercept else "All coefficients zero"
        lines.append((tested, facts.joint_text(_moderator_test(analysis), "QM")))
        lines += facts.variance_facts(analysis, "Residual tau²")
        if not np.isnan(self.r2):
            lines.append(("R²", f"{self.r2:.1f}%"))
        lines += i2_facts(self.i2, self._i2_numbers, self.method, self.level, "Residual I²")
        lines.append(("Residual Q", statistic_text("", self.qe, [analysis.q_dof], self.qe_p_value)))
        scale = analysis.studies.scale.analysis_name
        notes = [f"Coefficients are on the {scale} scale."] if scale else []
        about = f"{model_name(analysis)}, {size_text(analysis)}, {name_of_test(analysis)} tests"
        table = facts.estimate_table(("term", "estimate"), frame, analysis.model.level, extra)
        return Summary(f"Meta-regression: {about}", lines, notes, table)

    def _numbers(self) -> dict[str, Any]:
        table = {"coefficients": self.coefficients.reset_index()}
        return super()._numbers() | table

    def _quantities(self) -> dict[str, dict[str, Any]]:
        return {"": super()._quantities()[""] | quantities(self._i2_numbers)}

    def _sentence(self) -> str:
        names = " and ".join(self._design.levels)
        test = "of" if self._design.intercept else "that all effects are zero, by"
        text = f"In a meta-regression of {size_text(self._analysis)}, the test {test} {names} gave"
        explained = "" if np.isnan(self.r2) else f", with {self.r2:.0f}% of τ² explained"
        return f"{text} {p_text(self.qm_p_value)}{explained}."

    def _methods(self) -> list[Sentence]:
        design = self._design
        terms = ", ".join(":".join(term) for term in design.terms)
        first, *rest = super()._methods()
        intercept = "" if design.intercept else ", with no intercept"
        on_moderators = [say(f"The moderators were {terms}{intercept}")]
        if design.intercept and any(design.levels.values()):
            on_moderators.append(say("Categories were compared with their first level"))
        return [first, *on_moderators, *rest]

    def _figure(self) -> Bubbles:
        return bubbles.of_regression(self._analysis, self._design, None)

    def _sections(self, layout: Layout) -> list[Section]:
        analysis, design = self._analysis, self._design
        plots = []
        for name, levels in list(design.levels.items())[:_MOST_PLOTS]:
            heading = f"Effects by {name}"
            if levels and len(levels) <= orchards.MOST_TREES and self.k > _MOST_BUBBLES:
                plots.append(Section(heading, figure=orchards.of_regression(analysis, name)))
            elif self.k <= _MOST_POINTS:
                plots.append(Section(heading, figure=bubbles.of_regression(analysis, design, name)))
        studies = studies_section(analysis.studies, analysis.model.level, analysis.percent)
        return [*components_sections(analysis), *plots, studies]


def _moderator_test(analysis: Analysis) -> Joint:
    """Test every coefficient but an intercept."""
    assert analysis.design is not None
    terms = np.eye(analysis.design.width)[int(analysis.design.intercept) :]
    return analysis.solved.estimator.joint_test(terms)


def fit_regression(analysis: Analysis) -> Regression:
    """Fit effects to moderators."""
    assert analysis.design is not None
    estimates, spread = analysis.at(np.eye(analysis.design.width)), analysis.solved.spread
    coefficients = pd.DataFrame(estimates, index=pd.Index(analysis.design.names, name="term"))
    unmoderated = replace(
        analysis, design=None, dependence=replace(analysis.dependence, cluster=None)
    )
    # A line through the origin does not hold the model with a mean alone, so it has no R².
    comparable = spans_a_constant(analysis.solved.problem.basis()[0])
    total = unmoderated.solved.spread.tau2 if comparable else 0
    test = _moderator_test(analysis)
    notes = notes_of(analysis, estimates["dof"])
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
