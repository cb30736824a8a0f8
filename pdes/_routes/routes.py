"""The routes to each measure, best first."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pdes._arrays import Mask
from pdes._columns.inputs import revman_settings
from pdes._columns.inputs.designs import read_designs
from pdes._columns.table import Columns
from pdes._effects import counts
from pdes._effects.estimates import Estimates
from pdes._effects.recovery import sd_at
from pdes._measures import families, forms
from pdes._measures.catalog import METHODS
from pdes._measures.measure import Measure
from pdes._measures.records.reported import REPORTED_RATIO
from pdes._options.values import ColumnMap
from pdes._routes import stored
from pdes._routes.recipes import Recipe, recipe_for
from pdes._routes.request import taken_as_independent
from pdes._routes.route import Route, routes_for
from pdes._routes.statistics import STATISTICS as STATISTICS
from pdes._routes.statistics import change_test_routes, statistic_routes

# What a measure for trials of every design needs for those that are not of parallel groups.
DESIGN_OPTIONS = ("r", "standardizer", "dof")
MEANS, CROSSOVER = families.TWO_MEANS.route, families.CROSSOVER.route
CHANGE = families.CONTROLLED_CHANGE.route
FINAL_VALUES, SCORE = "final values", "O − E and V"
# These use values as they stand, so a report does not list their rows as derived.
_PLAIN = {FINAL_VALUES, SCORE, *(measure.family.route for measure in METHODS.values())}
NAMES = {*_PLAIN, *STATISTICS.values()}


def own_routes(
    table: Columns, measure: str, given: ColumnMap, options: Mapping[str, Any], *, strict: bool
) -> list[Route]:
    """Return the routes that work a measure out from a row's own statistics."""
    family = METHODS[measure].family
    if family is families.GIVEN_EFFECT:
        return stored.effect_routes(table, given, as_they_are=strict)
    if family is families.REPORTED_ESTIMATE:
        estimates = stored.estimate_routes(table, given, **options)
        return estimates + _score_routes(table, given, REPORTED_RATIO)
    recipe = recipe_for(measure, **options)
    direct = routes_for(family.route, recipe, table, given, strict=strict)
    if family is families.CROSSOVER:
        return [route.within(~read_designs(table, given).parallel) for route in direct]
    if family is families.CONTROLLED_CHANGE:
        direct += change_test_routes(table, given, recipe)
    if family.of_two_groups and not recipe.measure.in_other_designs:
        designs = read_designs(table, given)
        remarks = {taken_as_independent("crossover"): designs.crossover}
        remarks[taken_as_independent("paired")] = designs.paired
        direct = [replace(route, remarks={**route.remarks, **remarks}) for route in direct]
    if recipe.measure.from_score:
        return direct + _score_routes(table, given, recipe.measure)
    if family is not families.TWO_MEANS:
        return direct
    final = routes_for(FINAL_VALUES, _on_final_values(recipe), table, given)
    if not recipe.measure.in_other_designs:
        return direct + final
    return _for_all_designs(table, given, recipe, direct, final, options)


def open_rows(table: Columns, routes: Sequence[Route]) -> Mask:
    """Mark the rows that have every cell of some route."""
    none = np.zeros(len(table.frame), dtype=bool)
    rows: Mask = np.logical_or.reduce([none, *(route.open_to(table) for route in routes)])
    return rows


def _for_all_designs(
    table: Columns,
    given: ColumnMap,
    recipe: Recipe,
    means: list[Route],
    final: list[Route],
    options: Mapping[str, Any],
) -> list[Route]:
    designs = read_designs(table, given)
    options = {**recipe.measure.in_other_designs, **options}
    trial = recipe_for(families.CROSSOVER.usual, **options)
    crossover = [
        way.within(~designs.parallel) for way in routes_for(CROSSOVER, trial, table, given)
    ]
    if designs.crossover.any() and means:
        crossover += _as_crossover(table, given, trial, means[0], designs.crossover)
    before = recipe_for(families.CONTROLLED_CHANGE.usual, **options)
    change = routes_for(CHANGE, before, table, given)
    in_crossover, in_change = open_rows(table, crossover), open_rows(table, change)
    if designs.parallel.any():
        note = "only the total n was reported, so the groups were taken as equal"
        halves = routes_for(MEANS, _on_halves(recipe), table, given)
        means = means + [replace(way, note=note).within(designs.parallel) for way in halves]
    # A test beside a repeated design may be of changes, or paired, and so on another scale.
    tests = statistic_routes(table, given, recipe) if recipe.measure.scale.standardized else []
    later = [*final, *change_test_routes(table, given, before)]
    later = [way.within(~in_crossover & ~in_change) for way in later]
    later += [way.within(~in_crossover & ~in_change & ~designs.crossover) for way in tests]
    paired = {taken_as_independent("paired"): designs.paired}
    means, change = ([replace(way, remarks=paired) for way in ways] for ways in (means, change))
    if not designs.crossover.any():
        return [*means, *crossover, *change, *later]
    note = "a crossover trial, taken as parallel groups since it is not in a crossover's form"
    unpaired = designs.crossover & ~in_crossover
    parallel = [*means, *change, *later]
    routes = [way.within(~designs.crossover) for way in means] + crossover
    routes += [way.within(~designs.crossover) for way in (*change, *later)]
    return routes + [replace(way, note=note).within(unpaired) for way in parallel]


def _as_crossover(
    table: Columns, given: ColumnMap, trial: Recipe, means: Route, rows: Mask
) -> list[Route]:
    """Return the route for a crossover trial whose one n stands under both groups."""
    first, second = (table.at(means.positions[f"n{side}"]) for side in "12")
    same = (first == second).to_numpy(dtype=bool, na_value=False)
    note = "n1 and n2 were taken to count the same participants"
    ways = routes_for(CROSSOVER, trial, table, {**(given or {}), "n": first.name})
    return [replace(way, note=note).within(rows & same) for way in ways]


def _score_routes(table: Columns, given: ColumnMap, measure: Measure) -> list[Route]:
    if revman_settings.is_export(table):
        return []
    return routes_for(SCORE, Recipe((forms.SCORE,), counts.from_score, measure), table, given)


def _on_halves(recipe: Recipe) -> Recipe:
    def formula(n: Any, **row: Any) -> Estimates:
        return recipe.formula(n1=n / 2, n2=n / 2, **row)

    return replace(recipe, forms=(forms.MEANS_AND_TOTAL,), formula=formula)


def _on_final_values(recipe: Recipe) -> Recipe:
    """Return a recipe for two means, on the last measurements of a before-and-after trial."""

    def formula(**row: Any) -> Estimates:
        options = {name: row[name] for name in ("level", *recipe.options)}
        groups = [(row[f"mean_post{s}"], sd_at(row, "post", s), row[f"n{s}"]) for s in "12"]
        return recipe.formula(*groups[0], *groups[1], **options)

    return replace(recipe, forms=(forms.FINAL_VALUES,), formula=formula)


def derived_steps(derived: object) -> str:
    """Return a cell of `derived` without the name of a route that uses values as they stand."""
    return "; ".join(part for part in str(derived).split("; ") if part not in _PLAIN)
