"""What the rows of a table are called."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdes._columns.by_label import ByLabel
from pdes._columns.headers.labels import study_merit


class StudyNames:
    """The column of studies. Without guessing, only a header that is exactly `study` is one."""

    def __init__(self, table: ByLabel, *, guess: bool) -> None:
        self._table, self._guess = table, guess

    @cached_property
    def merits(self) -> dict[int, tuple[int, int]]:
        """The columns that may name the studies, each with its merit: lower is better."""
        names = enumerate(self._table.names)
        allowed = [(at, name) for at, name in names if self._guess or name == "study"]
        return {at: merit for at, name in allowed if (merit := study_merit(name))}

    @property
    def position(self) -> int | None:
        """The column that names the studies best."""
        return min(self.merits, key=self.merits.__getitem__, default=None)

    def names(self, label: Hashable | None) -> "pd.Index[Any]":
        """Return each row's name: from `label`, else a column such as `study`, else the index."""
        if label is not None:
            column = self._table.named(label, "label")
        elif self.position is not None:
            column = self._table.at(self.position)
        else:
            return self._table.frame.index.to_flat_index()
        names = pd.Index(column, tupleize_cols=False)
        if names.hasnans:
            rows = [f"row {row}" for row in self._table.frame.index]
            return pd.Index(np.where(names.isna(), rows, names.astype(object)), name=names.name)
        return names
