"""`effects()`: every row's effect on one measure, by the best route that the row has."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd

from pdes._advice import either, option
from pdes._arrays import Floats, Mask
from pdes._columns.inputs import revman_settings
from pdes._columns.inputs.bad_cells import advice_on_cells
from pdes._columns.inputs.recognition import form_in_use
from pdes._columns.inputs.validation import read_inputs
from pdes._columns.output_names import INFLATION, REVERSED
from pdes._columns.outputs.output import attach, text_column
from pdes._columns.outputs.record import remember
from pdes._columns.roles import LABEL_ROLES, ROLES, checked_map, only_roles
from pdes._columns.table import Columns
from pdes._columns.values import blank
from pdes._measures import forms
from pdes._measures.catalog import GIVEN, METHODS
from pdes._preparation.completion import Completion, fill_gaps, summary_positions, with_derived
from pdes._problems import InputError, listing, refusal, warn
from pdes._routes import conversion, routes, stored
from pdes._routes.clusters import CLUSTERED, UNCLUSTERED, adjust_for_clusters
from pdes._routes.doubts import adjusts_stored_variances, refuse_doubts, unsure_reading
from pdes._routes.earlier_result import (
    as_first_called,
    as_it_is,
    brought_up_to_date,
    keeps_result,
)
from pdes._routes.naming import (
    SIZES,
    Named,
    centres_in,
    closed_by,
    displaced,
    refuse_unused,
    with_second_names,
)
from pdes._routes.plan import Plan, make_plans
from pdes._routes.questions import (
    refuse_t_of_an_estimate,
    refuse_unsaid_spreads,
)
from pdes._routes.recipes import recipe_for
from pdes._routes.request import Request
from pdes._routes.route import Outcome, Route, run

# The rows by which a table is judged, so that Dask need not read them all to choose as pandas does.
SAMPLE_ROWS = 10_000


def effects(
    request: Request,
    measure: str | None,
    options: Mapping[str, Any],
    *,
    by: Collection[Hashable] = (),
    sample: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Return the table with its effects. `sample` is the start of a table that this is part of."""
    if measure is not None and (not isinstance(measure, str) or measure not in METHODS):
        raise ValueError(f"{option('measure', measure)} is not one of {listing(METHODS)}.")
    named = checked_map(request.columns, ROLES)
    table = request.table.over(
        request.frame, request.frame.head(SAMPLE_ROWS) if sample is None else sample
    )
    if keeps_result(table, request, measure, options):
        if measure is None and "effect" not in named:
            table = brought_up_to_date(table, request, effects)
        return as_it_is(table, request)
    request, measure, options = as_first_called(request, measure, options)
    named = checked_map(request.columns, ROLES)
    given = {role: label for role, label in named.items() if role not in LABEL_ROLES}
    if request.prefix and table.output.positions(request.prefix) and "effect" not in named:
        # They are about to be replaced, and must not stand in as effects of the user's own.
        emptied = {f"{request.prefix}effect": np.nan}
        table = table.over(table.frame.assign(**emptied), table.sample.assign(**emptied))
    given = with_second_names(table, given, measure)
    whole, table = table, closed_by(table, given, measure)
    refuse_unsaid_spreads(table.over(table.sample), given)
    plans = make_plans(table, measure, given, options, by)
    if measure is None and METHODS[plans[0].choice.measure].in_other_designs:
        refuse_t_of_an_estimate(table.over(table.sample), given)
    completion = fill_gaps(table, _suffixes(plans), given)
    ways = [way for plan in plans for way in plan.routes(completion.table, completion.named)]
    if not ways:
        _refuse(completion, plans[0])
    read = {role for way in ways for role in way.positions}
    read |= set(summary_positions(table, _suffixes(plans), given))
    refuse_unused(table, given, sorted(read), plans[0].choice.measure)
    outcome = run(completion.table, ways, request.level)
    taken = [way for number, way in enumerate(ways) if (outcome.taken == number).any()]
    sample_rows = completion.table.over(completion.table.sample)
    refuse_doubts(sample_rows, given, taken)
    if table.is_fully_named and table.guesses:
        _note_unread(whole, given, outcome)
    _note_stored(completion, ways, outcome)
    _note_unturned(table, given, outcome)
    _note_displaced(table, given, completion, outcome)
    _offer_conversion(completion, plans[0], outcome)
    clustering = UNCLUSTERED
    if adjusts_stored_variances(sample_rows, given, taken):
        clustering = adjust_for_clusters(completion.table, completion.named, outcome.estimates)
        _note_adjusted_again(ways, outcome, clustering.inflation)
    outcome.reasons |= clustering.reasons
    problems = [*completion.problems, *outcome.problems, *clustering.problems]
    # An export is many analyses, and RevMan accepts rows that have no effect.
    if problems and request.errors == "raise" and not revman_settings.is_export(table):
        raise refusal(
            problems,
            advice_on_cells(table, problems, unsure_reading(sample_rows, completion.named, taken)),
        )
    return _attached(request, plans, completion, ways, outcome, clustering.inflation)


