"""What a forest plot shows of a fit, of its subgroups, or of its refits."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from pdes._arrays import Floats, Integers
from pdes._columns.table import as_list
from pdes._formatting import (
    cell_text,
    decimals_for,
    fixed,
    name_text,
    p_text,
    percent,
    with_interval,
)
from pdes._options import check_flags, check_number
from pdes._plots import forest
from pdes._plots.forest import Line
from pdes._pooling import subsets

if TYPE_CHECKING:
    from pdes._results.fit import Fit
    from pdes._results.subgroups import Subgroups


@dataclass(frozen=True)
class Layout:
    """The user's choices, as `Fit.forest` documents them."""

    data_columns: Sequence[Hashable]
    sort: Hashable | None
    ascending: bool
    favours: tuple[str, str] | None
    xlim: tuple[float, float] | None

    def __post_init__(self) -> None:
        check_flags(ascending=self.ascending)
        for name in ("favours", "xlim"):
            if (pair := getattr(self, name)) is not None and len(as_list(pair)) != 2:
                raise ValueError(f"{name}={pair!r} must be a pair: left, then right.")


class _Sheet:
    """The parts that the three kinds of forest plot share."""

    def __init__(self, fit: "Fit", layout: Layout, low: Floats, high: Floats) -> None:
        self.fit, self.layout, self.scale = fit, layout, fit._studies.scale
        ends = self.scale.shown(np.array([np.r_[low, fit.ci_low], np.r_[high, fit.ci_high]]))
        self.decimals = decimals_for(ends[0], ends[1])
        self.names = as_list(layout.data_columns)
        self.data = [
            list(map(cell_text, fit._studies.column(n, "data_columns"))) for n in self.names
        ]
        self.labels = fit._studies.labels

    def line(
        self,
        kind: Any,
        label: str,
        row: int | None,
        extra: str,
        *values: float,
        weight: float = np.nan,
    ) -> Line:
        """Return a line with an interval. `row` picks the data cells; `values` are as analysed."""
        estimate, low, high = map(float, self.scale.shown(np.array(values)))
        text = with_interval(estimate, low, high, self.decimals)
        if np.isnan(estimate):
            text = text.split(" ", 1)[1] if kind == "prediction" else "not estimable"
        cells = ["" if row is None else column[row] for column in self.data]
        return Line(kind, label, [*cells, extra, text], estimate, low, high, weight)

    def pooled(self, fit: "Fit", label: str, extra: str) -> Line:
        """Return the diamond of a fit."""
        return self.line("pooled", label, None, extra, fit.estimate, fit.ci_low, fit.ci_high)

    def draw(self, first: str, extra: str, level: float | None, lines: list[Line]) -> Figure:
        """Draw the lines. `level` is that of their intervals, where it is known."""
        scale, layout, log = self.scale, self.layout, self.scale.transform == "log"
        limits = None
        if layout.xlim is not None:
            low = check_number("xlim", layout.xlim[0], 0 if log else -np.inf, np.inf, "on the axis")
            limits = low, check_number("xlim", layout.xlim[1], low, np.inf, "above the left end")
        axis = forest.Axis(
            scale.title[0].upper() + scale.title[1:] + (" (log scale)" if log else ""),
            log,
            null=float(scale.shown(0)) if scale.has_null else None,
            reference=float(scale.shown(self.fit.estimate)),
            limits=limits,
            favours=layout.favours,
        )
        interval = "CI" if level is None else f"{percent(level)} CI"
        headers = [first, *map(name_text, self.names), extra, f"{scale.short} [{interval}]"]
        return forest.draw(headers, lines, axis)


def _order(fit: "Fit", layout: Layout) -> Integers:
    own = {"effect": fit._studies.data.effect, "weight": fit._percent}
    if isinstance(layout.sort, str) and layout.sort in own:
        return np.argsort(own[layout.sort] * (1 if layout.ascending else -1), kind="stable")
    return fit._studies.order(layout.sort, layout.ascending)


