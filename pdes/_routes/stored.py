"""Routes for the effects that a table holds already, some of which are ratios to be logged."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import option
from pdes._arrays import Mask
from pdes._cells import to_floats
from pdes._columns.headers.labels import level_in_headers
from pdes._columns.headers.words import LOGS, RATIOS, names_a_ratio, words_of
from pdes._columns.inputs.recognition import effect_positions
from pdes._columns.inputs.stated_measures import kind_in_header, ratio_behind, stated_measures
from pdes._columns.roles import checked_map, only_roles
from pdes._columns.table import Columns
from pdes._effects.estimates import Estimates
from pdes._effects.reported import log_of_given
from pdes._measures import forms
from pdes._measures.catalog import GIVEN
from pdes._measures.measure import Measure
from pdes._measures.records.reported import GIVEN_EFFECT, REPORTED_RATIO
from pdes._options.values import ColumnMap
from pdes._problems import InputError, warn
from pdes._routes.naming import closed_by
from pdes._routes.recipes import Recipe, recipe_for
from pdes._routes.request import OF_DESIGN, Request
from pdes._routes.route import Route, routes_for, run

ITS_EFFECT, ITS_ESTIMATE = GIVEN_EFFECT.family.route, REPORTED_RATIO.family.route
TAKEN_AS_LOGS = "taken as the log of a ratio"
# A stored effect is ours if it lies within this many SEs of ours.
AGREEMENT = 0.25
# Other programs keep only the analysis scale under these names.
_ANALYSIS_SCALE = {"yi", "te"}


def said_to_be_ratios(table: Columns, at: int) -> tuple[Mask, Mask]:
    """Mark the rows of a column that are said to be ratios, and those said to be their logs."""
    header, size = table.names[at], len(table.frame)
    words = set(words_of(header))
    logs = np.full(size, bool(words & LOGS and words & {*RATIOS, "rom"}))
    ratios = np.full(size, names_a_ratio(header))
    if (stated := stated_measures(table)) is not None:
        # The header speaks for the rows of which that column says nothing.
        ratios = stated.ratios | (ratios & ~stated.known)
        logs |= ratios & (stated.logs | bool(words & (LOGS | _ANALYSIS_SCALE)))
    if ratios.any() and not names_a_ratio(header) and _has_logs(table, at):
        logs |= ratios
    if not (ratios | logs).all() and ratio_behind(table, at) is not None:
        logs |= ~ratios
    return ratios & ~logs, logs


def header_decides_logs(columns: Mapping[str, str], options: Mapping[str, Any]) -> str:
    """Return the named column whose logs are taken only because it is headed as a ratio."""
    header = columns.get("estimate", columns.get("effect", ""))
    is_unsaid = options.get("log") is None and options.get("measure") != GIVEN
    return header if is_unsaid and header and names_a_ratio(header) else ""


def _has_logs(table: Columns, at: int) -> bool:
    """Whether some of the values that are said to be ratios are below zero, as no ratio is."""
    stated, values = stated_measures(table.over(table.sample)), table.evidence.values(at)
    return stated is not None and bool((values[stated.ratios[: len(values)]] < 0).any())


def holds_log_ratios_of_means(table: Columns, given: ColumnMap, at: int) -> bool:
    """Whether a column is the log of one group's mean over the other's, but for rounding."""
    with np.errstate(all="ignore"):
        ratios = table.roles.numbers("mean1", given) / table.roles.numbers("mean2", given)
        gaps = np.abs(np.log(ratios) - to_floats(table.at(at))[0])
    return len(gaps := gaps[np.isfinite(gaps)]) > 1 and bool((gaps < 0.006).all())


def _reported(log: bool | None, reported_level: float = 0.95) -> Recipe:
    return recipe_for(REPORTED_RATIO.method, log=log, reported_level=reported_level)


def _level_of_limits(table: Columns, given: ColumnMap, asked: float | None) -> float:
    """Return the level that the limits' headers state, unless another was asked for."""
    if asked is not None:
        return asked
    columns = table.roles.candidates(forms.REPORTED.roles, given)
    limits = [table.names[at] for end in ("lower", "upper") for at in columns.get(end, ())]
    return level_in_headers(limits, [table.names[at] for at in columns.get("estimate", ())]) or 0.95


def _as_logs(route: Route) -> Route:
    return replace(route, recipe=replace(route.recipe, measure=REPORTED_RATIO))


def estimate_routes(
    table: Columns, given: ColumnMap, log: bool | None = None, reported_level: float | None = None
) -> list[Route]:
    """Return the routes for estimates as reported."""
    reported_level = _level_of_limits(table, given, reported_level)
    plain, logged = (
        routes_for(ITS_ESTIMATE, _reported(choice, reported_level), table, given)
        for choice in (False, True)
    )
    if log is not None or not plain:
        return _p_last(logged if log else plain)
    ratios, logs = said_to_be_ratios(table, plain[0].positions["estimate"])
    on_logs = [logged[0].within(ratios), _as_logs(plain[0]).within(logs)]
    return _p_last([*on_logs, plain[0].within(~ratios & ~logs)])


def _p_last(routes: list[Route]) -> list[Route]:
    """A row with its SE or its interval has no need of its p, so no fault in that cell stops it."""
    first = [
        replace(route, positions=rest)
        for route in routes
        if "p" in route.positions
        if not route.form.lacking(
            set(rest := {r: at for r, at in route.positions.items() if r != "p"})
        )
    ]
    return [*first, *routes]


