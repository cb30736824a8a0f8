"""A table's columns, with all that is known of them."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from pdes._columns.by_label import ByLabel
from pdes._columns.earlier_output import EarlierOutput
from pdes._columns.roles import Declared, RoleFinder
from pdes._columns.study_names import StudyNames
from pdes._columns.values import Column
from pdes._measures.forms import EFFECTS

if TYPE_CHECKING:
    from pdes._columns.guessing.guesser import Guesser


class Columns(ByLabel):
    """Columns by label, with pdes's earlier `output`, their `roles`, and the `studies`' names.

    `declared` is None where roles may be guessed, and otherwise all the roles that were named.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        sample: pd.DataFrame | None = None,
        declared: Mapping[str, Hashable] | None = None,
    ) -> None:
        super().__init__(frame, sample)
        self._declared = declared
        # These get a view of their own, since a circle would keep a large frame in memory.
        self._view = ByLabel(frame, sample)
        self.evidence = self._view.evidence
        self.output = EarlierOutput(self._view)
        self.studies = StudyNames(self._view, guess=declared is None)

    @classmethod
    def of(cls, frame: pd.DataFrame, naming: Mapping[str, Any]) -> "Columns":
        """Return a table that is read as `columns=` and `guess=` say."""
        if naming.get("guess", True):
            return cls(frame)
        table = cls(frame, None, {})
        # To name pdes's own effects says nothing of the statistics that they came from.
        ours = {table.labels[at] for at in table.output.positions(naming.get("prefix", ""))}
        named = (naming.get("columns") or {}).items()
        return cls(
            frame,
            None,
            {role: name for role, name in named if name not in ours or role not in EFFECTS.roles},
        )

    def over(self, frame: pd.DataFrame, sample: pd.DataFrame | None = None) -> "Columns":
        """Return a table made from this one, which is read in the same way."""
        return Columns(frame, sample, self._declared)

    def at(self, position: int) -> Column:
        return self._view.at(position)

    @property
    def guesses(self) -> bool:
        """Whether a role that is not named may be read from the headers."""
        return self._declared is None

    @cached_property
    def is_fully_named(self) -> bool:
        """Whether nothing is read but the columns that were named."""
        return self._declared is not None and Declared(self._view, self._declared).is_whole

    @cached_property
    def guesser(self) -> "Guesser":
        """The guesses. This is the one way to them, and it is not taken unless `guesses`."""
        from pdes._columns.guessing.guesser import Guesser

        return Guesser(self._view, self.output.input_names)

    @cached_property
    def roles(self) -> RoleFinder:
        """The column that plays each role."""
        declared = self._declared
        unnamed = self.guesser if declared is None else Declared(self._view, declared)
        return RoleFinder(self._view, self.output.input_names, unnamed)
