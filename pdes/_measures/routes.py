"""The routes to each measure, best first."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pdes._columns import forms
from pdes._columns.recognition import GIVEN
from pdes._columns.table import ColumnMap, Columns
from pdes._effects.estimates import Estimates
from pdes._effects.recovery import sd_at
from pdes._measures import stored
from pdes._measures.recipes import RECIPES, Recipe
from pdes._measures.route import Route, routes_for

ON_TWO_MEANS = ("hedges", "welch_e", "glass", "bonett", "mean_difference", "response_ratio")
# The groups whose means and SDs are completed first.
SUFFIXES = dict.fromkeys(ON_TWO_MEANS, ("1", "2")) | {"one_sample": ("",)}
FINAL_VALUES = "final values"
_OWN_NAMES = {
    **dict.fromkeys(SUFFIXES, "means"),
    **dict.fromkeys(("odds_ratio", "risk_ratio", "risk_difference", "proportion"), "counts"),
    "crossover": "a crossover trial",
    "paired": "before and after",
    "correlation": "a correlation",
}
NAMES = {*_OWN_NAMES.values(), FINAL_VALUES, stored.ITS_EFFECT, stored.ITS_ESTIMATE}


def own_routes(
    table: Columns, measure: str, given: ColumnMap, options: Mapping[str, Any], *, strict: bool
) -> list[Route]:
    """Return the routes that work a measure out from a row's own statistics."""
    if measure == GIVEN:
        return stored.effect_routes(table, given, as_they_are=strict)
    if measure == "reported":
        return stored.estimate_routes(table, given, **options)
    recipe = RECIPES[measure](**options)
    found = routes_for(_OWN_NAMES[measure], recipe, table, given, strict=strict)
    if measure in ON_TWO_MEANS:
        found += routes_for(FINAL_VALUES, _on_final_values(recipe), table, given)
    return found


def _on_final_values(recipe: Recipe) -> Recipe:
    """Return a recipe for two means, on the last measurements of a before-and-after trial."""

    def formula(**row: Any) -> Estimates:
        options = {name: row[name] for name in ("level", *recipe.options)}
        groups = [(row[f"mean_post{s}"], sd_at(row, "post", s), row[f"n{s}"]) for s in "12"]
        return recipe.formula(*groups[0], *groups[1], **options)

    return replace(recipe, forms=(forms.FINAL_VALUES,), formula=formula)


def derived_steps(derived: object) -> str:
    """Return a cell of `derived` without the name of a route that uses values as they stand."""
    return "; ".join(part for part in str(derived).split("; ") if part not in NAMES)
