"""The sentences of a methods paragraph on the effects, from the facts that their table records."""

from collections.abc import Iterator

import numpy as np

from pdes._arrays import Integers, Mask
from pdes._columns.output_names import REVERSED
from pdes._columns.outputs.details import Details
from pdes._formatting import percent
from pdes._measures.catalog import MEASURES
from pdes._measures.measure import Measure
from pdes._models.inputs.combined_rows import reversed_behind, rows_behind
from pdes._models.inputs.intervals import shows_exact_proportions, study_intervals
from pdes._models.inputs.studies import Studies
from pdes._problems import counted
from pdes._reports.description import Sentence
from pdes._results.base.references import say
from pdes._routes import conversion, routes, stored

_INTERVALS = {
    "exact": ("found by inverting the noncentral t distribution",),
    "normal": ("from the normal approximation",),
    "arcsinh": ("from the arcsinh transformation", "Wu 2006"),
    "kraemer_paik": ("from Kraemer and Paik's transformation", "Wu 2006"),
    "r": ("from the signed likelihood root", "Wu 2006"),
    "r_star": ("from the modified signed likelihood root", "Wu 2006"),
    "binomial": ("Clopper and Pearson's, about the proportion as observed",),
    "t": ("from the t distribution",),
}
_VARIANCES = {
    "large_sample": ("the large-sample formula",),
    "exact": ("the exact formula",),
    "unbiased": ("the unbiased estimator", "Hedges 1983"),
    "revman": ("RevMan's formula",),
}
_RECOVERIES = ("Luo 2018", "Wan 2014", "Shi 2020")


def effect_sentences(studies: Studies) -> Iterator[Sentence]:
    """Say what the effects are, how they were got, and which rows were not used."""
    yield from _derivations(studies)
    if not studies.measures:
        yield say("Effects and their variances were taken from the table as given")
    details, places = rows_behind(studies.details)
    codes, present = studies.table.output.measures(studies.prefix)
    # A table of bare counts names no measure.
    unnamed = next((name for name in studies.measures if name not in present), "")
    measures = np.array([*present, unnamed], dtype=object)[codes[studies.rows][places]]
    for name in details.values("measure"):
        measures[details.rows("measure", name)] = name
    names = [name for name in dict.fromkeys([*studies.measures, *measures]) if name]
    for name in filter(set(measures).__contains__, names):
        measure, rows = MEASURES[name], np.flatnonzero(measures == name)
        some = f"In {counted(len(rows), 'row')}, the" if len(names) > 1 else "The"
        yield say(f"{some} effect size was {measure.description}", *measure.references)
        if not studies.details.take(places[rows]).values("aggregated"):
            yield from _intervals(studies, measure, rows)
        yield from _variances(details.take(rows), measure)
    yield from _routes(studies, details)
    yield from _assumptions(studies, details)
    yield from _reversal(studies)
    for rho in details.values("first_aggregated"):
        yield say(f"Some effects were first combined, assuming a correlation of {rho:g}")
    for rho in studies.details.values("aggregated"):
        yield say(f"Each study's effects were combined into one, assuming a correlation of {rho:g}")
    if left_out := len(studies.names) - len(studies.rows):
        yield say(f"{counted(left_out, 'row was', 'rows were')} left out, as the notes list")


def _derivations(studies: Studies) -> Iterator[Sentence]:
    steps = studies.derivations[studies.rows]
    if derived := int(np.count_nonzero(steps != "")):
        # `complete()` records its routes in `derived`, each with its source.
        routes = " ".join(set(steps))
        words = f"In {counted(derived, 'row')}, values were derived from other reported figures"
        yield say(f"{words}, as the notes list", *(work for work in _RECOVERIES if work in routes))


