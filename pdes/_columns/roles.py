"""Finding the column that plays each role."""

from collections.abc import Collection, Hashable, Mapping
from typing import Protocol

import numpy as np

from pdes._advice import next_step, option
from pdes._arrays import Floats, Mask
from pdes._cells import to_floats
from pdes._columns.by_label import ByLabel
from pdes._columns.headers.text import squash
from pdes._columns.values import blank
from pdes._measures import forms
from pdes._measures.catalog import FORMS, KNOWN_ROLES
from pdes._options.values import ColumnMap
from pdes._problems import InputError, listing

# What `roles()` gives beside the statistics.
LABEL_ROLES = ("study", "outcome", "arm")
ROLES = (*KNOWN_ROLES, *LABEL_ROLES)


class Unnamed(Protocol):
    """What settles the roles that a call does not name."""

    def candidates(
        self, roles: Collection[str], named: Mapping[str, int], free: Mapping[int, str]
    ) -> dict[str, list[int]]: ...


class Declared:
    """What `guess=False` reads: the columns that the user named.

    Only where those make no whole form, a header that is exactly a role's name fills that role.
    """

    def __init__(self, table: ByLabel, columns: Mapping[str, Hashable]) -> None:
        self._table, self.columns = table, _with_limits(columns)
        named = {role for role in KNOWN_ROLES if only_roles(columns, [role])}
        self.is_whole = any(_is_whole(form, named) for form in FORMS)
        self.is_whole |= forms.are_summaries(named, "12") or forms.are_summaries(named, [""])

    def candidates(
        self, roles: Collection[str], named: Mapping[str, int], free: Mapping[int, str]
    ) -> dict[str, list[int]]:
        """Return the columns for each role."""
        return {role: [named[role]] if role in named else self._among(role, free) for role in roles}

    def _among(self, role: str, free: Mapping[int, str]) -> list[int]:
        taken = set()
        for key, label in self.columns.items():
            positions = [at for at, name in free.items() if name == label]
            positions = positions or [at for at in self._table.positions(label) if at in free]
            if squash(key) == squash(role):
                return positions
            taken.update(positions)
        exact = [at for at, name in free.items() if name == role and at not in taken]
        return [] if self.is_whole else exact


class Closed:
    """What is read once the named columns make a whole form: those, and the `open_roles`."""

    def __init__(self, declared: Declared, guesser: Unnamed, open_roles: Collection[str]) -> None:
        self._declared, self._guesser, self._open_roles = declared, guesser, open_roles
        declared.is_whole = True

    def candidates(
        self, roles: Collection[str], named: Mapping[str, int], free: Mapping[int, str]
    ) -> dict[str, list[int]]:
        """Return the columns for each role."""
        columns = self._declared.candidates(roles, named, free)
        if not (lacking := [r for r in roles if r in self._open_roles and not columns[r]]):
            return columns
        taken = self._declared.candidates(list(self._declared.columns), named, free)
        settled = {role: at[0] for role, at in taken.items() if at} | dict(named)
        rest = {at: name for at, name in free.items() if at not in settled.values()}
        guessed = self._guesser.candidates(roles, settled, rest)
        return columns | {role: guessed[role] for role in lacking}


def _is_whole(form: forms.Form, named: set[str]) -> bool:
    return bool(form.required or form.alternatives) and not form.lacking(named)


