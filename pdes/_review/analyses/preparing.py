"""An analysis's table: with its own derived columns, its patterns stacked, and its constants."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pdes._columns.headers.labels import level_in_headers
from pdes._columns.headers.words import names_a_ratio
from pdes._formatting import name_text
from pdes._measures import forms
from pdes._problems import InputError, listing
from pdes._review.analyses.settings import Settings
from pdes._review.expressions.parsing import columns_in, parse
from pdes._review.expressions.scope import Remark, Scope
from pdes._review.expressions.values import Numbers, text_of
from pdes._review.plans.mistakes import Mistakes
from pdes._review.tables import steps
from pdes._review.tables.inputs import Inputs
from pdes._review.tables.patterns import FIELD, fields_in, fits, side_by_side
from pdes._review.tables.stacking import LIMITS
from pdes._review.tables.table import Table
from pdes._routes.naming import make_a_form


@dataclass
class Prepared:
    """The table, the column of each role, and what is to be told of its rows."""

    scope: Scope
    columns: dict[str, str] = field(default_factory=dict)
    # The fields of its patterns, which are columns now.
    fields: list[str] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    # The column of an expression in `reverse`, or of the name there.
    reverse: str | None = None
    # Whether its estimates were headed as ratios, before they were stacked under another name.
    had_ratios: bool = False


def what_prepares(settings: Settings) -> list[Any]:
    """Return all that `prepared` reads, by which analyses can share one table."""
    return [
        *map(settings.values.get, ("derive", "columns", "kind", "arms")),
        settings.unread(),
        _further_patterns(settings),
        settings.section("effects").get("reverse"),
    ]


def _further_patterns(settings: Settings) -> list[str]:
    """Return the names with braces that select or group its rows."""
    expressions = [*settings.conditions, settings.section("effects").get("reverse")]
    names = [name for expression in expressions for name in steps.columns_read_by(expression)]
    names += [*settings.names("each"), *settings.names("subgroups")]
    names += [
        name for formula in settings.names("moderators") for name in re.findall("`(.+?)`", formula)
    ]
    return [name for name in dict.fromkeys(names) if FIELD.search(name)]


def prepared(
    table: Table, settings: Settings, inputs: Inputs, mistakes: Mistakes
) -> Prepared | None:
    """Return the table for an analysis; None if its patterns have a mistake."""
    result = Prepared(table.scope, had_ratios=table.had_ratios)
    derive = dict(settings.values.get("derive") or {})
    needs = {name: steps.columns_read_by(expression) for name, expression in derive.items()}
    roles = settings.section("columns")
    names = [*roles.values(), *(name for names in needs.values() for name in names)]
    names = [name for name in dict.fromkeys(names) if isinstance(name, str)]
    names = [name for name in names if name not in derive or name in needs[name]]
    patterns = [name for name in names if FIELD.search(name) and not table.scope.has(name)]
    result.fields = fields_in(patterns)
    for name in _further_patterns(settings):
        is_new = name not in (*patterns, *derive) and not table.scope.has(name)
        patterns += [name] if is_new and set(fields_in([name])) <= set(result.fields) else []

    late = _needing(patterns, needs)
    for name in (name for name in derive if name not in late):
        _derive(result, name, derive[name], settings, inputs, mistakes)
    stacked = {
        name for name in late if name in result.scope.names and any(fits(p, name) for p in patterns)
    }
    for name in sorted(stacked - set(roles.values())):
        words = (
            "The patterns have stacked this column by then. Put it above the keys that use them."
        )
        mistakes.add(settings.place("derive", name), words)
    if patterns and not _stack(result, patterns, settings, inputs, mistakes):
        return None
    for name in late:
        _derive(result, name, derive[name], settings, inputs, mistakes)
    _finish_table(result, table, derive, mistakes)
    _find_roles(result, settings, mistakes)
    _find_reversal(result, settings, mistakes)
    return result


def _needing(patterns: list[str], needs: dict[str, list[str]]) -> list[str]:
    """Return the derived columns that must wait for the patterns, which may find the others."""
    made = {name.casefold() for name in (*patterns, *fields_in(patterns))}
    late: list[str] = []
    for name, columns in needs.items():
        read = [column for other in late for column in needs[other]]
        was_read = any(
            c.casefold() == name.casefold() or (c in patterns and fits(c, name)) for c in read
        )
        if was_read or made & {column.casefold() for column in columns}:
            late.append(name)
            made.add(name.casefold())
    return late


def _finish_table(
    result: Prepared, table: Table, derived: Collection[str], mistakes: Mistakes
) -> None:
    """Give a field its order, and a column that was made again the order that it had."""
    for name, (place, levels) in table.orders.items():
        if result.scope.has(name) and result.scope.column(name).dtype != "category":
            is_new = not set(result.scope.cells(name).texts) <= set(map(text_of, levels))
            if is_new and isinstance(result.scope.value(name), Numbers):
                result.remarks.append(Remark(f"{name!r} has new numbers, and so has no order."))
                continue
            with mistakes.at(place):
                result.scope, notes = steps.ordered(result.scope, name, levels)
                result.remarks += map(Remark, notes)
    for place, expression in table.conditions:
        named = [name for name in columns_in(parse(str(expression))) if table.scope.has(name)]
        if changed := [name for name in named if table.scope.label(name) in derived]:
            mistakes.add(
                place,
                f"It waits for a pattern's field, and by then an analysis has changed "
                f"{listing(changed)}. Give the conditions one by one, in a list.",
            )


def _find_reversal(result: Prepared, settings: Settings, mistakes: Mistakes) -> None:
    """It becomes a column of the whole table, since some analysis may have no row to reverse."""
    reverse, place = (
        settings.section("effects").get("reverse"),
        settings.place("effects", "reverse"),
    )
    if isinstance(reverse, dict) and not result.scope.spoilt & set(reverse):
        with mistakes.at(place):
            reverse = steps.marking(result.scope, reverse)
    if not isinstance(reverse, str):
        return
    if not result.scope.has(reverse):
        result.scope, remarks = steps.derived(
            result.scope, reverse, reverse, place, mistakes, "reverse"
        )
        result.remarks += remarks
    result.reverse = result.scope.label(reverse) if result.scope.has(reverse) else None


def _derive(
    result: Prepared,
    name: str,
    expression: object,
    settings: Settings,
    inputs: Inputs,
    mistakes: Mistakes,
) -> None:
    with mistakes.at(settings.place("derive")):
        inputs.spend(len(result.scope.frame))
        place = settings.place("derive", name)
        result.scope, remarks = steps.derived(result.scope, name, expression, place, mistakes)
        result.remarks += remarks


def _stack(
    result: Prepared, patterns: list[str], settings: Settings, inputs: Inputs, mistakes: Mistakes
) -> bool:
    with mistakes.at(settings.place("columns")):
        before = result.scope.frame.index
        roles = settings.section("columns")
        named = list(roles.values())
        for pattern in (roles.get(role) for role in ("effect", "estimate")):
            if pattern in patterns and not names_a_ratio(pattern):
                result.had_ratios |= any(
                    names_a_ratio(n) for n in result.scope.names if fits(pattern, n)
                )
        for pattern in (roles[role] for role in roles if role.startswith(LIMITS)):
            if pattern in patterns:
                _refuse_other_levels(pattern, [n for n in result.scope.names if fits(pattern, n)])
        result.scope, remarks = side_by_side(result.scope, patterns, inputs, named)
        after = result.scope.frame.index
        marks = [None if r.rows is None else after.isin(before[r.rows]) for r in result.remarks]
        result.remarks = [
            Remark(r.words, rows) for r, rows in zip(result.remarks, marks, strict=True)
        ]
        result.remarks += remarks
        return True
    return False


def _refuse_other_levels(pattern: str, headers: list[str]) -> None:
    """Stacked limits go by their pattern's name, and so have only its level."""
    levels = (None, level_in_headers([pattern], []) or 0.95)
    if others := [name for name in headers if level_in_headers([name], []) not in levels]:
        raise InputError(f"The level in {listing(others)} would be lost. Name those by themselves.")