def _intervals(studies: Studies, measure: Measure, rows: Integers) -> Iterator[Sentence]:
    details = studies.details.take(rows)
    if len(levels := details.values("level")) != 1:
        yield say(
            "Variances and intervals came from the table, which does not record one set of options "
            "for them"
        )
        return
    kinds = details.values("ci") if measure.interval == "chosen" else [measure.interval]
    if (foreign := _not_by_formula(details)).any() and "normal" not in kinds:
        kinds = ["normal"] if foreign.all() else [*kinds, "normal"]
    for number, kind in enumerate(["binomial"] if shows_exact_proportions(studies) else kinds):
        words, *works = _INTERVALS[kind]
        which = "Study intervals" if len(kinds) == 1 else "Others" if number else "Some intervals"
        yield say(f"{which} ({percent(levels[0])}) were {words}", *works)
    if study_intervals(studies, levels[0]).stale[rows].any():
        yield say("Where an effect had been edited since, its interval is a normal one")


def _not_by_formula(details: Details) -> Mask:
    """Mark the rows whose variance was converted or given, and is not their measure's own."""
    rows = details.rows("converted_from")
    for route in (stored.ITS_EFFECT, stored.ITS_ESTIMATE, routes.SCORE):
        rows = rows | details.rows("route", route)
    return rows


def _variances(details: Details, measure: Measure) -> Iterator[Sentence]:
    computed = ~_not_by_formula(details)
    # Earlier releases kept no facts of the rows that they combined.
    if len(details.values("level")) != 1 or details.values("aggregated") or not computed.any():
        return
    chosen = details.take(np.flatnonzero(computed)).values("variance")
    kinds = chosen if measure.variance == "chosen" else [measure.variance]
    for number, kind in enumerate(filter(None, kinds)):
        words, *works = _VARIANCES[kind]
        which = "Variances" if len(kinds) == 1 else "Others" if number else "Some variances"
        if len(kinds) == 1 and not computed.all():
            which = f"In {counted(int(computed.sum()), 'row')}, variances"
        yield say(f"{which} came from {words}", *works)


def _routes(studies: Studies, details: Details) -> Iterator[Sentence]:
    for route in details.values("route"):
        rows = f"In {counted(int(details.rows('route', route).sum()), 'row')}, the effect"
        if route in conversion.NAMES:
            yield say(f"{rows} was {route}, and its variance with it", "Borenstein 2009")
        elif route in routes.STATISTICS.values():
            yield say(f"{rows} was worked out {route.replace('its', 'the reported')}")
        elif route == routes.SCORE:
            yield say(f"{rows} was (O − E)/V", "Yusuf 1985")
        elif route == stored.ITS_EFFECT and not studies.records[0].is_ready_made:
            yield say(f"{rows} and its variance were those that the table gave")
    if count := int(details.rows("clustered").sum()):
        yield say(
            f"In {counted(count, 'cluster trial')}, the variance was multiplied by 1 + (cluster "
            "size − 1) × ICC, and the interval widened to match"
        )


def _assumptions(studies: Studies, details: Details) -> Iterator[Sentence]:
    if True in details.values("as_published"):
        yield say("Variances and limits reproduce those that the source prints", "Aoki 2020")
    independent = any(record.chosen_by.get("scale") == "independent" for record in studies.records)
    if "satterthwaite" in details.values("dof") and independent:
        yield say("Degrees of freedom were Satterthwaite's")
    for constant in details.values("constant"):
        yield say(f"The constant was {constant}")
    for r in details.values("assumed_r"):
        rows = counted(int(details.rows("assumed_r", r).sum()), "row")
        yield say(f"A correlation of {r} was assumed in {rows} that reported none")
    for added in details.values("continuity"):
        if count := int((details.rows("corrected") & details.rows("continuity", added)).sum()):
            what = studies.records[0].corrects
            yield say(
                f"In {counted(count, 'row')} with a zero cell, {added:g} was added to each cell "
                f"for that row's own {what}"
            )


def _reversal(studies: Studies) -> Iterator[Sentence]:
    if studies.table.get(studies.prefix + REVERSED) is None:
        # Format 1 kept the option, and not the rows.
        for marks in filter(None, studies.details.values("reverse")):
            rows = "all rows" if marks is True else f"the rows marked in {marks}"
            yield say(f"Signs were reversed in {rows}")
    elif (marked := reversed_behind(studies)).any():
        rows = "all rows" if marked.all() else counted(int(marked.sum()), "row")
        yield say(f"Signs were reversed in {rows}")
