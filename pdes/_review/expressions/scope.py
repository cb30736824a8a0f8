"""The columns that expressions and keys can name, and what is to be told of some rows."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Mask
from pdes._columns.by_label import ByLabel
from pdes._columns.values import Column
from pdes._formatting import name_text
from pdes._problems import InputError, counted, shorten
from pdes._review.expressions.values import Cells, Value, as_cells, of_column
from pdes._review.plans.mistakes import did_you_mean

_LISTED = 20


class Scope:
    """A table's columns, each read once.

    `unfiltered` is the table before its own `where`. `spoilt` are columns that a mistake has kept
    from being made, of which nothing more need be said. `sources` has, for each derived column,
    those that it was made from, and `written` are those that an expression made as text. `renamed`
    has the headers that gave way to their roles in stacking, and `replaced` the columns that were
    derived over a sheet's own.
    """

    def __init__(
        self, frame: pd.DataFrame, unfiltered: "Scope | None" = None, spoilt: Iterable[str] = ()
    ) -> None:
        self.frame, self.unfiltered, self.spoilt = frame, unfiltered, frozenset(spoilt)
        self.sources: dict[str, list[str]] = {}
        self.written: set[str] = set()
        self.replaced: frozenset[str] = frozenset()
        self.renamed: dict[str, str] = {}
        self._table = ByLabel(frame)
        self._values: dict[str, Value] = {}
        self._cells: dict[str, Cells] = {}

    @property
    def names(self) -> list[str]:
        """The columns' names."""
        return self._table.names

    def over(self, frame: pd.DataFrame, *spoilt: str) -> "Scope":
        """Return the scope of a table that was made from this one."""
        scope = Scope(frame, self.unfiltered, {*self.spoilt, *spoilt})
        scope.sources, scope.written = dict(self.sources), set(self.written)
        scope.renamed, scope.replaced = self.renamed, self.replaced
        return scope

    def before_where(self, name: str) -> "Scope":
        """Return the table before its own `where`, if it had a column by then; else this one."""
        return self.unfiltered if self.unfiltered and self.unfiltered.has(name) else self

    def has(self, name: str) -> bool:
        """Whether there is such a column."""
        return bool(self._table.positions(name))

    def label(self, name: str) -> Any:
        """Return a column's label as the table spells it, or refuse the name."""
        if len(positions := self._table.positions(name)) == 1:
            return self._table.labels[positions[0]]
        if positions:
            raise InputError(f"More than one column is named {shorten(name)!r}.")
        self.refuse_renamed(name)
        advice = did_you_mean(name, self.names, "The columns are")
        raise InputError(f"There is no column {shorten(name)!r}.{advice}")

    def refuse_renamed(self, name: str) -> None:
        """Refuse a header that stacking has taken away."""
        if name in self.renamed and not self.has(name):
            raise InputError(
                f"In stacking, the column {shorten(name)!r} became {self.renamed[name]!r}, since "
                "the tables name different columns for that role. Use that name."
            )

    def column(self, name: str) -> Column:
        """Return a column."""
        return self._table.named(self.label(name), "column")

    def value(self, name: str) -> Value:
        """Return a column's values."""
        if name not in self._values:
            value = of_column(self.column(name), name)
            if isinstance(value, Cells) and self.label(name) in self.written:
                value = replace(value, is_written=True)
            self._values[name] = value
        return self._values[name]

    def cells(self, name: str) -> Cells:
        """Return them as cells, even if they are numbers."""
        if name not in self._cells:
            self._cells[name] = as_cells(self.value(name))
        return self._cells[name]


@dataclass(frozen=True)
class Remark:
    """Something to tell. With `rows`, it concerns only those, and lists them if it has `{rows}`."""

    words: str
    rows: Mask | None = None


def told(remarks: Iterable[Remark], index: "pd.Index[Any]", among: Mask | bool = True) -> list[str]:
    """Return the remarks that concern some of a table's rows, with those rows."""
    notes = []
    for remark in remarks:
        if remark.rows is None:
            notes.append(remark.words)
        elif (rows := remark.rows & among).any():
            labels = index[rows].unique()
            words = remark.words.replace("{rows}", counted(len(labels), "row"), 1)
            notes.append(words if words == remark.words else f"{words}: {rows_text(labels)}.")
    return notes


def rows_text(labels: "pd.Index[Any]") -> str:
    """Return "rows 3, 5"."""
    shown = [name_text(label) for label in np.asarray(labels[:_LISTED], dtype=object)]
    more = f" and {len(labels) - _LISTED:,} more" if len(labels) > _LISTED else ""
    return f"{'row' if len(labels) == 1 else 'rows'} {', '.join(shown)}{more}"
