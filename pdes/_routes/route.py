"""A way from what a row reports to its effect, and the running of several, row by row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pdes._arrays import Integers, Mask
from pdes._columns.inputs.stated_measures import ratio_facts
from pdes._columns.inputs.validation import validate_rows
from pdes._columns.roles import only_roles
from pdes._columns.table import Columns
from pdes._columns.values import blank
from pdes._effects.estimates import Estimates
from pdes._measures import forms
from pdes._options.values import ColumnMap
from pdes._routes.recipes import Recipe
from pdes._routes.request import columns_by_row, in_blocks, mark, place, recorded

_FRACTIONAL = "a count is not a whole number, as when a control group is split"


@dataclass(frozen=True)
class Route:
    """A recipe with the columns that it reads. `rows` are those that may take it."""

    name: str
    recipe: Recipe
    form: forms.Form
    positions: dict[str, int]
    rows: Mask | None = None
    # What to say of each row that takes it.
    note: str = ""
    # What to say of some rows, and why some may not take it though they have its cells.
    remarks: Mapping[str, Mask] = field(default_factory=dict)
    refusals: Mapping[str, Mask] = field(default_factory=dict)

    def within(self, rows: Mask) -> "Route":
        """Return the route for only some of its rows."""
        return replace(self, rows=rows if self.rows is None else self.rows & rows)

    def filled(self, table: Columns) -> dict[str, Mask]:
        """Mark, for each role, the rows that have something there."""
        return {role: ~blank(table.at(at)) for role, at in self.positions.items()}

    def open_to(self, table: Columns) -> Mask:
        """Mark the rows that have every cell that it needs."""
        filled = self.filled(table)
        start = np.ones(len(table.frame), dtype=bool) if self.rows is None else self.rows

        def having(roles: Sequence[str]) -> Mask:
            rows: Mask = np.logical_and.reduce([start, *(filled.get(r, ~start) for r in roles)])
            return rows

        groups = self.form.alternatives or ((),)
        rows: Mask = np.logical_or.reduce([having([*self.form.required, *g]) for g in groups])
        return rows


def routes_for(
    name: str, recipe: Recipe, table: Columns, given: ColumnMap, *, strict: bool = False
) -> list[Route]:
    """Return a route for each of a recipe's forms that the table has the columns for.

    A role with two candidates is left out; with `strict`, it is refused if the form needs it.
    """
    routes = []
    for form in recipe.forms:
        for role in recipe.named:
            form = forms.with_role(form, role, forms.NUMBER)
        named = {**(given or {}), **recipe.named}
        candidates = table.roles.candidates(form.roles, named)
        positions = {role: at[0] for role, at in candidates.items() if len(at) == 1}
        if strict and form.lacking(set(positions)) and not form.lacking(set(candidates)):
            table.roles.find(form.roles, only_roles(named, form.roles))
        if not form.lacking(set(positions)):
            routes.append(Route(name, recipe, forms.with_fractions(form), positions))
    return sorted(routes, key=lambda route: -len(only_roles(given, route.form.roles)))


@dataclass
class Outcome:
    """What some routes gave. `taken` is each row's place among them, or −1."""

    estimates: Estimates
    taken: Integers
    reasons: dict[str, Mask] = field(default_factory=dict)
    problems: list[pd.DataFrame] = field(default_factory=list)

    @property
    def unusable(self) -> Mask:
        """The rows that have a reason for having no result."""
        rows: Mask = np.logical_or.reduce([self.taken < 0, *self.reasons.values()])
        return rows


