"""A table that stacks others, each of which names its own columns."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from pdes._columns.headers.labels import level_in_headers
from pdes._columns.headers.words import names_a_ratio
from pdes._columns.roles import LABEL_ROLES
from pdes._measures import forms
from pdes._problems import InputError, listing
from pdes._review.expressions.scope import Scope
from pdes._review.tables.combining import stacked
from pdes._review.tables.inherited_roles import taken_away
from pdes._review.tables.inputs import Inputs
from pdes._review.tables.table import Table
from pdes._routes.naming import make_a_form

# The roles whose header may state a level.
LIMITS = ("lower", "upper", "interval")
# Whether these are read by their headers depends on the other roles.
_QUALIFIERS = {"r", *forms.TEXTS, *forms.CLUSTERS.roles, *forms.DEGREES.roles}


def stack_of(name: str, tables: Sequence[Table], inputs: Inputs) -> Table:
    """Where the tables name other columns for a role, it gets a column of its own name."""
    given = [table.keys["columns"] for table in tables]
    roles = list(dict.fromkeys(role for naming in given for role in naming))
    in_use = [role for role in roles if any(n.get(role, []) != [] for n in given)]
    # A header that one table takes away is still read in the others.
    roles = [role for role in roles if role in in_use or all(role in n for n in given)]
    columns = {role: next(n[role] for n in given if role in n) for role in roles}
    namings = [_with_own_headers(table, in_use) for table in tables]
    differing = [r for r in roles if any(n.get(r) != columns[r] for n in namings)]
    for _ in roles:
        # A role's new column must not take the place of one that another role reads.
        differing += [r for r in roles if r not in differing and columns[r] in differing]
    kept = [name for role, name in columns.items() if role not in differing and name != []]
    # A header that gave way to its role goes from all the tables, or it would be half blank.
    renamed = {
        header: role
        for naming in namings
        for role in differing
        if isinstance(header := naming.get(role), str) and header not in kept
    }
    parts, notes = [], []
    for table, naming in zip(tables, namings, strict=True):
        if table.conditions or table.keys["arms"] != tables[0].keys["arms"]:
            raise InputError("Give arms, and a where on a pattern's field, after stacking.")
        inputs.spend(table.scope.frame.size)
        own = {role: naming[role] for role in differing if naming.get(role) not in ([], None)}
        unread = taken_away([role for role, name in naming.items() if name == []])
        unread |= {role for role in differing if role in table.scope.names}
        spent = [*renamed, *(unread - {*own, *kept})]
        if passed := [n for n in renamed if table.scope.has(n) and n not in own.values()]:
            notes.append(f"{table.name} does not name its {listing(passed)}, which is not read.")
        parts.append(({"table": table.name}, _under_roles(table.scope, own, spent)))
    frame, more = stacked(parts)
    scope = Scope(frame)
    for table in tables:
        scope.sources |= table.scope.sources
        scope.written |= table.scope.written
        scope.renamed |= table.scope.renamed | renamed
    keys = {"columns": columns | {r: r for r in differing}, "arms": tables[0].keys["arms"]}
    orders = {name: order for table in reversed(tables) for name, order in table.orders.items()}
    results = {"effect", "estimate"} & set(differing)
    headers = [str(naming.get(role)) for naming in namings for role in results]
    had_ratios = any(map(names_a_ratio, headers)) or any(table.had_ratios for table in tables)
    return Table(name, scope, [*notes, *more], keys, [], orders, had_ratios)


def _with_own_headers(table: Table, roles: Sequence[str]) -> dict[str, Any]:
    """Add the roles that other tables name, and that this one has as its headers."""
    naming: dict[str, Any] = table.keys["columns"]
    named = {role: name for role, name in naming.items() if name != []}
    unread = taken_away(naming.keys() - named.keys())
    headers = [
        role
        for role in roles
        if role in table.scope.names and role not in (*naming, *named.values(), *unread)
        if not table.scope.value(role).blank.all()
    ]
    if make_a_form(named):
        if unclear := [role for role in headers if role in _QUALIFIERS]:
            raise InputError(
                f"The table {table.name!r} has {listing(unclear)}, which only another table names "
                f"in its columns. Name it there too, or write {unclear[0]} = []."
            )
        headers = [role for role in headers if role in LABEL_ROLES]
    return naming | {role: role for role in headers}


def _under_roles(scope: Scope, roles: Mapping[str, Any], spent: Collection[Any]) -> pd.DataFrame:
    """Return a table with a column for each of some roles, and without the `spent` ones."""
    names = {role: name for role, name in roles.items() if isinstance(name, str)}
    for name in (name for name in names.values() if "{" in name and not scope.has(name)):
        raise InputError(
            f"Tables with a pattern, such as {name!r}, stack only if they have the same one."
        )
    limits = [name for role, name in names.items() if role.startswith(LIMITS)]
    if level_in_headers(limits, []) not in (None, 0.95):
        raise InputError(
            f"The level in {listing(limits)} would be lost. Derive an SE from them first."
        )
    columns = {role: scope.column(name).array for role, name in names.items()}
    dropped = {scope.label(name) for name in spent if scope.has(name)}
    return scope.frame.drop(columns=list(dropped)).assign(**{**roles, **columns})
