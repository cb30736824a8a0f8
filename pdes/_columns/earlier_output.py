"""Telling the columns that pdes added to a table from the user's own."""

from functools import cached_property

import numpy as np

from pdes._arrays import Integers, Mask
from pdes._cells import flag
from pdes._columns.by_label import ByLabel
from pdes._columns.output_names import COLUMNS, RECORDS, REVERSED, ROUTE_COLUMNS
from pdes._columns.values import Column, blank, distinct_cells
from pdes._measures.catalog import MEASURES

KEPT_SUFFIX = "_original"


class EarlierOutput:
    """What an effect method left in a table."""

    def __init__(self, table: ByLabel) -> None:
        self._table = table
        self._measures: dict[str, tuple[Integers, list[str]]] = {}

    def reversed_rows(self, prefix: str) -> Mask:
        """Mark the rows whose effect was reversed."""
        return np.equal(self._table.numbers(prefix + REVERSED, flag), 1)

    def measures(self, prefix: str) -> tuple[Integers, list[str]]:
        """Return each row's place in a list of the measures present; −1 where it is not ours."""
        if prefix not in self._measures:
            self._measures[prefix] = self._read_measures(self._table.get(f"{prefix}measure"))
        return self._measures[prefix]

    def _read_measures(self, column: "Column | None") -> tuple[Integers, list[str]]:
        if column is None:
            return np.full(len(self._table.frame), -1, dtype=np.int8), []
        codes, values = distinct_cells(column)
        ours = [value for value in values if value in MEASURES]
        places = [ours.index(value) if value in MEASURES else -1 for value in values]
        return np.array([*places, -1], dtype=np.int8)[codes], ours

    def positions(self, prefix: str) -> set[int]:
        """Return the positions of columns that hold an earlier result and nothing else."""
        table = self._table
        if f"{prefix}measure" not in table.names:
            return set()
        if table.frame.empty:
            return self._by_names_alone(prefix)
        codes, present = self.measures(prefix)
        written = [{*COLUMNS, *RECORDS, *MEASURES[measure].extra_columns} for measure in present]
        positions = set()
        for position, name in enumerate(table.names):
            if not name.startswith(prefix):
                continue
            stem = name.removeprefix(prefix)
            # `effects()` leaves these empty where no row took the route that fills them.
            if stem in ROUTE_COLUMNS and present and blank(table.at(position)).all():
                positions.add(position)
            if any(writers := [stem in names for names in written]):
                foreign = ~np.array([*writers, False])[codes]
                if not foreign.any() or blank(table.at(position)[foreign]).all():
                    positions.add(position)
        return positions

    def _by_names_alone(self, prefix: str) -> set[int]:
        """With no values to go by, a measure's set of columns is taken for its result."""
        names = self._table.names
        stems = {name.removeprefix(prefix) for name in names if name.startswith(prefix)}
        if not stems >= set(COLUMNS):
            return set()
        ours = {*COLUMNS, *RECORDS}
        for measure in MEASURES.values():
            if len(stems & set(measure.extra_columns)) > 0.7 * len(measure.extra_columns):
                ours |= set(measure.extra_columns)
        # A result comes after the user's columns, among which may be a `dof` of their own.
        start, written = names.index(f"{prefix}effect"), {prefix + stem for stem in ours}
        before = {prefix + stem for stem in (*COLUMNS, *RECORDS)}
        return {at for at, name in enumerate(names) if name in (before if at < start else written)}

    @cached_property
    def input_names(self) -> dict[int, str]:
        """The user's own columns, each under the name that it had before any result was added."""
        names, ours = self._table.names, self.positions("")
        displaced = {names[at] + KEPT_SUFFIX: names[at] for at in ours}
        return {at: displaced.get(name, name) for at, name in enumerate(names) if at not in ours}