def _study_lines(fit: "Fit", layout: Layout) -> tuple[_Sheet, list[Line], float | None]:
    """Return a line for each study, in the table's order, and the level of their intervals."""
    low, high, level = fit._studies.intervals(fit._model.level)
    sheet, effect = _Sheet(fit, layout, low, high), fit._studies.data.effect
    lines = [
        sheet.line(
            "study" if row < fit.k - fit.k_filled else "filled",
            sheet.labels[row],
            row,
            f"{weight:.1f}%",
            *(effect[row], low[row], high[row]),
            weight=weight,
        )
        for row, weight in enumerate(fit._percent)
    ]
    return sheet, lines, level


def _heterogeneity(fit: "Fit") -> list[Line]:
    if np.isnan(fit.q):
        return []
    tau2 = f"τ² = {fit.tau2:.3g}, " if fit._model.random else ""
    q = f"Q = {fixed(fit.q, 2)} on {fit._q_dof()} df, {p_text(fit.q_p_value)}"
    return [Line("remark", f"Heterogeneity: {tau2}I² = {fit.i2:.0f}%; {q}")]


def _total(sheet: _Sheet, level: float | None) -> list[Line]:
    fit, own = sheet.fit, percent(sheet.fit._model.level)
    name = fit._model_name() + ("" if level == fit._model.level else f", {own} CI")
    lines = [sheet.pooled(fit, name, "100%")]
    if not np.isnan(fit.pi_low):
        label = f"{own} prediction interval"
        lines.append(sheet.line("prediction", label, None, "", np.nan, fit.pi_low, fit.pi_high))
    lines += _heterogeneity(fit)
    if sheet.scale.has_null:
        lines.append(
            Line("remark", f"Test of no effect ({fit._test_name()}): {p_text(fit.p_value)}")
        )
    if left_out := len(fit._studies.names) - fit.k:
        lines.append(Line("remark", f"Rows left out: {left_out}"))
    return lines


def of_fit(fit: "Fit", layout: Layout) -> Figure:
    """Draw the studies and the pooled result."""
    sheet, studies, level = _study_lines(fit, layout)
    lines = [*(studies[row] for row in _order(fit, layout)), Line("gap"), *_total(sheet, level)]
    return sheet.draw("Study", "Weight", level, lines)


def of_subgroups(groups: "Subgroups", layout: Layout) -> Figure:
    """Draw each group with its own result, then the overall one."""
    overall = groups.overall
    sheet, studies, level = _study_lines(overall, layout)
    order, lines = _order(overall, layout), []
    for code, (group, fit) in enumerate(groups.items()):
        rows = order[groups._codes[order] == code]
        lines += [
            Line("heading", f"{groups._column}: {name_text(group)}"),
            *(studies[row] for row in rows),
            sheet.pooled(fit, "Subtotal", f"{overall._percent[rows].sum():.1f}%"),
            *_heterogeneity(fit),
            Line("gap"),
        ]
    lines += _total(sheet, level)
    if not np.isnan(groups.q_between):
        test = f"Q = {fixed(groups.q_between, 2)} on {len(groups) - 1} df, {p_text(groups.p_value)}"
        lines.append(Line("remark", f"Between groups: {test}"))
    return sheet.draw("Study", "Weight", level, lines)


def of_refits(fit: "Fit", kind: str, layout: Layout) -> Figure:
    """Draw a leave-one-out or a cumulative analysis."""
    order = _order(fit, layout)
    if kind == "cumulative":
        first, frame = "Study added", fit._over_subsets(order, subsets.leading(fit.k))
    else:
        first, frame = "Study left out", fit.leave_one_out().iloc[order]
    values = frame[["estimate", "ci_low", "ci_high", "i2"]].to_numpy()
    sheet = _Sheet(fit, layout, values[:, 1], values[:, 2])

    def i2_text(i2: float) -> str:
        return "" if np.isnan(i2) else f"{i2:.0f}%"

    lines = [
        sheet.line("study", sheet.labels[row], row, i2_text(numbers[3]), *numbers[:3])
        for row, numbers in zip(order, values, strict=True)
    ]
    lines += [Line("gap"), sheet.pooled(fit, fit._model_name(), i2_text(fit.i2))]
    return sheet.draw(first, "I²", fit._model.level, lines)