def effect_routes(table: Columns, given: ColumnMap, *, as_they_are: bool = False) -> list[Route]:
    """Return the routes for effects with their variance or SE."""
    try:
        positions = effect_positions(table, only_roles(given, forms.EFFECTS.roles), "")
    except InputError:
        if as_they_are:
            raise
        return []
    if forms.EFFECTS.lacking(set(positions)) or positions["effect"] not in table.output.input_names:
        return []
    route = Route(ITS_EFFECT, recipe_for(GIVEN), forms.EFFECTS, positions)
    ratios, logs = said_to_be_ratios(table, positions["effect"])
    if as_they_are:
        return [route]
    routes = [_as_logs(route).within(logs), route.within(~ratios & ~logs)]
    if "se" not in positions or (
        "variance" in positions and not names_a_ratio(table.names[positions["effect"]])
    ):
        # A variance is worked out on the scale of the analysis, and is seldom copied from a paper.
        as_logs = replace(_as_logs(route), note=TAKEN_AS_LOGS)
        if (
            "estimate" in (given or {})
            and not (table.evidence.values(positions["effect"]) < 0).any()
        ):
            recipe = replace(as_logs.recipe, formula=log_of_given)
            note = "a ratio, so its log was taken, with the variance as that of the log"
            as_logs = replace(as_logs, recipe=recipe, note=note)
        return [as_logs.within(ratios), *routes]
    as_estimate = {"estimate": positions["effect"], "std_error": positions["se"]}
    note = "a ratio, so its log was taken, with the SE as that of the log"
    logged = Route(ITS_ESTIMATE, _reported(True), forms.REPORTED_RATIO, as_estimate, ratios, note)
    return [logged, *routes]


def is_ratio(route: Route) -> bool:
    """Whether a route's effects are logs of ratios."""
    return route.recipe.measure.scale.transform == "log"


def reported(request: Request, log: bool | None, reported_level: float | None) -> pd.DataFrame:
    """Run `reported`, on logs if the table says that its estimates are ratios."""
    named = checked_map(request.columns, [*forms.REPORTED.roles, *OF_DESIGN])
    named = only_roles(named, forms.REPORTED.roles)
    table = closed_by(request.table, named, REPORTED_RATIO.method)
    reported_level = _level_of_limits(table, named, reported_level)
    recipe = _reported(log, reported_level)
    at = table.roles.find(forms.REPORTED.roles, named).get("estimate")
    if log is not None or at is None:
        return request.run(recipe)
    ratios, logs = said_to_be_ratios(table, at)
    stated = stated_measures(table)
    others = ~ratios & ~logs & (False if stated is None else stated.known)
    if (ratios.any() or logs.any()) and (others.any() or (ratios.any() and logs.any())):
        raise InputError(
            f"Only some of the estimates in {table.names[at]!r} are said to be ratios. "
            "es.effects() takes each row on its own measure."
        )
    if ratios.any() or (names_a_ratio(table.names[at]) and not len(ratios)):
        warn(
            f"Column {table.names[at]!r} holds ratios, so their logs were taken. "
            f"Say so with {option('log', True)}, or pass log=False."
        )
        return request.run(_reported(True, reported_level))
    return request.run(replace(recipe, measure=REPORTED_RATIO) if logs.any() else recipe)


def labelled(route: Route, measure: Measure, note: str) -> Route:
    """Return a route whose effects are taken to be on this measure."""
    return replace(route, recipe=replace(route.recipe, measure=measure), note=note or route.note)


def standing_in(
    table: Columns,
    given: ColumnMap,
    measure: str,
    options: Mapping[str, Any],
    *,
    stated_only: bool = False,
) -> list[Route]:
    """Return the routes for stored effects, where nothing says they are on another measure."""
    record = recipe_for(measure, **options).measure
    stated = stated_measures(table)
    scale, routes = record.scale, []
    for route in (*effect_routes(table, given), *estimate_routes(table, given)):
        at = route.positions.get("effect", route.positions.get("estimate", 0))
        kinds = np.full(len(table.frame), kind_in_header(table.names[at]), dtype=object)
        if stated is not None:
            kinds = np.where(stated.known, stated.kinds, kinds)
        if is_ratio(route) and scale.transform != "log":
            continue
        # An estimate as printed is on the scale that is shown, which may not be that of pooling.
        unnamed = (kinds == "") & (route.name == ITS_EFFECT or scale.transform == "none")
        if stated is not None:
            # A measure that we do not know, such as eta squared, is not the one that is wanted.
            unnamed &= ~stated.unknown
        note = f"{table.names[at]} was taken as the {scale.analysis_name} {scale.title}"
        routes.append(labelled(route, record, "").within(np.isin(kinds, record.stated_as)))
        if not stated_only:
            routes.append(labelled(route, record, " ".join(note.split())).within(unnamed))
    return routes


def passed_over(
    table: Columns, given: ColumnMap, measure: Measure, ours: Estimates
) -> dict[int, Mask]:
    """Mark, for each column of stored effects, the rows in which it is not the effect in use."""
    differing: dict[int, Mask] = {}
    for route in (*effect_routes(table, given), *estimate_routes(table, given)):
        theirs = run(table, [route], 0.95).estimates.effect
        with np.errstate(all="ignore"):
            gaps = [
                np.abs(value - theirs) for value in (ours.effect, measure.scale.shown(ours.effect))
            ]
            differs = np.minimum(*gaps) > AGREEMENT * np.sqrt(ours.variance) + 0.05 * np.abs(theirs)
        at = route.positions.get("effect", route.positions.get("estimate", 0))
        differing[at] = differing.get(at, False) | differs
    return differing
