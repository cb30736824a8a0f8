"""The routes from a test, or from a standardized difference, and the rows that may take them."""

from dataclasses import replace
from typing import Any

import numpy as np

from pdes._arrays import Floats, Mask
from pdes._columns.inputs.designs import paired_tests, read_designs
from pdes._columns.table import Columns
from pdes._effects.estimates import Estimates, with_normal_interval
from pdes._effects.statistics import from_statistic, pooled_sd_of_test
from pdes._measures import families, forms
from pdes._options.values import ColumnMap
from pdes._routes import stored
from pdes._routes.recipes import Recipe
from pdes._routes.route import Route, routes_for

STATISTICS = {
    "t": "from its t",
    "d": "from its Cohen's d",
    "g": "from its Hedges' g",
    "f_statistic": "from its F",
    "p": "from its p-value",
}
_DIFFERENCES = ("d", "g")


def statistic_routes(table: Columns, given: ColumnMap, recipe: Recipe) -> list[Route]:
    """Return the routes to Hedges' g, for two independent groups."""
    plain = {}
    for role, form in forms.STATISTICS.items():

        def formula(role: str = role, **row: Any) -> Estimates:
            return from_statistic(role, row.pop(role), **row)

        test = replace(recipe, forms=(form,), formula=formula)
        for way in routes_for(STATISTICS[role], test, table, given):
            if role in (given or {}) or _is_statistic(table, way, role):
                plain[role] = way
    reported = [role for role in _DIFFERENCES if role in plain]
    routes = [way for role in reported for way in _with_its_se(table, given, role, plain[role])]
    for role, way in plain.items():
        refusals, remarks = _refusals(table, given, role), _remarks(table, given, role)
        if role not in _DIFFERENCES:
            filled = table.roles.filled
            changes = filled(["mean_change1", "mean_change2"], given) & ~filled(["mean1"], given)
            refusals["its test is of the changes, and that needs n1 and n2"] = changes
        routes.append(replace(way, refusals=refusals, remarks=remarks))
    return routes


def _is_statistic(table: Columns, route: Route, role: str) -> bool:
    """Whether a column with a name as short as `g` or `t` holds one, and not labels or codes."""
    values = table.evidence.values(route.positions[role])
    known = values[~np.isnan(values)]
    codes = "mean1" in route.positions and len(known) == len(values) > 3 and (known % 1 == 0).all()
    if role == "p" or known.size:
        return not codes
    # A column with no number may be blank, or mistyped. One of plain words holds labels.
    cells = table.sample.iloc[: len(values), route.positions[role]].dropna()
    return len(values) > 0 and (cells.empty or not all(str(cell).isalpha() for cell in cells))


def _refusals(table: Columns, given: ColumnMap, role: str) -> dict[str, Mask]:
    """Mark the rows whose statistic is not that of two independent groups' means."""
    filled, noun = table.roles.filled, "F" if role == "f_statistic" else role
    words = f"so its {noun} is not that of two independent groups"
    refusals = {f"{sign}, {words}": rows for sign, rows in paired_tests(table, given).items()}
    if role in _DIFFERENCES:
        return refusals
    no_means = ~filled(["mean1", "mean2"], given)
    if role != "t":
        several = filled(["f_statistic"], given) & (table.roles.numbers("f_dof", given) > 1)
        refusals["its F has several degrees of freedom, so it compares more than two groups"] = (
            several
        )
    if role == "p":
        ratios = [way for way in stored.estimate_routes(table, given) if stored.is_ratio(way)]
        others = [filled(["events1", "events2"], given), *(way.open_to(table) for way in ratios)]
        binary = np.logical_or.reduce(others) & no_means
        refusals["its p stands beside events or a ratio, so it is not that of a t test"] = binary
    return refusals


def _remarks(table: Columns, given: ColumnMap, role: str) -> dict[str, Mask]:
    if role in _DIFFERENCES:
        return {}
    dof, n, n1, n2 = (table.roles.numbers(name, given) for name in ("dof", "n", "n1", "n2"))
    expected = np.where(np.isnan(n1 + n2), n, n1 + n2) - 2
    unlike = (np.abs(dof - expected) > 0.5) & ((dof != 1) | (role == "t"))
    twice = table.roles.filled(["mean_pre1", "mean_post1"], given)
    # Names close the reading, and the other columns may still show that a test is paired.
    whole = Columns(table.frame, table.sample) if table.is_fully_named and table.guesses else None
    signs = {} if whole is None else paired_tests(whole, given)
    remarks = {
        f"{sign}, and its test was taken as one of two groups": r for sign, r in signs.items()
    }
    halved = (
        np.isnan(n1 + n2) & np.isfinite(n) & (dof != n - 2) & ~read_designs(table, given).parallel
    )
    return remarks | {
        "if its test is paired or of one sample, this effect is twice too large": halved,
        "its degrees of freedom are not n1 + n2 − 2, and it was taken as a plain t test": unlike,
        "its test was taken as one of the final values, and not of the changes": twice,
    }


def _with_its_se(table: Columns, given: ColumnMap, role: str, route: Route) -> list[Route]:
    """Return the route for a d or a g whose row gives its SE or its variance."""
    at, own = route.positions[role], ~table.roles.filled(["mean1"], given)
    positions = {
        r: i for r in forms.EFFECTS.optional if (i := table.roles.only(r, given)) is not None
    }
    for other in (*stored.effect_routes(table, given), *stored.estimate_routes(table, given)):
        if other.positions.get("effect") == at:
            positions = {r: i for r, i in other.positions.items() if r != "effect"}
        elif other.positions.get("estimate") != at:
            own &= ~other.open_to(table)
    if not positions:
        return []

    def formula(variance: Floats, se: Floats, **row: Any) -> Estimates:
        usual = route.recipe.formula(**row, **route.recipe.options)
        correction = np.nan_to_num(np.abs(usual.effect / row[role]), nan=1)
        variance = np.where(np.isnan(variance), se**2, variance) * correction**2
        result = with_normal_interval(usual.effect, variance, row["level"], usual.notes)
        result.facts = dict.fromkeys([("ci", "normal"), ("own_variance", True)], variance > 0)
        return result

    sizes = route.form.alternatives
    form = replace(
        route.form,
        optional={**route.form.optional, **forms.EFFECTS.optional},
        alternatives=tuple((*group, spread) for spread in positions for group in sizes),
    )
    recipe = replace(route.recipe, formula=formula, options={})
    return [Route(route.name, recipe, form, route.positions | positions, own)]


def change_test_routes(table: Columns, given: ColumnMap, change: Recipe) -> list[Route]:
    """Return the routes for two groups' mean changes whose SD only their test gives."""
    routes = []
    for role, form in forms.TESTS_OF_CHANGE.items():

        def formula(role: str = role, **row: Any) -> Estimates:
            difference = row["mean_change1"] - row["mean_change2"]
            sd = pooled_sd_of_test(role, row.pop(role), difference, row["n1"], row["n2"])
            absent = dict.fromkeys(forms.BEFORE_AND_AFTER.roles, np.full(len(sd), np.nan))
            return change.formula(**absent | row | {"sd_change1": sd, "sd_change2": sd})

        recipe = replace(change, forms=(form,), formula=formula)
        for way in routes_for(families.CONTROLLED_CHANGE.route, recipe, table, given):
            if role in (given or {}) or _is_statistic(table, way, role):
                refusals = _refusals(table, given, role)
                note = "the SD of the changes is from their test"
                routes.append(replace(way, note=note, refusals=refusals))
    return routes
