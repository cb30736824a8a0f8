"""Settling which routes a table's rows may take."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdes._advice import flag, in_shell, option
from pdes._arrays import Mask
from pdes._columns.inputs import revman_settings
from pdes._columns.inputs.stated_measures import kind_in_header
from pdes._columns.table import Columns
from pdes._measures import families
from pdes._measures.catalog import GIVEN, METHODS
from pdes._measures.records.reported import GIVEN_EFFECT
from pdes._options.effects import EffectOptions
from pdes._options.fields import fields_of
from pdes._options.values import ColumnMap, check_flags
from pdes._problems import InputError
from pdes._routes import conversion, stored
from pdes._routes.choice import Choice, choose, coverage
from pdes._routes.naming import centres_in
from pdes._routes.recipes import recipe_for
from pdes._routes.route import Route, run
from pdes._routes.routes import CHANGE, CROSSOVER, DESIGN_OPTIONS, own_routes
from pdes._routes.statistics import STATISTICS

# These lead as it is, and a test reads them too, for its sign.
_PLAIN_MEANS = {"mean1", "mean2"}
_AS_IN_REVMAN = "as set in RevMan"


@dataclass(frozen=True)
class Plan:
    """A measure with its options, for some rows or for all."""

    choice: Choice
    options: Mapping[str, Any]
    # Whether a row with no statistics of its own may use a stored effect.
    use_stored: bool = False
    rows: Mask | None = None
    convert: bool = False
    # The correlation to assume in rows that are converted.
    r: float | None = None

    @property
    def follows_revman(self) -> bool:
        """Whether the measure is an export's own, so that its model is too."""
        return self.choice.why == _AS_IN_REVMAN

    def routes(self, table: Columns, given: ColumnMap) -> list[Route]:
        """Return the routes, best first."""
        measure, asked = self.choice.measure, not self.choice.why
        strict = asked if measure == GIVEN else True
        routes = own_routes(table, measure, given, self.options, strict=strict)
        if "constant" in METHODS[measure].options and not asked and "constant" not in self.options:
            note = "taken against 0, as no constant was given"
            routes = [replace(route, note=note) for route in routes]
        if measure == GIVEN and (not asked or "estimate" in (given or {})):
            routes += _like(stored.estimate_routes(table, given), routes)
        if self.use_stored:
            routes += stored.standing_in(table, given, measure, self.options)
        if self.convert:
            if METHODS[measure].family is families.CORRELATION:
                routes = [route.within(~conversion.repeated_rows(table, given)) for route in routes]
            routes += self.conversions(table, given)
        # What was named comes first, and what follows from a p comes last.
        if not table.is_fully_named and (named := centres_in(given or ()) - _PLAIN_MEANS):
            routes.sort(key=lambda route: not named & set(route.positions))
        routes.sort(key=lambda route: route.name == STATISTICS["p"])
        return routes if self.rows is None else [route.within(self.rows) for route in routes]

    def conversions(self, table: Columns, given: ColumnMap) -> list[Route]:
        """Return the routes through other families of measures."""
        measure = recipe_for(self.choice.measure, **self.options).measure
        return conversion.converting_routes(table, given, measure, self.r)


def _like(routes: list[Route], others: list[Route]) -> list[Route]:
    """Return the routes that read the same effects as some others, with their measure."""
    columns = {route.positions.get("effect") for route in others}
    same = [route for route in routes if route.positions.get("estimate", -1) in columns]
    return [
        route if stored.is_ratio(route) else stored.labelled(route, GIVEN_EFFECT, "")
        for route in same
    ]


def _stored_agree(table: Columns, given: ColumnMap, plan: Plan) -> bool:
    """Whether the stored effects are those of this measure, in the rows that have both."""
    measure = plan.choice.measure
    if not (others := stored.standing_in(table, given, measure, plan.options)):
        return False
    routes = plan.routes(table, given)
    # A p may be of any test, so it speaks only against an estimate that names no measure.
    used = [way for way in others if way.open_to(table).any()]
    if not any(way.name == stored.ITS_ESTIMATE and way.note for way in used):
        routes = [way for way in routes if way.name != STATISTICS["p"]]
    ours, theirs = (run(table, ways, 0.95).estimates for ways in (routes, others))
    with np.errstate(all="ignore"):
        gaps = np.abs(ours.effect - theirs.effect) / np.sqrt(ours.variance)
    gaps = gaps[np.isfinite(gaps)]
    return not gaps.size or bool(np.median(gaps) < stored.AGREEMENT)


