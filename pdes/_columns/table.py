"""Finding the column that plays each role in a table."""

from collections.abc import Collection, Hashable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdes._arrays import Integers
from pdes._columns.problems import InputError, listing
from pdes._columns.scales import COLUMNS, MEASURES
from pdes._columns.spellings import header_text, roles_of, squash, study_rank

ColumnMap: TypeAlias = Mapping[str, Hashable] | None
Column: TypeAlias = "pd.Series[Any]"

KEPT_SUFFIX = "_original"
# `read` marks a RevMan export's analyses with this, so that they are never pooled together.
ANALYSIS = "revman_analysis"


class Columns:
    """The columns of one frame. They are handled by position, since labels may repeat."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame
        self.labels = list(frame.columns)
        self.names = [header_text(label) for label in self.labels]

    def at(self, position: int) -> Column:
        """Return a column by position."""
        return self.frame.iloc[:, position]

    def position(self, label: Hashable, argument: str) -> int:
        """Return the position of a column that the user named."""
        found = [i for i, own in enumerate(self.labels) if label in (own, self.names[i])]
        if len(found) == 1:
            return found[0]
        cause = "names more than one column" if found else "is not a column"
        raise InputError(f"{argument}: {label!r} {cause}. The columns are {listing(self.labels)}.")

    def named(self, label: Hashable, argument: str) -> Column:
        """Return a column, or a level of the index, that the user named."""
        if label is not None and label not in self.labels and label in self.frame.index.names:
            values = self.frame.index.get_level_values(self.frame.index.names.index(label))
            return pd.Series(values, index=self.frame.index, name=label)
        return self.at(self.position(label, argument))

    def get(self, name: str) -> "Column | None":
        """Return the column with exactly this name, if there is one."""
        return self.at(self.names.index(name)) if name in self.names else None

    def measures(self, prefix: str) -> tuple[Integers, list[str]]:
        """Return each row's place in a list of the measures present; −1 where it is not ours."""
        column = self.get(f"{prefix}measure")
        if column is None:
            return np.full(len(self.frame), -1, dtype=np.int8), []
        codes, values = pd.factorize(column)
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
            extras = {measure.extra for measure in MEASURES.values()}
            names = {name for e in extras if len(own & {*e}) > 0.7 * len(e) for name in e}
            names = {prefix + name for name in (*names, *COLUMNS) if own >= set(COLUMNS)}
            return {i for i, name in enumerate(self.names) if name in names}
        codes, present = self.measures(prefix)
        found = set()
        for position, name in enumerate(self.names):
            writers = [
                any(name == prefix + own for own in (*COLUMNS, *MEASURES[measure].extra))
                for measure in present
            ]
            if any(writers):
                foreign = ~np.array([*writers, False])[codes]
                if not foreign.any() or blank(self.at(position)[foreign]).all():
                    found.add(position)
        return found

    @cached_property
    def _input_names(self) -> dict[int, str]:
        """The user's own columns, each under the name that it had before any result was added."""
        ours = self.earlier_output("")
        displaced = {self.names[i] + KEPT_SUFFIX: self.names[i] for i in ours}
        return {i: displaced.get(name, name) for i, name in enumerate(self.names) if i not in ours}

    def find(
        self, roles: Collection[str], given: ColumnMap = None, *, outputs: bool = False
    ) -> dict[str, int]:
        """Return the position for each role that has a column. `outputs` admits earlier results."""
        names = dict(enumerate(self.names)) if outputs else self._input_names
        found = {}
        for key, label in checked_map(given, roles).items():
            position = self.position(label, f"columns={{{key!r}: ...}}")
            kept = [i for i, name in names.items() if name == self.names[position]]
            found[key] = position if position in names or not kept else kept[0]
        taken = set(found.values())
        names = {i: name for i, name in names.items() if i not in taken}
        for role in roles:
            if role not in found and (candidates := self._candidates(role, names)):
                if len(candidates) > 1:
                    labels = [self.labels[i] for i in candidates]
                    raise InputError(
                        f"More than one column could be {role}: {listing(labels)}. "
                        f"Choose with columns={{{role!r}: {labels[0]!r}}}."
                    )
                found[role] = candidates[0]
        return found

    def available(self, roles: Collection[str], given: ColumnMap = None) -> set[str]:
        """Return the roles that have at least one candidate."""
        named = {squash(key) for key in given or ()}
        taken = list((given or {}).values())
        names = {i: name for i, name in self._input_names.items() if self.labels[i] not in taken}
        return {role for role in roles if squash(role) in named or self._candidates(role, names)}

    def _candidates(self, role: str, names: Mapping[int, str]) -> list[int]:
        if exact := [i for i, name in names.items() if name == role]:
            return exact
        found = [i for i, name in names.items() if role in roles_of(name)]
        # metafor's cell `ci` comes with its `ai`; alone, "CI" is a confidence interval.
        if role == "events2" and "ai" not in map(squash, self.names):
            return [i for i in found if squash(names[i]) != "ci"]
        return found

    def study_names(self, label: Hashable | None) -> "pd.Index[Any]":
        """Return each row's name: from `label`, else a column such as `study`, else the index."""
        ranks = {i: rank for i, n in enumerate(self.names) if (rank := study_rank(n)) is not None}
        if label is None and not ranks:
            return self.frame.index.to_flat_index()
        column = self.at(min(ranks, key=ranks.__getitem__)) if label is None else None
        column = self.named(label, "label") if column is None else column
        names = pd.Index(column, tupleize_cols=False)
        if names.hasnans:
            rows = [f"row {row}" for row in self.frame.index]
            return pd.Index(np.where(names.isna(), rows, names.astype(object)), name=names.name)
        return names


def checked_map(given: ColumnMap, roles: Collection[str]) -> dict[str, Hashable]:
    """Return `columns=` keyed by canonical role, or refuse a role that the method lacks."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ValueError("columns= maps roles to your names, as in columns={'mean1': 'Drug mean'}.")
    canonical = {squash(role): role for role in roles}
    if unknown := [key for key in given if squash(str(key)) not in canonical]:
        raise ValueError(
            f"columns= has no role {listing(unknown)}. The roles are {listing(roles)}."
        )
    return {canonical[squash(key)]: label for key, label in given.items()}


def only_roles(given: ColumnMap, roles: Collection[str]) -> dict[str, Hashable]:
    """Return the part of `columns=` that concerns these roles."""
    wanted = {squash(role) for role in roles}
    return {key: label for key, label in (given or {}).items() if squash(key) in wanted}


def blank(column: Column) -> Any:
    """Mark the cells that are missing or hold only spaces."""
    missing = column.isna().to_numpy(dtype=bool)
    if pd.api.types.is_numeric_dtype(column):
        return missing
    codes, values = pd.factorize(column)
    spaces = [isinstance(value, str) and not value.strip() for value in values]
    return missing | np.array([*spaces, False])[codes]


def as_texts(column: Column) -> Any:
    """Return a column's cells as text, with "" for the blank ones."""
    return np.where(blank(column), "", column.astype(str).to_numpy(dtype=object))


def as_list(names: object) -> list[Any]:
    """Accept one name or several."""
    if names is None:
        return []
    return list(names) if isinstance(names, list | tuple | pd.Index | np.ndarray) else [names]