def run(table: Columns, routes: Sequence[Route], level: float) -> Outcome:
    """Give each row its effect by the first route that yields one."""
    size = len(table.frame)
    whole = Estimates(*(np.full(size, np.nan) for _ in range(4)))  # type: ignore[arg-type]
    outcome = Outcome(whole, np.full(size, -1))
    pending = np.ones(size, dtype=bool)
    refused: dict[str, Mask] = {}
    for number, route in enumerate(routes):
        able = pending & route.open_to(table)
        for why, barred in route.refusals.items():
            refused[why] = refused.get(why, False) | (able & barred)
            able = able & ~barred
        rows = np.flatnonzero(able)
        inputs = validate_rows(table, route.form, route.positions, rows)
        options = {"level": level, **route.recipe.options}
        part = in_blocks(route.recipe.formula, inputs.values, options)
        done = np.isfinite(part.effect) | inputs.unusable
        _annotate(part, table, route, inputs.values, level)
        part.notes |= {note: marked[rows] for note, marked in route.remarks.items()}
        facts = ratio_facts(table, route.recipe.measure, route.positions)
        part.facts |= {fact: marked[rows] for fact, marked in facts.items()}
        # A row that no route can finish keeps the explanation of its first.
        kept = done | (outcome.taken[rows] < 0)
        for marks in (whole.notes, whole.facts):
            for marked in marks.values():
                marked[rows[kept]] = False
        place(part if kept.all() else _some(part, kept), whole, rows[kept])
        mark(inputs.reasons, outcome.reasons, rows, size)
        outcome.problems += inputs.problems
        outcome.taken[rows[kept]] = number
        pending[rows[done]] = False
    outcome.reasons |= {why: rows & (outcome.taken < 0) for why, rows in refused.items()}
    explained = np.logical_or.reduce([outcome.taken >= 0, *refused.values()])
    _explain_gaps(table, routes, outcome, np.flatnonzero(~explained))
    return outcome


def _annotate(
    part: Estimates, table: Columns, route: Route, values: dict[str, np.ndarray], level: float
) -> None:
    every = np.ones(len(part.effect), dtype=bool)
    counts = [values[role] for role in route.positions if route.form.roles[role].whole]
    fractional = np.logical_or.reduce([~every, *(column > np.floor(column) for column in counts)])
    part.notes |= {_FRACTIONAL: fractional} | ({route.note: every} if route.note else {})
    part.facts["fractional_n", True] = fractional
    facts = recorded(table, route.recipe, route.positions, level)
    if {"effect", "estimate"} & set(route.positions):
        facts["ci"] = "normal"
    part.facts |= dict.fromkeys(facts.items(), every)
    part.facts |= columns_by_row(table, route.form, route.positions, values)


def _some(part: Estimates, rows: Mask) -> Estimates:
    return Estimates(
        part.effect[rows],
        part.variance[rows],
        part.low[rows],
        part.high[rows],
        extra={name: values[rows] for name, values in part.extra.items()},
        notes={note: marked[rows] for note, marked in part.notes.items()},
        facts={fact: marked[rows] for fact, marked in part.facts.items()},
    )


def _explain_gaps(
    table: Columns, routes: Sequence[Route], outcome: Outcome, rows: Integers
) -> None:
    """Say what each row with no route lacks, for the route that it has most of."""
    if not rows.size:
        return
    choices = []
    for route in routes:
        filled = {role: marked[rows] for role, marked in route.filled(table).items()}
        allowed = np.ones(len(rows), dtype=bool) if route.rows is None else route.rows[rows]
        for group in route.form.alternatives or ((),):
            if set(roles := [*route.form.required, *group]) <= set(filled):
                share = np.mean([filled[role] for role in roles], axis=0)
                gaps = {f"missing {table.names[route.positions[r]]}": ~filled[r] for r in roles}
                choices.append((np.where(allowed, share, -1), gaps))
    shares = np.array([np.full(len(rows), -0.5), *(share for share, _ in choices)])
    nearest = shares.argmax(axis=0)
    size = len(table.frame)
    mark({"nothing that it reports gives this measure": nearest == 0}, outcome.reasons, rows, size)
    for number, (_, gaps) in enumerate(choices, start=1):
        reasons = {why: gap & (nearest == number) for why, gap in gaps.items()}
        mark(reasons, outcome.reasons, rows, size)
