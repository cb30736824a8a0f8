"""Routes from one family of measures to another."""

from dataclasses import replace
from typing import Any

import numpy as np

from pdes._columns.inputs.designs import read_designs
from pdes._columns.inputs.recognition import with_totals
from pdes._columns.table import Columns
from pdes._effects.estimates import Estimates, with_normal_interval
from pdes._measures import families, forms
from pdes._measures.catalog import METHODS
from pdes._measures.measure import Measure
from pdes._options.values import ColumnMap
from pdes._routes import stored
from pdes._routes.route import Route
from pdes._routes.routes import CHANGE, CROSSOVER, open_rows, own_routes
from pdes._routes.statistics import STATISTICS

# The effect methods whose results convert into each other's.
CONVERTIBLE = {
    method: measure.conversion for method, measure in METHODS.items() if measure.conversion
}
NAMES = {f"converted from {conversion.words}" for conversion in CONVERTIBLE.values()}
_SIZES = dict.fromkeys(("n1", "n2"), forms.POSITIVE)


def repeated_rows(table: Columns, given: ColumnMap) -> Any:
    """Mark the rows whose `r` is that between two measurements, and no study's result."""
    ways = own_routes(table, "hedges", given, {}, strict=False)
    rows = [open_rows(table, [way for way in ways if way.name in (CHANGE, CROSSOVER)])]
    rows += [table.roles.filled([role], given) for role in forms.REPEATED]
    designs = read_designs(table, given)
    return np.logical_or.reduce([*rows, designs.paired, designs.crossover])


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
        elif METHODS[source].family is not families.CORRELATION:
            # A stored effect is converted only where the table says what it is.
            held = stored.standing_in(table, given, source, {}, stated_only=True)
            ways = sorted([*ways, *held], key=lambda way: way.name == STATISTICS["p"])
        ways = [_with_sizes(table, given, way) for way in ways]
        routes += [_converted(way, f"converted from {conversion.words}", measure) for way in ways]
    return routes


def _with_sizes(table: Columns, given: ColumnMap, route: Route) -> Route:
    """Let a route read the groups' sizes, on which a correlation depends."""
    sizes = {role: at for role in _SIZES if (at := table.roles.only(role, given)) is not None}
    if len(sizes) < 2 or "n1" in route.form.roles or "nonevents1" in route.form.roles:
        return route

    def formula(n1: Any, n2: Any, **row: Any) -> Estimates:
        return route.recipe.formula(**row)

    form = replace(route.form, optional={**route.form.optional, **_SIZES})
    recipe = replace(route.recipe, formula=formula)
    return replace(route, form=form, recipe=recipe, positions=route.positions | sizes)


def _converted(route: Route, name: str, measure: Measure) -> Route:
    source = route.recipe
    facts = [("ci", "normal"), ("converted_from", source.measure.name)]

    def formula(**row: Any) -> Estimates:
        original = source.formula(**row)
        totals = with_totals(row)
        n1, n2 = totals.get("n1", np.nan), totals.get("n2", np.nan)
        balance = np.nan_to_num((n1 + n2) ** 2 / (n1 * n2), nan=4)
        d, d_variance = source.measure.to_d(original.effect, original.variance, balance)
        effect, variance = measure.from_d(d, d_variance, balance)
        converted = with_normal_interval(effect, variance, row["level"], original.notes)
        converted.facts = original.facts | dict.fromkeys(facts, np.isfinite(effect))
        return converted

    return replace(route, name=name, recipe=replace(source, formula=formula, measure=measure))
