"""Finding the column that plays each role in a table."""

from collections.abc import Collection, Hashable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdes._advice import next_step, option
from pdes._arrays import Floats, Integers, Mask
from pdes._cells import Parser, flag, number, to_floats
from pdes._columns.evidence import Evidence
from pdes._columns.guessing import effect_families, sample_families
from pdes._columns.guessing.family import Family, Headers
from pdes._columns.guessing.spellings import header_text, roles_of, squash
from pdes._columns.headers.labels import names_kinds_of_spread, study_merit
from pdes._columns.outputs.names import COLUMNS, RECORDS, REVERSED, ROUTE_COLUMNS
from pdes._measures.catalog import MEASURES
from pdes._options.values import ColumnMap
from pdes._problems import InputError, listing

Column: TypeAlias = "pd.Series[Any]"

KEPT_SUFFIX = "_original"
# `read` marks a RevMan export's analyses with this, so that they are never pooled together.
ANALYSIS = "revman_analysis"
# What `roles()` gives beside the statistics.
LABEL_ROLES = ("study", "outcome", "arm")
_ONE_SOURCE = {"effect": ("variance", "se"), "estimate": ("std_error", "lower", "upper")}


class Columns:
    """The columns of one frame. They are handled by position, since labels may repeat."""

    def __init__(self, frame: pd.DataFrame, sample: pd.DataFrame | None = None) -> None:
        """`sample` holds the rows to judge columns by, where `frame` is a part of a table."""
        self.frame = frame
        self.sample = frame if sample is None else sample
        self.labels = frame.columns.tolist()
        self.names = [header_text(label) for label in self.labels]
        self._taken: dict[int, Column] = {}
        self._measures: dict[str, tuple[Integers, list[str]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Columns, (self.frame,)

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        # Format 1 stored the frame among things that are now worked out from it.
        Columns.__init__(self, state["frame"])

    def at(self, position: int) -> Column:
        """Return a column by position."""
        if position not in self._taken:
            bare, label = self._bare, self.labels[position]
            # By label is quicker, where that is sure to give the one column.
            named = (
                isinstance(label, str)
                and self.names.count(label) == 1
                and bare.columns.nlevels == 1
            )
            column = bare[label] if named else bare.iloc[:, position]
            arrow = isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind == "O"
            self._taken[position] = as_keys(column) if arrow else column
        return self._taken[position]

    @cached_property
    def _bare(self) -> pd.DataFrame:
        """The frame without its attrs, of which pandas would give every column a deep copy."""
        return pd.DataFrame(self.frame, copy=False) if self.frame.attrs else self.frame

    def position(self, label: Hashable, argument: str) -> int:
        """Return the position of a column that the user named, in any letter case."""
        if len(found := self.positions(label)) == 1:
            return found[0]
        cause = "names more than one column" if found else "is not a column"
        raise InputError(f"{argument}: {label!r} {cause}. The columns are {listing(self.labels)}.")

    def positions(self, label: Hashable) -> list[int]:
        """Return the columns with this label, else those that differ from it in case or spacing."""
        found = [i for i, own in enumerate(self.labels) if label in (own, self.names[i])]
        if found or not isinstance(label, str):
            return found
        wanted = label.casefold().split()
        return [i for i, name in enumerate(self.names) if name.casefold().split() == wanted]

    def named(self, label: Hashable, argument: str) -> Column:
        """Return a column, or a level of the index, that the user named."""
        if label is not None and label not in self.labels and label in self.frame.index.names:
            values = self.frame.index.get_level_values(self.frame.index.names.index(label))
            return pd.Series(values, index=self.frame.index, name=label)
        return self.at(self.position(label, argument))

    def get(self, name: str) -> "Column | None":
        """Return the column with exactly this name, if there is one."""
        return self.at(self.names.index(name)) if name in self.names else None

    def numbers(self, name: str, parse: Parser = number) -> Floats:
        """Return the numbers in a column of ours, or NaN if the table lacks it."""
        column = self.get(name)
        return np.full(len(self.frame), np.nan) if column is None else to_floats(column, parse)[0]

    def reversed_rows(self, prefix: str) -> Mask:
        """Mark the rows whose effect was reversed."""
        return np.equal(self.numbers(prefix + REVERSED, flag), 1)

    def group_sizes(self) -> Floats:
        """Return n1 and n2, a row each; NaN unless each has one column."""
        found = self.candidates(["n1", "n2"])
        if [len(own) for own in found.values()] != [1, 1]:
            return np.full((2, len(self.frame)), np.nan)
        return np.array([to_floats(self.at(found[role][0]))[0] for role in ("n1", "n2")])

    def measures(self, prefix: str) -> tuple[Integers, list[str]]:
        """Return each row's place in a list of the measures present; −1 where it is not ours."""
        if prefix not in self._measures:
            self._measures[prefix] = self._read_measures(self.get(f"{prefix}measure"))
        return self._measures[prefix]

    def _read_measures(self, column: "Column | None") -> tuple[Integers, list[str]]:
        if column is None:
            return np.full(len(self.frame), -1, dtype=np.int8), []
        codes, values = distinct_cells(column)
        ours = [value for value in values if value in MEASURES]
        places = [ours.index(value) if value in MEASURES else -1 for value in values]
        return np.array([*places, -1], dtype=np.int8)[codes], ours

    def earlier_output(self, prefix: str) -> set[int]:
        """Return the positions of columns that hold an earlier result and nothing else."""
        if f"{prefix}measure" not in self.names:
            return set()
        if self.frame.empty:
            # With no values to go by, a measure's set of columns is taken for its result.
            own = {name.removeprefix(prefix) for name in self.names if name.startswith(prefix)}
            extras = {measure.extra_columns for measure in MEASURES.values()}
            names = {name for e in extras if len(own & {*e}) > 0.7 * len(e) for name in e}
            names = {prefix + name for name in (*names, *COLUMNS, *RECORDS) if own >= set(COLUMNS)}
            return {i for i, name in enumerate(self.names) if name in names}
        codes, present = self.measures(prefix)
        found = set()
        for position, name in enumerate(self.names):
            writers = [
                any(
                    name == prefix + own
                    for own in (*COLUMNS, *RECORDS, *MEASURES[measure].extra_columns)
                )
                for measure in present
            ]
            if name.removeprefix(prefix) in ROUTE_COLUMNS and name.startswith(prefix) and present:
                # `effects()` leaves these empty where no row took the route that fills them.
                found |= {position} if blank(self.at(position)).all() else set()
            if any(writers):
                foreign = ~np.array([*writers, False])[codes]
                if not foreign.any() or blank(self.at(position)[foreign]).all():
                    found.add(position)
        return found

    @cached_property
    def input_names(self) -> dict[int, str]:
        """The user's own columns, each under the name that it had before any result was added."""
        ours = self.earlier_output("")
        displaced = {self.names[i] + KEPT_SUFFIX: self.names[i] for i in ours}
        return {i: displaced.get(name, name) for i, name in enumerate(self.names) if i not in ours}

    @cached_property
    def evidence(self) -> Evidence:
        """What the columns' values say of their roles."""
        return Evidence(self.sample)

    @cached_property
    def families(self) -> list[Family]:
        """Every reading of the headers as words, sure or not."""
        headers = Headers(self.input_names, self.evidence)
        return [
            *sample_families.means(headers),
            *sample_families.counts(headers),
            *sample_families.correlations(headers),
            *sample_families.diagnostic(headers),
            *effect_families.effects(headers),
        ]

    def find(
        self, roles: Collection[str], given: ColumnMap = None, *, outputs: bool = False
    ) -> dict[str, int]:
        """Return the position for each role that has a column. `outputs` admits earlier results."""
        found = self.candidates(roles, checked_map(given, roles), outputs=outputs)
        for role, candidates in found.items():
            if len(candidates) > 1:
                labels = [self.labels[i] for i in candidates]
                advice = next_step("Choose one", columns={**(given or {}), role: labels[0]})
                raise InputError(
                    f"More than one column could be {role}: {listing(labels)}. {advice}"
                )
        return {role: candidates[0] for role, candidates in found.items()}

    def candidates(
        self, roles: Collection[str], given: ColumnMap = None, *, outputs: bool = False
    ) -> dict[str, list[int]]:
        """Return the columns that could play each role: named, else spelt so, else read so."""
        names = dict(enumerate(self.names)) if outputs else self.input_names
        named = {}
        for key, label in (given or {}).items():
            position = self.position(label, f"{option('columns')} {key}")
            kept = [i for i, name in names.items() if name == self.names[position]]
            role = next((role for role in roles if squash(role) == squash(key)), key)
            named[role] = position if position in names or not kept else kept[0]
        names = {i: name for i, name in names.items() if i not in named.values()}
        found = {
            role: [named[role]] if role in named else self._spelt(role, names) for role in roles
        }
        if not all(len(columns) == 1 for columns in found.values()):
            self._add_families(found, named)
        ordered = sorted(found, key=lambda role: role not in named)
        return {role: found[role] for role in ordered if found[role]}

    def _add_families(self, found: dict[str, list[int]], named: Mapping[str, int]) -> None:
        """Fill in the roles that only the reading of headers as words gives."""
        settled = set(named)
        for family in self._families_for(found, named):
            own = {role: at for role, at in family.roles.items() if role in found}
            if family.kind not in _ONE_SOURCE and any(
                len(found.get(r, ())) > 1 for r in family.anchors
            ):
                continue
            spelt = {role: found[role][0] for role in found if len(found[role]) == 1}
            if any(
                spelt.get(role, own[role]) != own[role] for role in family.anchors if role in own
            ):
                if _is_whole(family, spelt):
                    continue
            elif _is_whole(family, spelt):
                settled |= set(spelt)
            # One effect must never get another's variance.
            for role in _ONE_SOURCE.get(family.kind, ()):
                if role in found and role not in settled:
                    found[role] = []
            for role, at in own.items():
                if role not in settled and at not in named.values():
                    for other in set(found) - settled:
                        found[other] = [column for column in found[other] if column != at]
                    found[role] = [at]
            settled |= set(own)

    def _families_for(self, roles: Collection[str], named: Mapping[str, int]) -> list[Family]:
        """Return one family of each kind: the one that the user named part of, else a sure one."""
        picked: dict[str, Family] = {}
        for family in self.families:
            if family.kind in picked or not any(role in roles for role in family.anchors):
                continue
            pointed = [
                named[role] == family.roles[role] for role in family.anchors if role in named
            ]
            if all(pointed) if pointed else not family.doubt:
                picked[family.kind] = family
        return list(picked.values())

    def available(self, roles: Collection[str], given: ColumnMap = None) -> set[str]:
        """Return the roles that have at least one candidate."""
        return set(self.candidates(roles, given))

    @cached_property
    def _by_spelling(self) -> dict[str, list[int]]:
        """The columns that are spelt like each role, or were before a result displaced them."""
        found: dict[str, list[int]] = {}
        for at, name in enumerate(self.names):
            before = self.input_names.get(at, name)
            for role in {name, before, *roles_of(name), *roles_of(before)}:
                found.setdefault(role, []).append(at)
        return found

    def _spelt(self, role: str, names: Mapping[int, str]) -> list[int]:
        found = [i for i in self._by_spelling.get(role, ()) if i in names]
        if exact := [i for i in found if names[i] == role]:
            return exact
        found = [i for i in found if role in roles_of(names[i])]
        # metafor's cell `ci` comes with its `ai`; alone, "CI" is a confidence interval.
        if role == "events2" and "ai" not in map(squash, self.names):
            found = [i for i in found if squash(names[i]) != "ci"]
        if role == "spread_type" and not found:
            found = [i for i, name in names.items() if names_kinds_of_spread(name)]
            return [i for i in found if not self.evidence.is_numeric(i)][:1] or found[:1]
        if len(found) > 1:
            found = [i for i in found if self.evidence.could_be(i, role)] or found
            found = [i for i in found if not self.evidence.is_empty(i)] or found
        return found

    @cached_property
    def study_position(self) -> int | None:
        """The column that names the studies best."""
        merits = {i: merit for i, n in enumerate(self.names) if (merit := study_merit(n))}
        return min(merits, key=merits.__getitem__, default=None)

    def study_names(self, label: Hashable | None) -> "pd.Index[Any]":
        """Return each row's name: from `label`, else a column such as `study`, else the index."""
        if label is not None:
            column = self.named(label, "label")
        elif self.study_position is not None:
            column = self.at(self.study_position)
        else:
            return self.frame.index.to_flat_index()
        names = pd.Index(column, tupleize_cols=False)
        if names.hasnans:
            rows = [f"row {row}" for row in self.frame.index]
            return pd.Index(np.where(names.isna(), rows, names.astype(object)), name=names.name)
        return names


def _is_whole(family: Family, spelt: Mapping[str, int]) -> bool:
    """Whether the usual spellings alone give all that a family would."""
    if family.kind == "effect":
        return "effect" in spelt and bool({"variance", "se"} & set(spelt))
    if family.kind == "estimate":
        return "estimate" in spelt and ("std_error" in spelt or {"lower", "upper"} <= set(spelt))
    return all(role in spelt for role in (*family.anchors, *{"n", "n1", "n2"} & set(family.roles)))


def checked_map(given: ColumnMap, roles: Collection[str]) -> dict[str, Hashable]:
    """Return `columns=` keyed by canonical role, or refuse a role that the method lacks."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ValueError("columns= maps roles to your names, as in columns={'mean1': 'Drug mean'}.")
    canonical = {squash(role): role for role in roles}
    if unknown := [key for key in given if squash(str(key)) not in canonical]:
        raise ValueError(
            f"{option('columns')} has no role {listing(unknown)}. The roles are {listing(roles)}."
        )
    return {canonical[squash(key)]: label for key, label in given.items()}


def only_roles(given: ColumnMap, roles: Collection[str]) -> dict[str, Hashable]:
    """Return the part of `columns=` that concerns these roles."""
    wanted = {squash(role) for role in roles}
    return {key: label for key, label in (given or {}).items() if squash(key) in wanted}


def private_copy(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a copy that later edits cannot reach. From pandas 3 on, an edit makes its own."""
    return frame.copy(deep=pd.__version__.startswith("2."))


def distinct_cells(column: Column) -> tuple[Integers, list[Any]]:
    """Number a column's values as they come, with −1 for a missing one, and list them."""
    codes, values = column.array.factorize()
    return codes, values.tolist()


def blank(column: Column) -> Any:
    """Mark the cells that are missing or hold only spaces."""
    missing = column.isna().to_numpy(dtype=bool)
    if pd.api.types.is_numeric_dtype(column):
        return missing
    codes, values = pd.factorize(column)
    spaces = [isinstance(value, str) and not value.strip() for value in values]
    return missing | np.array([*spaces, False])[codes]


def as_keys(column: Column) -> Column:
    """Return a column whose equal values pandas takes as equal, and whose gaps as one."""
    if isinstance(column.dtype, pd.ArrowDtype):
        arrow: Any = column.dtype.pyarrow_dtype
        if hasattr(arrow, "index_type"):
            cells = column.array.__arrow_array__().cast(arrow.value_type)  # type: ignore[attr-defined]
            plain = pd.arrays.ArrowExtensionArray(cells)
            column = pd.Series(plain, index=column.index, name=column.name)
    if column.dtype.kind == "f":
        # NumPy has one kind of gap, and adding zero turns −0 into 0.
        own = column.dtype if isinstance(column.dtype, np.dtype) else float
        values = column.to_numpy(dtype=own, na_value=np.nan) + 0
        return pd.Series(values, index=column.index, name=column.name)
    return column


def as_texts(column: Column) -> Any:
    """Return a column's cells as text, with "" for the blank ones."""
    return np.where(blank(column), "", column.astype(str).to_numpy(dtype=object))
