"""The columns that could play a role, by their spelling and by their headers as words."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

from pdes._columns.by_label import ByLabel
from pdes._columns.guessing import effect_families, sample_families
from pdes._columns.guessing.family import Family, Headers
from pdes._columns.guessing.siblings import other_side, with_siblings
from pdes._columns.guessing.spellings import roles_of
from pdes._columns.headers.labels import names_kinds_of_spread
from pdes._columns.headers.text import squash
from pdes._measures.forms import PARTS

_ONE_SOURCE = {"effect": ("variance", "se"), "estimate": ("std_error", "lower", "upper")}
_TESTS = ("t", "f_statistic", "p", "d", "g", "r")
# These are sought on every call, and to find the families takes time.
_IN_NO_FAMILY = {"design", "cluster_size", "icc", "time", "time1", "time2", "dof", "sign"}
_RESULTS = (
    "events",
    "events1",
    "mean",
    "mean1",
    "mean_pre",
    "r",
    "effect",
    "estimate",
    "t",
    "d",
    "g",
)


class Guesser:
    """The guesses for one table."""

    def __init__(self, table: ByLabel, input_names: dict[int, str]) -> None:
        self._table, self._input_names = table, input_names

    @cached_property
    def families(self) -> list[Family]:
        """Every reading of the headers as words, sure or not."""
        headers = Headers(self._input_names, self._table.evidence)
        return [
            *sample_families.means(headers),
            *sample_families.counts(headers),
            *sample_families.correlations(headers),
            *sample_families.diagnostic(headers),
            *effect_families.effects(headers),
        ]

    def candidates(
        self, roles: Collection[str], named: Mapping[str, int], free: Mapping[int, str]
    ) -> dict[str, list[int]]:
        """Return the columns for each role: named, else spelt so among the `free`, else read so."""
        columns = {
            role: [named[role]] if role in named else self._spelt(role, free) for role in roles
        }
        if set(named) & set(_ONE_SOURCE) or any(len(found) != 1 for found in columns.values()):
            self._add_families(columns, named)
        if not named:
            return columns
        filled = {at: name for at, name in free.items() if not self._table.evidence.is_empty(at)}
        return with_siblings(
            columns, named, filled | {at: self._table.names[at] for at in named.values()}
        )

    def roles_spelt(self, header: str) -> frozenset[str]:
        """Return the roles of which a header is a usual spelling."""
        return roles_of(header)

    def reads_as(self, role: str, at: int) -> bool:
        """Whether a column would have this role if nothing were named."""
        name = self._table.names[at]
        sure = (family for family in self.families if not family.doubt)
        return role in {name, *roles_of(name)} or any(one.roles.get(role) == at for one in sure)

    def _add_families(self, columns: dict[str, list[int]], named: Mapping[str, int]) -> None:
        """Fill in the roles that only the reading of headers as words gives."""
        settled = set(named)
        for family in self._families_for(columns, named):
            of_family = {role: at for role, at in family.roles.items() if role in columns}
            if family.kind not in _ONE_SOURCE and any(
                len(columns.get(r, ())) > 1 for r in family.anchors
            ):
                continue
            spelt = {role: columns[role][0] for role in columns if len(columns[role]) == 1}
            if any(
                spelt.get(role, of_family[role]) != of_family[role]
                for role in family.anchors
                if role in of_family
            ):
                if _is_whole(family, spelt):
                    continue
            # An effect that is named keeps its own SE, and not one that is spelt like any.
            elif _is_whole(family, spelt) and family.kind not in named:
                settled |= set(spelt)
            # One effect must never get another's variance.
            for role in _ONE_SOURCE.get(family.kind, ()):
                if role in columns and role not in settled:
                    columns[role] = []
            for role, at in of_family.items():
                if role not in settled and at not in named.values():
                    for other in set(columns) - settled:
                        columns[other] = [column for column in columns[other] if column != at]
                    columns[role] = [at]
            settled |= set(of_family)

    def _families_for(self, roles: Collection[str], named: Mapping[str, int]) -> list[Family]:
        """Return one family of each kind: the one that the user named part of, else a sure one."""
        if all(role in _IN_NO_FAMILY for role in roles):
            return []
        picked: dict[str, Family] = {}
        for family in (*self.families, *self._turned_round(named)):
            if family.kind in picked or not any(role in roles for role in family.anchors):
                continue
            pointed = [
                named[role] == family.roles[role] for role in family.anchors if role in named
            ]
            if all(pointed) if pointed else not family.doubt:
                picked[family.kind] = family
        return list(picked.values())

    def _turned_round(self, named: Mapping[str, int]) -> list[Family]:
        """Return the one pair of groups whose second was named as group 1, in that order."""
        pairs = [
            family
            for family in self.families
            if any(family.roles[role] in named.values() for role in family.anchors)
        ]
        if len(pairs) != 1 or not set(named) & set(pairs[0].anchors):
            return []
        return [replace(pairs[0], roles={other_side(r): at for r, at in pairs[0].roles.items()})]

    @cached_property
    def _by_spelling(self) -> dict[str, list[int]]:
        """The columns that are spelt like each role, or were before a result displaced them."""
        columns: dict[str, list[int]] = {}
        for at, name in enumerate(self._table.names):
            before = self._input_names.get(at, name)
            for role in {name, before, *roles_of(name), *roles_of(before)}:
                columns.setdefault(role, []).append(at)
        return columns

    def _counts_things(self, at: int) -> bool:
        values, known = self._table.evidence.values(at), self._table.evidence.known(at)
        # A count describes most studies, and a test stands in for a few that gave no means.
        is_general = len(known) > max(2, 0.75 * len(values))
        return is_general and bool(((known % 1 == 0) & (known >= 0)).all())

    def _spelt(self, role: str, names: Mapping[int, str]) -> list[int]:
        columns = [i for i in self._by_spelling.get(role, ()) if i in names]
        # Beside any other result, a percentage is as likely to describe the participants.
        if role in PARTS and columns:
            results = (at for other in _RESULTS for at in self._by_spelling.get(other, ()))
            if any(
                at in self._input_names and self._table.evidence.is_numeric(at) for at in results
            ):
                return []
        if exact := [i for i in columns if names[i] == role]:
            return exact
        columns = [i for i in columns if role in roles_of(names[i])]
        # `T` may count periods and `F` women, and a test's values are not all whole.
        if role in _TESTS and "sign" not in self._by_spelling:
            columns = [i for i in columns if len(names[i]) > 1 or not self._counts_things(i)]
        # metafor's cell `ci` comes with its `ai`; alone, "CI" is a confidence interval.
        if role == "events2" and "ai" not in map(squash, self._table.names):
            columns = [i for i in columns if squash(names[i]) != "ci"]
        # Beside `Sc`, `Se` is the experimental group's SD.
        if role in ("se", "std_error") and "sc" in map(squash, self._table.names):
            columns = [i for i in columns if squash(names[i]) != "se"]
        if role == "spread_type" and not columns:
            columns = [i for i, name in names.items() if names_kinds_of_spread(name)]
            return [i for i in columns if not self._table.evidence.is_numeric(i)][:1] or columns[:1]
        if len(columns) > 1:
            columns = [i for i in columns if self._table.evidence.could_be(i, role)] or columns
            columns = [i for i in columns if not self._table.evidence.is_empty(i)] or columns
        return columns


def _is_whole(family: Family, spelt: Mapping[str, int]) -> bool:
    """Whether the usual spellings alone give all that a family would."""
    if family.kind == "effect":
        return "effect" in spelt and bool({"variance", "se"} & set(spelt))
    if family.kind == "estimate":
        return "estimate" in spelt and ("std_error" in spelt or {"lower", "upper"} <= set(spelt))
    return all(role in spelt for role in (*family.anchors, *{"n", "n1", "n2"} & set(family.roles)))
