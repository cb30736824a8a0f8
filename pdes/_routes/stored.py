"""Routes for the effects that a table holds already, some of which are ratios to be logged."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pdes._advice import option
from pdes._arrays import Mask
from pdes._columns.headers.words import LOGS, RATIOS, names_a_ratio, words_of
from pdes._columns.inputs.recognition import effect_positions
from pdes._columns.inputs.stated_measures import stated_measures
from pdes._columns.roles import checked_map, only_roles
from pdes._columns.table import Columns
from pdes._measures import forms
from pdes._measures.catalog import GIVEN
from pdes._measures.records.reported import GIVEN_EFFECT, REPORTED_RATIO
from pdes._options.values import ColumnMap
from pdes._problems import InputError, warn
from pdes._routes.recipes import Recipe, recipe_for
from pdes._routes.request import Request
from pdes._routes.route import Route, routes_for

ITS_EFFECT, ITS_ESTIMATE = GIVEN_EFFECT.family.route, REPORTED_RATIO.family.route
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
    return ratios & ~logs, logs


def _has_logs(table: Columns, at: int) -> bool:
    """Whether some of the values that are said to be ratios are below zero, as no ratio is."""
    stated, values = stated_measures(table.over(table.sample)), table.evidence.values(at)
    return stated is not None and bool((values[stated.ratios[: len(values)]] < 0).any())


def _reported(log: bool | None, reported_level: float = 0.95) -> Recipe:
    return recipe_for(REPORTED_RATIO.method, log=log, reported_level=reported_level)


def _as_logs(route: Route) -> Route:
    return replace(route, recipe=replace(route.recipe, measure=REPORTED_RATIO))


def estimate_routes(
    table: Columns, given: ColumnMap, log: bool | None = None, reported_level: float = 0.95
) -> list[Route]:
    """Return the routes for estimates as reported."""
    plain, logged = (
        routes_for(ITS_ESTIMATE, _reported(choice, reported_level), table, given)
        for choice in (False, True)
    )
    if log is not None or not plain:
        return logged if log else plain
    ratios, logs = said_to_be_ratios(table, plain[0].positions["estimate"])
    on_logs = [logged[0].within(ratios), _as_logs(plain[0]).within(logs)]
    return [*on_logs, plain[0].within(~ratios & ~logs)]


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
        as_logs = replace(_as_logs(route), note="taken as the log of a ratio")
        return [as_logs.within(ratios), *routes]
    as_estimate = {"estimate": positions["effect"], "std_error": positions["se"]}
    note = "a ratio, so its log was taken, with the SE as that of the log"
    logged = Route(ITS_ESTIMATE, _reported(True), forms.REPORTED_RATIO, as_estimate, ratios, note)
    return [logged, *routes]


def is_ratio(route: Route) -> bool:
    """Whether a route's effects are logs of ratios."""
    return route.recipe.measure.scale.transform == "log"


def reported(request: Request, log: bool | None, reported_level: float) -> pd.DataFrame:
    """Run `reported`, on logs if the table says that its estimates are ratios."""
    recipe, table = _reported(log, reported_level), request.table
    named = checked_map(request.columns, forms.REPORTED.roles)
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
