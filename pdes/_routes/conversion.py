"""Routes from one family of measures to another."""

from dataclasses import replace
from typing import Any

import numpy as np

from pdes._columns.table import Columns
from pdes._effects.conversions import from_d, to_d
from pdes._effects.estimates import Estimates, with_normal_interval
from pdes._options.values import ColumnMap
from pdes._routes.route import Route
from pdes._routes.routes import CHANGE, CROSSOVER, open_rows, own_routes

FAMILIES = {
    "hedges": "a standardized difference",
    "odds_ratio": "an odds ratio",
    "correlation": "a correlation",
}
NAMES = {f"converted from {words}" for words in FAMILIES.values()}
_SOURCE_OPTIONS: dict[str, dict[str, Any]] = {
    "hedges": {"unbiased": False, "ci": "normal"},
    "odds_ratio": {},
    "correlation": {"scale": "raw"},
}


def repeated_rows(table: Columns, given: ColumnMap) -> Any:
    """Mark the rows whose `r` is that between two measurements, and no study's result."""
    ways = own_routes(table, "hedges", given, {}, strict=False)
    return open_rows(table, [way for way in ways if way.name in (CHANGE, CROSSOVER)])


def converting_routes(
    table: Columns, given: ColumnMap, method: str, measure: str, r: float | None
) -> list[Route]:
    """Return the routes to a measure through the other families. `method` names its own."""
    found = []
    for source in FAMILIES if method in FAMILIES else ():
        options = _SOURCE_OPTIONS[source] | ({"r": r} if source == "hedges" else {})
        ways = [] if source == method else own_routes(table, source, given, options, strict=False)
        if source == "correlation" and ways:
            ways = [way.within(~repeated_rows(table, given)) for way in ways]
        found += [_converted(way, f"converted from {FAMILIES[source]}", measure) for way in ways]
    return found


def _converted(route: Route, name: str, measure: str) -> Route:
    source = route.recipe

    def formula(**row: Any) -> Estimates:
        own = source.formula(**row)
        n1, n2 = row.get("n1", np.nan), row.get("n2", np.nan)
        balance = np.nan_to_num((n1 + n2) ** 2 / (n1 * n2), nan=4)
        effect, variance = from_d(measure, *to_d(source.measure, own.effect, own.variance), balance)
        found = with_normal_interval(effect, variance, row["level"], own.notes)
        found.facts = own.facts | {("ci", "normal"): np.isfinite(effect)}
        return found

    return replace(route, name=name, recipe=replace(source, formula=formula, measure=measure))
