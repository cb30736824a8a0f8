"""The HTML report: one page that loads nothing."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from pdes._columns.problems import InputError, counted
from pdes._formatting import cell_text, decimals_for, fixed, percent, printable, with_interval
from pdes._results import narrative
from pdes._results.fit import Fit
from pdes._results.narrative import Result

# Beyond these, a plot cannot be read, and a refit for each row takes too long.
_MOST_PLOTTED, _MOST_POINTS = 300, 5000


@dataclass
class _Section:
    """A heading with paragraphs, then a table whose first row is its header, then a figure."""

    heading: str
    paragraphs: list[str] = field(default_factory=list)
    table: Sequence[Sequence[str]] = ()
    figure: dict[str, Any] | None = None
    # What the methods paragraph says of it.
    methods: list[str] = field(default_factory=list)
    numeric: bool = True


def render(results: Sequence[tuple[str, Result]], title: str) -> str:
    """Return the page for some named results."""
    source = files("pdes._reports").joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    chapters = [_chapter(name, result) for name, result in results]
    return printable(environment.from_string(source).render(title=title, chapters=chapters))


def _chapter(name: str, result: Result) -> dict[str, Any]:
    fit, summary = narrative.overall(result), result._summary()
    forest = _Section("Forest plot", [f"There is no plot for more than {_MOST_PLOTTED} rows."])
    if fit.k <= _MOST_PLOTTED:
        forest = _Section("Forest plot", figure=_figure(result.forest(), "Forest plot"))
    notes = narrative.row_notes(result)
    told = _Section("Rows left out, and values derived or assumed", ["There were none."])
    if len(notes):
        table = [["Kind", "Row", "Study", "Detail"], *notes.to_numpy().tolist()]
        told = _Section(told.heading, table=table, numeric=False)
    sections = [forest, _study_table(fit), _sensitivity(fit), _small_studies(fit), told]
    methods, references = narrative.methods(result, [s for part in sections for s in part.methods])
    return {
        "name": name,
        "sentence": narrative.sentence(result),
        "summary": summary,
        "cautions": list(dict.fromkeys([*result.notes, *fit.notes])),
        "sections": sections,
        "methods": methods,
        "references": references,
    }


def _figure(figure: Figure, description: str) -> dict[str, Any]:
    output = io.StringIO()
    figure.savefig(
        output, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    svg = output.getvalue()
    # matplotlib has escaped the text. Its ids repeat from plot to plot, and only links need one.
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    return {"svg": Markup(svg), "description": description, "inches": figure.get_figwidth()}


def _study_table(fit: Fit) -> _Section:
    studies, scale = fit._studies, fit._studies.scale
    low, high, level = studies.intervals(fit._model.level)
    shown = scale.shown(np.array([studies.data.effect, low, high]))
    decimals = decimals_for(shown[1], shown[2])
    names = [n for n in studies.input_columns if studies.table.names.count(n) == 1]
    inputs = {n: list(map(cell_text, studies.column(n, "columns"))) for n in names}
    inputs = {name: cells for name, cells in inputs.items() if any(cells)}
    interval = "CI" if level is None else f"{percent(level)} CI"
    error = "SE" + (f" ({scale.analysis_name})" if scale.analysis_name else "")
    errors = np.sqrt(studies.data.variance)
    places = decimals_for(0 * errors, errors) + 1
    rows = zip(
        studies.labels,
        *inputs.values(),
        (with_interval(*values, decimals) for values in shown.T),  # type: ignore[call-arg]
        (fixed(value, places) for value in errors),
        (f"{weight:.1f}%" for weight in fit._percent),
        strict=True,
    )
    header = ["Study", *inputs, f"{scale.short} [{interval}]", error, "Weight"]
    return _Section("Studies", table=[header, *rows])


def _sensitivity(fit: Fit) -> _Section:
    if not 2 < fit.k <= _MOST_PLOTTED:
        words = f"Leaving out each study in turn is reported for 3 to {_MOST_PLOTTED} rows."
        return _Section("Sensitivity", [words])
    refits, scale = fit.leave_one_out().reset_index(drop=True), fit._studies.scale
    estimates, labels = scale.shown(refits["estimate"].to_numpy()), fit._studies.labels
    if np.isnan(estimates).all():
        return _Section("Sensitivity", ["The model cannot be fitted with any row left out."])
    decimals = decimals_for(scale.shown(fit.ci_low), scale.shown(fit.ci_high))
    low, high = (
        f"{fixed(estimates[at], decimals)} (without {labels[at]})"
        for at in (np.nanargmin(estimates), np.nanargmax(estimates))
    )
    unit = "study" if fit._clusters is None else "effect"
    return _Section(
        "Sensitivity",
        [f"With each {unit} left out in turn, the estimate ranged from {low} to {high}."],
        figure=_figure(fit.forest(kind="leave_one_out"), "Leave-one-out plot"),
        methods=[f"Sensitivity was examined by leaving out each {unit} in turn."],
    )


def _small_studies(fit: Fit) -> _Section:
    section, funnel = _Section("Small-study effects"), fit
    if fit.k < 3:
        section.paragraphs.append("These checks need at least 3 studies.")
        return section
    cautions: list[str] = []
    # Filled studies are symmetric by construction, so they are not tested.
    for test, source in (
        () if fit.k_filled else ((fit.egger, "Egger 1997"), (fit.begg, "Begg 1994"))
    ):
        try:
            found = test()
        except InputError as error:
            section.paragraphs.append(str(error))
            continue
        section.paragraphs.append(f"{found._name}: {found._result()}.")
        section.methods.append(f"{found._name} ({source}) was run for funnel-plot asymmetry.")
        cautions += found.notes
    try:
        funnel = fit.trim_and_fill()
    except ValueError as error:
        section.paragraphs.append(f"Trim and fill was not run. {error}")
    else:
        ends = fit._studies.scale.shown(np.array([funnel.estimate, funnel.ci_low, funnel.ci_high]))
        after = with_interval(ends[0], ends[1], ends[2], decimals_for(ends[1], ends[2]))
        added = counted(funnel.k_filled, "study", "studies")
        section.paragraphs.append(f"Trim and fill added {added}, for an estimate of {after}.")
        section.methods.append("Trim and fill used the L₀ estimator (Duval 2000).")
    section.paragraphs += dict.fromkeys(cautions)
    if fit.k <= _MOST_POINTS:
        section.figure = _figure(funnel.funnel(), "Funnel plot")
    return section
