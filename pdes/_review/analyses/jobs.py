"""One fit that a plan asks for: its name, its rows and its specification."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from pdes._arrays import Integers
from pdes._columns.inputs import revman_settings
from pdes._columns.outputs.record import remember
from pdes._columns.roles import ROLES
from pdes._columns.rows.lookalikes import folded
from pdes._columns.table import Columns
from pdes._options.values import as_list
from pdes._review.expressions.scope import Scope
from pdes._review.expressions.values import text_of
from pdes._running.covariance import with_covariance_of
from pdes._specification import Specification

MAIN = "main"


class Title(NamedTuple):
    """What tells a fit from the others of its review."""

    analysis: str
    each: tuple[str, ...] = ()
    variant: str = MAIN
    # "subgroups" with its column, or "moderators" with its formula.
    key: str = ""
    part: str = ""

    @property
    def heading(self) -> str:
        """The name of the analysis, with its values of `each`."""
        return ", ".join((self.analysis, *self.each))

    @property
    def part_heading(self) -> str:
        """That of a subgroup analysis or a regression."""
        return f"{'subgroups by' if self.key == 'subgroups' else 'regression on'} {self.part}"

    def __str__(self) -> str:
        variant = "" if self.variant == MAIN else f" ({self.variant})"
        return self.heading + variant + (f": {self.part_heading}" if self.key else "")


@dataclass(frozen=True, eq=False)
class Job:
    """`rows` are positions in the table of `scope`, which many jobs share."""

    title: Title
    scope: Scope
    rows: Integers
    specification: Specification
    # The columns that bear on its numbers, by role or by name.
    inputs: dict[str, str]
    # What the steps of its tables have to tell, and its own steps.
    table_notes: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    # The table that a given covariance is of.
    whole: pd.DataFrame | None = None
    follows_revman: bool = False
    # Columns that bear a role's name, and are not to be read.
    unread: Sequence[str] = ()
    # The conditions on its rows, for the methods.
    conditions: Sequence[str] = ()

    def ready(self) -> tuple[pd.DataFrame, Specification]:
        """Return its rows, and the specification as it applies to them."""
        frame, specification = self.scope.frame.iloc[self.rows], self.specification
        frame = frame.drop(columns=list(self.unread)) if self.unread else frame
        self.remember_steps(frame)
        if self.whole is not None:
            cut = with_covariance_of(replace(specification, effects=None), self.whole, frame)
            specification = specification.with_model(covariance=cut.options["covariance"])
        if revman_settings.ANALYSIS in frame:
            frame, specification = self._of_an_export(frame, specification)
        if controls := as_list(specification.rows.get("control")):
            # Of the names that a control goes by, these rows may use only some.
            arm = specification.rows["arm"]
            cells = self.scope.cells(str(arm))
            wanted = {folded(text_of(control)) for control in controls}
            used = [at for at in pd.unique(cells.codes[self.rows]) if at >= 0]
            present: Any = [cells.distinct[at] for at in used if folded(cells.texts[at]) in wanted]
            specification = replace(
                specification, rows={**specification.rows, "control": present or controls}
            )
        return frame, specification

    def _of_an_export(
        self, frame: pd.DataFrame, specification: Specification
    ) -> tuple[pd.DataFrame, Specification]:
        """The rows are of one analysis. RevMan's rules hold where no measure is named."""
        empty = [
            name
            for name in frame
            if name not in self.inputs.values() or name in ROLES
            if frame[name].isna().all()
        ]
        frame = frame.drop(columns=[revman_settings.ANALYSIS, *empty])
        effects: Any = dict(specification.effects or {})
        measures = {setting.measure for setting in revman_settings.measures_of(Columns(frame))}
        if not self.follows_revman or measures != {effects.pop("measure", None)}:
            return frame, specification
        # A study that was added to the export is analysed as the others are.
        for name in {revman_settings.MEASURE, revman_settings.METHOD} & set(frame.columns):
            frame = frame.assign(**{name: frame[name].ffill().bfill()})
        if (method := specification.options["method"]) is not None:
            frame = frame.assign(**{revman_settings.METHOD: method})
        return frame, replace(specification, effects=effects)

    def remember_steps(self, frame: pd.DataFrame) -> None:
        """Have a report of this result alone tell how its rows were chosen."""
        remember(frame, "reading", [*self.table_notes, *self.notes])