def _only_stored_serve(table: Columns, given: ColumnMap, plan: Plan) -> bool:
    """Whether a repeated design lacks its r, so that nothing shows what its stored effects are."""
    if "r" not in METHODS[plan.choice.measure].options:
        return False
    if (rows := coverage(table, GIVEN, given)) is None or not rows.any():
        return False
    ours = run(table, plan.routes(table, given), 0.95).estimates
    return not np.isfinite(ours.effect + ours.variance).any()


def _as_stored(table: Columns, given: ColumnMap, choice: Choice) -> Choice:
    """Choose the ratio of means, where a column headed as a ratio holds just its logs."""
    if METHODS[choice.measure].family is not families.TWO_MEANS or table.is_fully_named:
        return choice
    for at, name in table.output.input_names.items() if table.guesses else ():
        if "ratio" in kind_in_header(name) and stored.holds_log_ratios_of_means(table, given, at):
            why = f"{name!r} holds its values; {option('measure')} picks another"
            return Choice("response_ratio", why)
    return choice


def accepted_options(
    table: Columns, given: ColumnMap, measure: str, options: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the options, or refuse those that the measure does not have."""
    accepted = set(METHODS[measure].options)
    if METHODS[measure].in_other_designs and set(options) & set(DESIGN_OPTIONS):
        ways = own_routes(table, measure, given, options, strict=False)
        accepted |= {*DESIGN_OPTIONS} if {CHANGE, CROSSOVER} & {way.name for way in ways} else set()
    # A pipeline may pass r= for any table, and it is then assumed nowhere.
    foreign = [name for name in options if name not in accepted and (name != "r" or in_shell())]
    if foreign:
        names = " and ".join(flag(name) if in_shell() else f"{name}=" for name in foreign)
        raise InputError(f"{names} cannot be used with the measure {measure}.")
    recipe_for(measure, **options)
    return {name: value for name, value in options.items() if name in accepted}


def _as_in_revman(
    table: Columns, settings: list[revman_settings.Setting], options: Mapping[str, Any]
) -> list[Plan]:
    plans = []
    for setting in settings:
        accepted = accepted_options(table, {}, setting.measure, {**setting.options, **options})
        plans.append(Plan(Choice(setting.measure, _AS_IN_REVMAN), accepted, rows=setting.rows))
    unset = ~np.logical_or.reduce([setting.rows for setting in settings])
    for measure in (families.TWO_MEANS.usual, families.TWO_RISKS.usual):
        if (rows := coverage(table, measure, {})) is not None and (rows & unset).any():
            plans.append(
                Plan(Choice(measure, "where RevMan's is not known"), {}, rows=rows & unset)
            )
    return plans


def make_plans(
    table: Columns,
    measure: str | None,
    given: ColumnMap,
    options: Mapping[str, Any],
    by: Collection[Hashable],
) -> list[Plan]:
    """Return one plan, or one for each measure that a RevMan export sets."""
    options = {name: value for name, value in options.items() if (name, value) != ("r", None)}
    check_flags(convert=(convert := options.pop("convert", False)))
    fields_of(EffectOptions)["r"].check(r := options.get("r"))
    if measure is None and (settings := revman_settings.measures_of(table)):
        return _as_in_revman(table, settings, options)
    sample = table.over(table.sample)
    choice = Choice(measure) if measure is not None else choose(sample, given, by, convert)
    if measure is None and not options and not convert:
        choice = _as_stored(sample, given, choice)
    record = METHODS[choice.measure]
    if convert and not (record.in_other_designs or "r" in record.options):
        options.pop("r", None)
    plan = Plan(
        choice, accepted_options(sample, given, choice.measure, options), convert=convert, r=r
    )
    if record.is_ready_made or revman_settings.is_export(table):
        return [plan]
    if (
        measure is None
        and not plan.options
        and not convert
        and _only_stored_serve(sample, given, plan)
    ):
        return [Plan(Choice(GIVEN, "its statistics give no effect as they stand"), {})]
    if _stored_agree(sample, given, plan):
        return [replace(plan, use_stored=True)]
    with_statistics = coverage(sample, choice.measure, given)
    with_effects = coverage(sample, GIVEN, given)
    if measure is not None or with_effects is None or with_statistics is None:
        return [plan]
    # A correlation that the stored effects do not follow is that between two measurements.
    is_correlation = record.family is families.CORRELATION
    cover_more = with_effects.sum() > with_statistics.sum()
    if not plan.options and not convert and (cover_more or is_correlation):
        return [Plan(Choice(GIVEN, "the table's effects cover more rows than its statistics"), {})]
    why = f"{choice.why}; the table's own effects differ, and were not used"
    return [replace(plan, choice=Choice(choice.measure, why))]