def _note_unread(table: Columns, given: Named, outcome: Outcome) -> None:
    """Tell the rows left out that other columns might have served, had they been named."""
    if not (lacking := outcome.taken < 0).any():
        return
    for form in (forms.REPORTED, forms.GROUP_SUMMARIES, *forms.STATISTICS.values()):
        for role, (at, *_) in table.roles.candidates(form.roles).items():
            if role not in SIZES and table.labels[at] not in given.values():
                rows = lacking & ~blank(table.at(at))
                outcome.reasons[f"{table.names[at]} was not named, so not read"] = rows


def _note_displaced(table: Columns, given: Named, completion: Completion, outcome: Outcome) -> None:
    used = set()
    for (fact, value), rows in (outcome.estimates.facts | completion.facts).items():
        if fact == "columns" and rows.any():
            used |= set(dict(cast(Any, value)))
    for at in displaced(table, given, used):
        words = f"{table.names[at]} was named, and not used: name a whole form to read no other"
        outcome.estimates.notes[words] = ~blank(table.at(at))


def _note_unturned(table: Columns, given: Named, outcome: Outcome) -> None:
    """Naming the groups the other way round does not turn a row's t, d or stored effect."""
    first = {r: table.position(given[r], r) for r in centres_in(given) if r.endswith("1")}
    if not first or not table.guesses:
        return
    if not (signed := (outcome.taken >= 0) & ~table.roles.filled(first, given)).any():
        return
    if not any(table.guesser.reads_as(f"{role[:-1]}2", at) for role, at in first.items()):
        return
    words = "its sign was taken as it stands, though the groups were named the other way round"
    outcome.estimates.notes[words] = signed


def _note_adjusted_again(ways: Sequence[Route], outcome: Outcome, inflation: Floats | None) -> None:
    if inflation is not None:
        stored_ways = [
            n for n, way in enumerate(ways) if {"effect", "estimate"} & set(way.positions)
        ]
        rows = np.isin(outcome.taken, stored_ways) & (inflation > 1)
        outcome.estimates.notes["its own variance was taken as not yet adjusted for clusters"] = (
            rows
        )


def _note_stored(completion: Completion, ways: Sequence[Route], outcome: Outcome) -> None:
    """Name the stored effects that a row's own statistics displaced, where the two differ."""
    measure, estimates, table = ways[0].recipe.measure, outcome.estimates, completion.table
    if measure.is_ready_made or revman_settings.is_export(table):
        return
    for at, differing in stored.passed_over(table, completion.named, measure, estimates).items():
        reading = [number for number, way in enumerate(ways) if at in way.positions.values()]
        rows = differing & ~np.isin(outcome.taken, reading)
        estimates.notes[f"{table.names[at]} was not used, and differs from this effect"] = rows
        estimates.facts["passed_over", table.names[at]] = rows


def _offer_conversion(completion: Completion, plan: Plan, outcome: Outcome) -> None:
    if not plan.convert and not plan.follows_revman and (lacking := outcome.taken < 0).any():
        rows = routes.open_rows(
            completion.table, plan.conversions(completion.table, completion.named)
        )
        words = f"it reports another kind of effect, which {either('convert', True)} would convert"
        outcome.reasons[words] = lacking & rows


