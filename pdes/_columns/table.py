"""A table's columns, with all that is known of them."""

from collections.abc import Collection, Hashable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from pdes._columns.by_label import ByLabel
from pdes._columns.earlier_output import EarlierOutput
from pdes._columns.roles import Closed, Declared, RoleFinder, Unnamed
from pdes._columns.study_names import StudyNames
from pdes._columns.values import Column
from pdes._measures.forms import EFFECTS

if TYPE_CHECKING:
    from pdes._columns.guessing.guesser import Guesser


class Columns(ByLabel):
    """Columns by label, with pdes's earlier `output`, their `roles`, and the `studies`' names.

    `declared` is None where roles may be guessed, and otherwise all the roles that were named.
    With `open_roles`, those are still read from the headers, and so are the labels.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        sample: pd.DataFrame | None = None,
        declared: Mapping[str, Hashable] | None = None,
        open_roles: Collection[str] | None = None,
    ) -> None:
        super().__init__(frame, sample)
        self._declared, self._open_roles = declared, open_roles
        # These get a view of their own, since a circle would keep a large frame in memory.
        self._view = ByLabel(frame, sample)
        self.evidence = self._view.evidence
        self.output = EarlierOutput(self._view)
        self.studies = StudyNames(self._view, guess=self.guesses)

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
        return Columns(frame, sample, self._declared, self._open_roles)

    def closed(self, named: Mapping[str, Hashable], open_roles: Collection[str]) -> "Columns":
        """Return the table with no statistics but these."""
        return Columns(self.frame, self.sample, named, open_roles if self.guesses else None)

    def at(self, position: int) -> Column:
        return self._view.at(position)

    @property
    def guesses(self) -> bool:
        """Whether anything that is not named may be read from the headers."""
        return self._declared is None or self._open_roles is not None

    @cached_property
    def is_fully_named(self) -> bool:
        """Whether no statistics are read but those that were named."""
        if self._open_roles is not None:
            return True
        return self._declared is not None and Declared(self._view, self._declared).is_whole

    @cached_property
    def guesser(self) -> "Guesser":
        """The guesses. This is the one way to them, and it is not taken unless `guesses`."""
        from pdes._columns.guessing.guesser import Guesser

        return Guesser(self._view, self.output.input_names)

    @cached_property
    def roles(self) -> RoleFinder:
        """The column that plays each role."""
        unnamed: Unnamed
        if self._declared is None:
            unnamed = self.guesser
        elif self._open_roles is None:
            unnamed = Declared(self._view, self._declared)
        else:
            unnamed = Closed(Declared(self._view, self._declared), self.guesser, self._open_roles)
        return RoleFinder(self._view, self.output.input_names, unnamed)