def _find_roles(result: Prepared, settings: Settings, mistakes: Mistakes) -> None:
    for role, value in settings.section("columns").items():
        if not isinstance(value, str):
            name = f"{role} = {name_text(value)}"
            result.scope = result.scope.over(result.scope.frame.assign(**{name: value}))
            result.remarks.append(Remark(f"The plan gives every row {name}."))
            result.columns[role] = name
            if role in settings.section("effects"):
                words = (
                    f"No row would use it, since columns gives every row its {role}. Change that."
                )
                mistakes.add(settings.place("effects", role), words)
        elif value not in result.scope.spoilt:
            with mistakes.at(settings.place("columns", role)):
                result.columns[role] = result.scope.label(value)
    if stale := _of_other_events(result, settings):
        mistakes.add(
            settings.place("columns"),
            f"The column {stale[0]!r} goes with {stale[0].removeprefix('non')!r}, and these are "
            "other events. Name their own non-events, or their groups' sizes.",
        )
    result.columns |= {role: role for role in _by_their_own_names(result, settings, mistakes)}
    for role, name in result.columns.items():
        if role.endswith("1") and result.columns.get(role[:-1] + "2") == name:
            result.remarks.append(Remark(f"The column {name!r} is both {role} and {role[:-1]}2."))


def _of_other_events(result: Prepared, settings: Settings) -> list[str]:
    """Return the non-events that would be read by their headers, though their events are not."""
    roles, names = result.columns, set(result.scope.names) - set(settings.unread())
    return [
        f"nonevents{side}"
        for side in ("", "1", "2")
        if {f"events{side}", f"nonevents{side}"} <= names
        and roles.get(f"events{side}", f"events{side}") != f"events{side}"
        and not {f"nonevents{side}", f"n{side}"} & set(roles)
    ]