class RoleFinder:
    """The roles of one table's columns."""

    def __init__(self, table: ByLabel, input_names: dict[int, str], unnamed: Unnamed) -> None:
        self._table, self._input_names, self._unnamed = table, input_names, unnamed

    def find(
        self, roles: Collection[str], given: ColumnMap = None, *, outputs: bool = False
    ) -> dict[str, int]:
        """Return the position for each role that has a column. `outputs` admits earlier results."""
        columns = self.candidates(roles, checked_map(given, roles), outputs=outputs)
        for role, candidates in columns.items():
            if len(candidates) > 1:
                labels = [self._table.labels[at] for at in candidates]
                advice = next_step("Choose one", columns={**(given or {}), role: "<your column>"})
                raise InputError(
                    f"More than one column could be {role}: {listing(labels)}. {advice}"
                )
        return {role: candidates[0] for role, candidates in columns.items()}

    def candidates(
        self, roles: Collection[str], given: ColumnMap = None, *, outputs: bool = False
    ) -> dict[str, list[int]]:
        """Return the columns that could play each role, the named roles first."""
        table = self._table
        names = dict(enumerate(table.names)) if outputs else self._input_names
        named = {}
        for key, label in _with_limits(given).items():
            position = table.position(label, f"{option('columns')} {key}")
            # A result of ours may have taken the name, and then the user's column is meant.
            displaced = [at for at, name in names.items() if name == table.names[position]]
            role = next((role for role in roles if squash(role) == squash(key)), key)
            named[role] = position if position in names or not displaced else displaced[0]
        free = {at: name for at, name in names.items() if at not in named.values()}
        columns = self._unnamed.candidates(roles, named, free)
        ordered = sorted(columns, key=lambda role: role not in named)
        return {role: columns[role] for role in ordered if columns[role]}

    def available(self, roles: Collection[str], given: ColumnMap = None) -> set[str]:
        """Return the roles that have at least one candidate."""
        return set(self.candidates(roles, given))

    def only(self, role: str, given: ColumnMap = None) -> int | None:
        """Return a role's column, if it has just one."""
        positions = self.candidates([role], given).get(role, [])
        return positions[0] if len(positions) == 1 else None

    def numbers(self, role: str, given: ColumnMap = None) -> Floats:
        """Return a role's numbers, which are NaN unless it has just one column."""
        if (at := self.only(role, given)) is None:
            return np.full(len(self._table.frame), np.nan)
        return to_floats(self._table.at(at))[0]

    def filled(self, roles: Collection[str], given: ColumnMap = None) -> Mask:
        """Mark the rows that have something under each of these roles."""
        columns, size = self.candidates(roles, given), len(self._table.frame)
        rows = np.full(size, len(columns) == len(roles))
        for positions in columns.values() if rows.any() else ():
            rows &= np.logical_or.reduce([~blank(self._table.at(at)) for at in positions])
        return rows

    def group_sizes(self) -> Floats:
        """Return n1 and n2, a row each; NaN unless each has one column."""
        columns = self.candidates(["n1", "n2"])
        if [len(positions) for positions in columns.values()] != [1, 1]:
            return np.full((2, len(self._table.frame)), np.nan)
        return np.array([to_floats(self._table.at(columns[role][0]))[0] for role in ("n1", "n2")])


def checked_map(given: ColumnMap, roles: Collection[str]) -> dict[str, Hashable]:
    """Return `columns=` keyed by canonical role, or refuse a role that the method lacks."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ValueError("columns= maps roles to your names, as in columns={'mean1': 'Drug mean'}.")
    canonical, given = {squash(role): role for role in roles}, _with_limits(given)
    if unknown := [key for key in given if squash(str(key)) not in canonical]:
        raise ValueError(
            f"{option('columns')} has no role {listing(unknown)}. The roles are {listing(roles)}."
        )
    return {canonical[squash(key)]: label for key, label in given.items()}


def only_roles(given: ColumnMap, roles: Collection[str]) -> dict[str, Hashable]:
    """Return the part of `columns=` that concerns these roles."""
    wanted = {squash(role) for role in roles}
    return {key: label for key, label in _with_limits(given).items() if squash(key) in wanted}


def _with_limits(given: ColumnMap) -> dict[str, Hashable]:
    """The role `interval` is both limits in one column."""
    named = dict(given or {})
    for key in [key for key in named if squash(str(key)).rstrip("12") == "interval"]:
        suffix = squash(key).removeprefix("interval")
        ends = dict.fromkeys((f"lower{suffix}", f"upper{suffix}"), named.pop(key))
        if set(ends) & {squash(str(other)) for other in named}:
            raise InputError(f"{option('columns')} takes {key} or {' and '.join(ends)}, not both.")
        named |= ends
    return named
