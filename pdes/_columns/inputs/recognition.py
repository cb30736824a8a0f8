"""Which effect methods a table has the columns for."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pdes._advice import option
from pdes._columns.roles import checked_map, only_roles
from pdes._columns.table import Columns
from pdes._measures import forms
from pdes._options.values import ColumnMap
from pdes._problems import InputError, listing

# Names that belong together, so that one program's effect never gets another's variance.
_FAMILIES = (("effect", "variance", "se"), ("yi", "vi", "sei"), ("TE", "", "seTE"))


def holds_a_form(table: Columns) -> bool:
    """Whether a table's columns are those of some method."""
    known = [*forms.NAMED.values(), forms.FOUR_CELLS, forms.GROUP_SUMMARIES, forms.ONE_SUMMARY]
    known += [forms.ONE_RATE, forms.TWO_RATES, forms.SCORE, forms.PARTIAL_CORRELATION]
    whole = any(not form.lacking(table.roles.available(form.roles)) for form in known)
    return whole or bool(table.output.positions(""))


def form_in_use(table: Columns, choices: Sequence[forms.Form], given: ColumnMap) -> forms.Form:
    """Return the first form that a table is in, unless the user named a column of another."""
    if len(choices) == 1:
        return choices[0]
    whole = [form for form in choices if not form.lacking(table.roles.available(form.roles, given))]
    return max(whole, key=lambda form: len(only_roles(given, form.roles)), default=choices[0])


def counts_form(table: Columns, given: ColumnMap) -> forms.Form:
    """Return the form that a table of two groups' events is in."""
    return form_in_use(table, forms.COUNTS, given)


def with_totals(values: dict[str, Any]) -> dict[str, Any]:
    """Replace non-events by totals, and percentages or shares by events."""
    values = dict(values)
    for side in ("1", "2", ""):
        if f"nonevents{side}" in values:
            values[f"n{side}"] = values[f"events{side}"] + values.pop(f"nonevents{side}")
        for part, whole in (("percent", 100), ("share", 1)):
            if part + side in values:
                events = values.pop(part + side) / whole * values[f"n{side}"]
                is_whole = np.abs(events - np.rint(events)) < 1e-6
                values[f"events{side}"] = np.where(is_whole, np.rint(events), events)
    return values


def refuse_unsure_percentages(table: Columns, given: ColumnMap, read: Mapping[str, int]) -> None:
    """Ask whether percentages that were not named, and are all small, are shares."""
    names = {role: table.labels[at] for role, at in read.items() if role.startswith("percent")}
    values = np.hstack([0, *(table.evidence.values(read[role]) for role in names)])
    if only_roles(given, names) or not 0 < np.nanmax(values) <= 1:
        return
    shares = {role.replace("percent", "share"): name for role, name in names.items()}
    raise InputError(
        f"No value in {listing(names.values())} is above 1, and a workbook stores 12% as 0.12. If "
        f"0.12 means 12%, add {option('columns', shares)}. If it means 0.12%, add "
        f"{option('columns', names)}."
    )


def _families_read(table: Columns, prefix: str) -> Sequence[tuple[str, str, str]]:
    if table.guesses and not table.is_fully_named:
        return _FAMILIES
    return _FAMILIES[:1] if not table.is_fully_named or table.output.positions(prefix) else ()


def effect_positions(table: Columns, given: ColumnMap, prefix: str) -> dict[str, int]:
    """Find the effect, and its variance or standard error."""
    roles = list(forms.EFFECTS.roles)
    named = checked_map(given, roles)
    if not named:
        for family in _families_read(table, prefix):
            headers = {r: prefix + name for r, name in zip(roles, family, strict=True) if name}
            headers = {role: name for role, name in headers.items() if name in table.names}
            if not forms.EFFECTS.lacking(set(headers)):
                return {role: table.position(name, role) for role, name in headers.items()}
    if prefix:
        named = {"effect": f"{prefix}effect"} | named
        named |= {} if {"variance", "se"} & set(named) else {"variance": f"{prefix}variance"}
    if spread := [role for role in ("variance", "se") if role in named]:
        roles = ["effect", *spread]
    # The variance of our own result belongs to our own effect, and to no other.
    effect = table.roles.find(["effect"], only_roles(named, ["effect"]), outputs=True).get("effect")
    ours = effect in table.output.positions(prefix)
    return table.roles.find(roles, named, outputs=ours or bool(spread))