def _by_their_own_names(result: Prepared, settings: Settings, mistakes: Mistakes) -> list[str]:
    """Return the columns that say how named statistics are to be taken, and bear a role's name."""
    roles, names = set(result.columns), set(result.scope.names) - set(result.columns.values())
    names -= {*settings.unread(), *roles}
    kind = settings.values.get("kind")
    if kind == "diagnostic" or not make_a_form(roles):
        return []
    stored = roles & {"effect", "estimate"}
    wanted = ["spread_type"] if any(role.startswith("spread") for role in roles) else []
    wanted += ["sign"] if roles & {"p", "f_statistic"} else []
    wanted += forms.DEGREES.roles if roles & set(forms.STATISTICS) else []
    # A stored variance may have allowed for the design already.
    if not stored or make_a_form(roles - {*stored, "se", "variance", "std_error"}):
        # A network's designs are its sets of treatments.
        wanted += [] if kind == "network" else ["design"]
        wanted += forms.CLUSTERS.roles if roles | names >= {*forms.CLUSTERS.roles} else ()
    wanted = [role for role in wanted if role in names]
    # Beside an n, an r may be the effect itself.
    may_be_paired = "design" in {*roles, *wanted} and ("n" not in roles or "mean" in roles)
    if "r" in names and (may_be_paired or roles & {*forms.REPEATED, "n_ab"}):
        wanted.append("r")
    clusters = [role for role in wanted if role in forms.CLUSTERS.roles]
    for name in (result.columns[role] for role in sorted(stored) if clusters):
        cells = (result.scope.value(column).blank for column in (name, *clusters))
        if not np.logical_or.reduce(list(cells)).all():
            mistakes.add(
                settings.place("columns"),
                f"Some rows have both {name!r} and {listing(clusters)}, and may have been adjusted "
                "for clusters already. To adjust them, name those columns; if not, write icc = [].",
            )
    return wanted
