"""The sections of a pooled result's page."""

from collections.abc import Callable

import numpy as np

from pdes._formatting import decimals_for, estimate_text, fixed, name_text
from pdes._models.checks import refits
from pdes._models.checks.small_study_line import clusters_for
from pdes._models.solving.analysis import Analysis, Pooled
from pdes._plots.shapes import Shape
from pdes._problems import InputError, counted, warn
from pdes._reports.description import Section, Sentence
from pdes._results.base.layout import Layout
from pdes._results.base.references import say
from pdes._results.base.result import sentence_and_methods
from pdes._results.base.rows import studies_section
from pdes._results.checks import small_studies
from pdes._results.views import forests
from pdes._results.views.components import REFIT_BUDGET, components_sections
from pdes._results.views.facts import shown_ends

# Beyond these, a plot cannot be read, and a refit for each row takes too long.
_MOST_PLOTTED, _MOST_POINTS = 300, 5000
# Dependent rows are not studies that a reader looks up, so their forest plot gives way sooner.
_MOST_DEPENDENT = 120


def of_fit(
    fit: Pooled,
    analysis: Analysis,
    forest: Callable[[], Shape],
    orchard: Callable[[], Shape],
    layout: Layout,
) -> list[Section]:
    """Return the main plot, the studies, and the checks that a referee will ask for."""
    if analysis.k <= (_MOST_DEPENDENT if analysis.dependence else _MOST_PLOTTED):
        plot = Section("Forest plot", figure=forest())
    else:
        if layout.styled:
            warn("A forest plot would be too long for the page, so its options were not used.")
        plot = Section("Orchard plot", ["A forest plot would be too long."], figure=orchard())
    studies = studies_section(analysis.studies, analysis.model.level, analysis.percent)
    if analysis.share is not None:
        return [plot, studies]
    checks = [_sensitivity(fit, analysis), _small_studies(analysis)] if layout.usual_checks else []
    if analysis.k > _MOST_DEPENDENT:
        return [*components_sections(analysis), plot, *checks, studies]
    return [*components_sections(analysis), plot, studies, *checks]


def _sensitivity(fit: Pooled, analysis: Analysis) -> Section:
    units, studies = refits.units_of(analysis, None), analysis.studies
    if not 2 < len(units.names) <= _MOST_PLOTTED:
        words = f"Leaving out each study in turn is reported for 3 to {_MOST_PLOTTED} studies."
        return Section("Sensitivity", [words])
    if len(units.names) * analysis.solved.refit_cost > REFIT_BUDGET:
        words = "Leaving out each study takes long for this model: use leave_one_out()."
        return Section("Sensitivity", [words])
    frame = refits.leave_one_out(analysis)
    estimates = studies.scale.shown(frame["estimate"].to_numpy())
    ends = shown_ends(fit, studies)
    if np.isnan(estimates).all():
        return Section("Sensitivity", ["The model cannot be fitted with any row left out."])
    places = decimals_for(ends[1], ends[2])
    low, high = (
        f"{fixed(estimates[at], places)} (without {name_text(frame.index[int(at)])})"
        for at in (np.nanargmin(estimates), np.nanargmax(estimates))
    )
    unit = "effect" if analysis.dependence or studies.count < analysis.k else "study"
    unit = unit if units.column is None else f"level of {units.column}"
    figure = forests.of_refits(fit, analysis, frame, "Study left out", Layout())
    return Section(
        "Sensitivity",
        [f"With each {unit} left out in turn, the estimate ranged from {low} to {high}."],
        figure=figure if len(frame) <= _MOST_DEPENDENT or not analysis.dependence else None,
        methods=[say(f"Sensitivity was examined by leaving out each {unit} in turn")],
    )


def _small_studies(analysis: Analysis) -> Section:
    heading, plotted = "Small-study effects", analysis
    if analysis.k < 3:
        return Section(heading, ["These checks need at least 3 studies."])
    if filled := analysis.studies.filled:
        words = (
            f"This fit includes {counted(filled, 'study', 'studies')} from trim and fill, which "
            "make the funnel symmetric. So asymmetry was not tested."
        )
        return Section(heading, [words], figure=small_studies.funnel_of(analysis))
    paragraphs: list[str] = []
    methods: list[Sentence] = []
    cautions: list[str] = []
    # Begg's test is on the variance, so it has the faults that rule out Egger's.
    on_variance = not analysis.studies.scale.tied and clusters_for(analysis) is None
    tests = [small_studies.suited, small_studies.begg] if on_variance else [small_studies.suited]
    for test in tests:
        try:
            result = test(analysis)
        except InputError as error:
            paragraphs.append(str(error))
            continue
        sentence, test_methods = sentence_and_methods(result)
        paragraphs.append(sentence)
        methods += test_methods
        cautions += [note for note in result.notes if note not in analysis.studies.notes]
    try:
        plotted = small_studies.filled(analysis, None)
    except ValueError as error:
        reason = str(error).replace("trim_and_fill", "It")
        paragraphs.append(f"Trim and fill was not run. {reason}")
    else:
        after = estimate_text(shown_ends(plotted.pooled, plotted.studies)[:3], plotted.model.level)
        added = counted(plotted.studies.filled, "study", "studies")
        paragraphs.append(f"Trim and fill added {added}, for an estimate of {after}.")
        methods.append(say("Trim and fill used the L₀ estimator", "Duval 2000"))
    funnel = small_studies.funnel_of(plotted) if analysis.k <= _MOST_POINTS else None
    return Section(heading, [*paragraphs, *dict.fromkeys(cautions)], figure=funnel, methods=methods)
