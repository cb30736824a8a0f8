"""What a forest plot shows of a fit, of its subgroups, or of its refits."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Integers
from pdes._formatting import (
    decimals_for,
    fixed,
    name_text,
    p_text,
    percent,
    rounded,
    statistic_text,
)
from pdes._measures.scales import Scale
from pdes._models.inputs.intervals import shown_studies
from pdes._models.inputs.studies import Studies
from pdes._models.solving.analysis import Analysis, Pooled
from pdes._options.values import as_list
from pdes._plots.shapes import Forest, Line
from pdes._results.base.layout import Layout
from pdes._results.views.heterogeneity import source_of_i2
from pdes._results.views.model_methods import model_name, name_of_test, size_text
from pdes._results.views.study_columns import arm_columns, cell_texts, risks_in


class _Sheet:
    """The parts that the three kinds of forest plot share."""

    def __init__(self, fit: Pooled, studies: Studies, layout: Layout, limits: Floats) -> None:
        self.fit, self.layout, self.scale = fit, layout, studies.scale
        self.factor = layout.factor(self.scale)
        ends = np.column_stack([limits, self.scale.shown(np.array([fit.ci_low, fit.ci_high]))])
        self.decimals = decimals_for(*self.factor * ends)
        self.data = arm_columns(studies) if layout.arm_data and not layout.data_columns else []
        self.data += [
            (name_text(name), cell_texts(studies.column(name, "data_columns")))
            for name in as_list(layout.data_columns)
        ]
        self.risks = [
            risks_in(studies.column(n, "risk_of_bias")) for n in as_list(layout.risk_of_bias)
        ]

    def line(
        self,
        kind: Any,
        label: str,
        row: int | None,
        extra: str,
        *values: float,
        weight: float = np.nan,
    ) -> Line:
        """Return a line with an interval. `row` picks the data cells; `values` are as shown."""
        estimate, low, high = (self.factor * float(value) for value in values)
        text = self.layout.text(estimate, low, high, self.decimals)
        if np.isnan(estimate):
            text = text.split(" ", 1)[1] if kind == "prediction" else "not estimable"
        cells = ["" if row is None else column[row] for _, column in self.data]
        risks = [] if row is None else [column[row] for column in self.risks]
        return Line(kind, label, [*cells, extra, text], estimate, low, high, weight, risks=risks)

    def pooled(self, fit: Pooled, label: str, extra: str, scale: Scale | None = None) -> Line:
        """Return the diamond of a fit."""
        ends = (scale or self.scale).shown(np.array([fit.estimate, fit.ci_low, fit.ci_high]))
        return self.line("pooled", label, None, extra, *ends)

    def others(self, main: Analysis) -> list[Line]:
        """Return the diamonds of the further fits."""
        lines = []
        for other in self.layout.also:
            scale, name = other.studies.scale, model_name(other)
            if scale.key != self.scale.key:
                raise ValueError(f"also= is a fit of another scale than this {self.scale.title}.")
            if name_of_test(other) != name_of_test(main):
                name += f", {name_of_test(other)}"
            if other.k != main.k:
                name += f", {size_text(other)}"
            if other.model.level != main.model.level:
                name += f", {percent(other.model.level)} CI"
            lines.append(self.pooled(other.pooled, name, "", scale))
        return lines

    def shape(self, first: str, extra: str, level: float | None, lines: list[Line]) -> Forest:
        """Return the plot of some lines. `level` is that of their intervals, where it is known."""
        layout, names = self.layout, [name for name, _ in self.data]
        headers = [first, *names, extra, layout.heading(self.scale, level)]
        return layout.forest(headers, lines, layout.axis(self.scale, self.fit.estimate))


def _study_lines(
    fit: Pooled, analysis: Analysis, weights: Floats, layout: Layout
) -> tuple[_Sheet, list[Line], float | None]:
    """Return a line for each study, in the table's order, and the level of their intervals."""
    studies = analysis.studies
    shown, level = shown_studies(studies, analysis.model.level)
    sheet = _Sheet(fit, studies, layout, shown[1:])
    lines = [
        sheet.line(
            "study" if row < analysis.k - studies.filled else "filled",
            label,
            row,
            f"{fixed(round(weight, 1), 1)}%",
            *shown[:, row],
            weight=weight,
        )
        for row, (label, weight) in enumerate(zip(studies.labels, weights, strict=True))
    ]
    return sheet, lines, level


