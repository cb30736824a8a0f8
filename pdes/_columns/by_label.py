"""A frame's columns, by position and by label."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np
import pandas as pd

from pdes._arrays import Floats
from pdes._cells import Parser, number, to_floats
from pdes._columns.evidence import Evidence
from pdes._columns.headers.text import header_text
from pdes._columns.values import Column, as_keys
from pdes._problems import InputError, listing


class ByLabel:
    """The columns of one frame. They are handled by position, since labels may repeat."""

    def __init__(self, frame: pd.DataFrame, sample: pd.DataFrame | None = None) -> None:
        """`sample` holds the rows to judge columns by, where `frame` is a part of a table."""
        self.frame = frame
        self.sample = frame if sample is None else sample
        self.labels = frame.columns.tolist()
        self.names = [header_text(label) for label in self.labels]
        # What the columns' values say of their roles.
        self.evidence = Evidence(self.sample)
        self._taken: dict[int, Column] = {}

    def at(self, position: int) -> Column:
        """Return a column by position."""
        if position not in self._taken:
            bare, label = self._bare, self.labels[position]
            # By label is quicker, where that is sure to give the one column.
            named = isinstance(label, str) and bare.columns.is_unique and bare.columns.nlevels == 1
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
        if len(positions := self.positions(label)) == 1:
            return positions[0]
        cause = "names more than one column" if positions else "is not a column"
        raise InputError(f"{argument}: {label!r} {cause}. The columns are {listing(self.labels)}.")

    def positions(self, label: Hashable) -> list[int]:
        """Return the columns with this label, else those that differ from it in case or spacing."""
        matches = [i for i, exact in enumerate(self.labels) if label in (exact, self.names[i])]
        if matches or not isinstance(label, str):
            return matches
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