def _suffixes(plans: Sequence[Plan]) -> tuple[str, ...]:
    families = (METHODS[plan.choice.measure].family for plan in plans)
    return next((family.groups for family in families if family.groups), ())


def _refuse(completion: Completion, plan: Plan) -> None:
    """Say what the table lacks for the measure that was asked for."""
    table, recipe = completion.table, recipe_for(plan.choice.measure, **plan.options)
    form = forms.with_fractions(form_in_use(table, recipe.forms, completion.named))
    read_inputs(table, form, only_roles(completion.named, form.roles), "raise")
    raise InputError(f"The table has nothing that gives the measure {plan.choice.measure}.")


def _attached(
    request: Request,
    plans: Sequence[Plan],
    completion: Completion,
    ways: Sequence[Route],
    outcome: Outcome,
    inflation: Floats | None,
) -> pd.DataFrame:
    table, estimates, prefix = completion.table, outcome.estimates, request.prefix
    computed = np.isfinite(estimates.effect) & ~outcome.unusable & ~completion.invalid
    taken: dict[str, Mask] = {}
    for number, way in enumerate(ways):
        taken[way.name] = taken.get(way.name, False) | (computed & (outcome.taken == number))
    estimates.facts |= {("route", name): rows for name, rows in taken.items()} | completion.facts
    estimates.facts |= _forms_of_counts(ways, outcome)
    if plans[0].follows_revman:
        estimates.facts |= revman_settings.methods_of(table)
    reasons = {why: rows & ~completion.invalid for why, rows in outcome.reasons.items()}
    unusable = outcome.unusable | completion.invalid
    declared = request.declaration(
        table, {r: at for way in ways for r, at in way.positions.items()}
    )
    columns = request.output(
        table, estimates, ways[0].recipe.measure, completion.reasons | reasons, unusable, declared
    )
    if inflation is not None:
        columns[INFLATION] = inflation
        taken[CLUSTERED] = computed & (inflation > 1)

    # A row with no route has the measure of the first that it might have taken.
    codes = outcome.taken.copy()
    for number, way in enumerate(ways):
        codes[(codes < 0) & (True if way.rows is None else way.rows)] = number
    columns["measure"] = text_column(
        [way.recipe.measure.name for way in ways], np.maximum(codes, 0)
    )
    derived = with_derived(
        table, taken | completion.notes, replacing={*routes.NAMES, *conversion.NAMES, CLUSTERED}
    )
    consumed = [at for at, name in enumerate(table.names) if _is_consumed(name, plans, ways, at)]
    result = attach(table.over(derived, table.sample), columns, prefix, consumed)
    was_reversed = table.output.reversed_rows(prefix).any()
    if was_reversed and REVERSED not in columns and plans[0].choice.measure != GIVEN:
        warn(
            "The effects were computed again, without the table's earlier reversal. To keep it, "
            f"pass {option('reverse', prefix + REVERSED)}."
        )
    used = {
        role: table.names[at]
        for number, way in enumerate(ways)
        if (outcome.taken == number).any()
        for role, at in way.positions.items()
    }
    remember(result, f"{prefix}effect", {"columns": used})
    request.warn_of_lost_names(used)
    remember(result, f"{prefix}choice", [[plan.choice.measure, plan.choice.why] for plan in plans])
    return result


def _forms_of_counts(ways: Sequence[Route], outcome: Outcome) -> dict[tuple[str, object], Mask]:
    """Record whether each row had its non-events read, in a table that has totals as well."""
    numbers: dict[bool, list[int]] = {}
    for number, way in enumerate(ways):
        if way.recipe.measure.tallied and way.name == way.recipe.measure.family.route:
            numbers.setdefault(bool(forms.NONEVENTS & set(way.positions)), []).append(number)
    if len(numbers) < 2:
        return {}
    return {("from_nonevents", key): np.isin(outcome.taken, numbers[key]) for key in numbers}


def _is_consumed(name: str, plans: Sequence[Plan], ways: Sequence[Route], at: int) -> bool:
    """Whether a column of the user's is one that our result restates."""
    restated = METHODS[plans[0].choice.measure].is_ready_made and name != "note"
    return restated or any(at in way.positions.values() for way in ways)