def _heterogeneity(fit: Pooled, analysis: Analysis) -> list[Line]:
    if np.isnan(fit.q):
        return []
    tau2 = f"τ² = {rounded(fit.tau2)}, " if analysis.model.random else ""
    q = statistic_text("Q", fit.q, [analysis.q_dof], fit.q_p_value)
    i2 = f"I² = {fit.i2:.0f}% (from {source_of_i2(analysis.model.method)})"
    return [Line("remark", f"Heterogeneity: {tau2}{i2}; {q}")]


def _total(sheet: _Sheet, analysis: Analysis, level: float | None) -> list[Line]:
    fit, coverage = sheet.fit, percent(analysis.model.level)
    name = model_name(analysis) + ("" if level == analysis.model.level else f", {coverage} CI")
    # One study's diamond would only repeat it, with a less exact interval.
    lines = [sheet.pooled(fit, name, "100%")] if fit.k > 1 else []
    if sheet.layout.prediction and not np.isnan(fit.pi_low):
        label = f"{coverage} prediction interval"
        reach = sheet.scale.shown(np.array([fit.pi_low, fit.pi_high]))
        lines.append(sheet.line("prediction", label, None, "", np.nan, *reach))
    lines += _heterogeneity(fit, analysis)
    if sheet.scale.compares and fit.k > 1:
        test = f"Test of no effect ({name_of_test(analysis)}): {p_text(fit.p_value)}"
        lines.append(Line("remark", test))
    if analysis.model.method == "one_stage":
        lines.append(Line("remark", "Weight: the study's share of the information on the mean"))
    if left_out := len(analysis.studies.names) - fit.k:
        lines.append(Line("remark", f"Rows left out: {left_out}"))
    others = sheet.others(analysis)
    return [*lines, Line("gap"), *others] if others else lines


def of_fit(fit: Pooled, analysis: Analysis, layout: Layout) -> Forest:
    """Return the studies and the pooled result."""
    sheet, studies, level = _study_lines(fit, analysis, analysis.percent, layout)
    lines = [studies[row] for row in layout.order(analysis.studies, analysis.percent)]
    lines += [Line("gap"), *_total(sheet, analysis, level)]
    return sheet.shape("Study", "Weight", level, lines)


@dataclass(frozen=True)
class Group:
    """A subgroup: its heading, its result, and its places among the rows of all the groups."""

    heading: str
    fit: Pooled
    analysis: Analysis
    rows: Integers


def of_subgroups(
    fit: Pooled,
    overall: Analysis,
    every: Analysis,
    groups: Iterable[Group],
    between: str,
    layout: Layout,
) -> Forest:
    """Return each group with its result, then the overall one, which may not have `every` row."""
    weights = np.bincount(overall.studies.rows, overall.percent, len(every.studies.names))
    weights = weights[every.studies.rows]
    sheet, studies, level = _study_lines(fit, every, weights, layout)
    order = layout.order(every.studies, weights)
    lines = []
    for group in groups:
        lines.append(Line("heading", group.heading))
        lines += [studies[row] for row in order[np.isin(order, group.rows)]]
        if group.fit.k > 1 or group.analysis.share is not None:
            weight, scale = f"{weights[group.rows].sum():.1f}%", group.analysis.studies.scale
            lines.append(sheet.pooled(group.fit, "Subtotal", weight, scale))
        lines += [*_heterogeneity(group.fit, group.analysis), Line("gap")]
    lines += [*_total(sheet, overall, level), Line("remark", f"Between groups: {between}")]
    return sheet.shape("Study", "Weight", level, lines)


def of_refits(
    fit: Pooled,
    analysis: Analysis,
    refits: pd.DataFrame,
    first: str,
    layout: Layout,
    rows: Integers | None = None,
) -> Forest:
    """Return a leave-one-out or a cumulative analysis. `rows` are the places of its studies."""
    ends = analysis.studies.scale.shown(refits[["estimate", "ci_low", "ci_high"]].to_numpy())
    values = np.column_stack([ends, refits["i2"]])
    sheet = _Sheet(fit, analysis.studies, layout, values[:, 1:3].T)

    def i2_text(i2: float) -> str:
        return "" if np.isnan(i2) else f"{i2:.0f}%"

    lines = []
    for at, (name, refit) in enumerate(zip(refits.index, values, strict=True)):
        row = None if rows is None else rows[at]
        lines.append(sheet.line("study", name_text(name), row, i2_text(refit[3]), *refit[:3]))
    lines += [Line("gap"), sheet.pooled(fit, model_name(analysis), i2_text(fit.i2))]
    lines += sheet.others(analysis)
    return sheet.shape(first, "I²", analysis.model.level, lines)
