"""Routes from one family of measures to another."""

from dataclasses import replace
from typing import Any

import numpy as np

from pdes._columns.table import Columns
from pdes._effects.estimates import Estimates, with_normal_interval
from pdes._measures import families
from pdes._measures.catalog import METHODS
from pdes._measures.measure import Measure
from pdes._options.values import ColumnMap
from pdes._routes.route import Route
from pdes._routes.routes import CHANGE, CROSSOVER, open_rows, own_routes

# The effect methods whose results convert into each other's.
CONVERTIBLE = {
    method: measure.conversion for method, measure in METHODS.items() if measure.conversion
}
NAMES = {f"converted from {conversion.words}" for conversion in CONVERTIBLE.values()}


def repeated_rows(table: Columns, given: ColumnMap) -> Any:
    """Mark the rows whose `r` is that between two measurements, and no study's result."""
    ways = own_routes(table, "hedges", given, {}, strict=False)
    return open_rows(table, [way for way in ways if way.name in (CHANGE, CROSSOVER)])


def converting_routes(
    table: Columns, given: ColumnMap, measure: Measure, r: float | None
) -> list[Route]:
    """Return the routes to a measure through the other families."""
    if measure.conversion is None:
        return []
    routes = []
    for source, conversion in CONVERTIBLE.items():
        if source == measure.method:
            continue
        ways = own_routes(table, source, given, {**conversion.options, "r": r}, strict=False)
        if METHODS[source].family is families.CORRELATION and ways:
            ways = [way.within(~repeated_rows(table, given)) for way in ways]
        routes += [_converted(way, f"converted from {conversion.words}", measure) for way in ways]
    return routes


def _converted(route: Route, name: str, measure: Measure) -> Route:
    source = route.recipe
    facts = [("ci", "normal"), ("converted_from", source.measure.name)]

    def formula(**row: Any) -> Estimates:
        original = source.formula(**row)
        n1, n2 = row.get("n1", np.nan), row.get("n2", np.nan)
        balance = np.nan_to_num((n1 + n2) ** 2 / (n1 * n2), nan=4)
        d, d_variance = source.measure.to_d(original.effect, original.variance)
        effect, variance = measure.from_d(d, d_variance, balance)
        converted = with_normal_interval(effect, variance, row["level"], original.notes)
        converted.facts = original.facts | dict.fromkeys(facts, np.isfinite(effect))
        return converted

    return replace(route, name=name, recipe=replace(source, formula=formula, measure=measure))
