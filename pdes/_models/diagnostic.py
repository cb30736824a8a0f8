"""From the 2 × 2 tables of a diagnostic test to their bivariate model."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdes._arrays import Floats
from pdes._columns.inputs.validation import read_inputs
from pdes._columns.roles import LABEL_ROLES, checked_map, only_roles
from pdes._columns.table import Columns
from pdes._formatting import name_text
from pdes._measures import forms
from pdes._models.inputs.identity import identify
from pdes._models.inputs.source import Source
from pdes._options.values import ColumnMap, Errors, check_level
from pdes._pooling.exact import bivariate
from pdes._problems import InputError, counted

SIDES = ["sensitivity", "specificity"]


@dataclass(frozen=True)
class Accuracy:
    """The studies that are pooled, with their cells as tp, fp, fn and tn, and their fit."""

    source: Source
    labels: list[str]
    cells: Floats
    fit: bivariate.Bivariate
    level: float

    @property
    def counts(self) -> tuple[Floats, Floats]:
        """The right results and the totals, with a column for each side."""
        return _counts(self.cells)


def _counts(cells: Floats) -> tuple[Floats, Floats]:
    return cells[:, [0, 3]], cells[:, [0, 3]] + cells[:, [2, 1]]


def is_diagnostic(frame: pd.DataFrame, given: ColumnMap) -> bool:
    """Whether a table has the four cells, and no effects that are meant in their place."""
    table, roles = Columns(frame), forms.DIAGNOSTIC.roles
    if forms.DIAGNOSTIC.lacking(table.roles.available(roles, only_roles(given, roles))):
        return False
    return bool(forms.EFFECTS.lacking(table.roles.available(forms.EFFECTS.roles)))


def accuracy_of(
    frame: pd.DataFrame, label: Hashable | None, level: float, given: ColumnMap, errors: Errors
) -> tuple[Accuracy, list[str]]:
    """Return the fit, and the notes on its table."""
    table, roles, level = Columns(frame.copy()), forms.DIAGNOSTIC.roles, check_level(level)
    checked_map(given, [*roles, *LABEL_ROLES])
    inputs = read_inputs(table, forms.DIAGNOSTIC, only_roles(given, roles), errors)
    cells, names = np.array(list(inputs.values.values())).T, table.studies.names(label)
    empty = cells.sum(axis=1) == 0
    source = Source.of(table.frame, names, inputs.reasons | {"it has no participants": empty})
    rows = np.flatnonzero(~inputs.unusable & ~empty)
    if len(rows) < 2:
        raise InputError(
            f"The bivariate model needs 2 complete studies, and there are {len(rows)}."
        )
    right, sizes = _counts(cells[rows])
    for side, mixed in zip(SIDES, ((right > 0) & (right < sizes)).T, strict=True):
        if not mixed.any():
            raise InputError(
                f"There is no bivariate estimate: the {side} is 0% or 100% in every study, so the "
                "likelihood has no maximum. Pool the other by itself, with proportion()."
            )
    if (fit := bivariate.fit(right, sizes)) is None:
        raise InputError("The bivariate fit did not converge, so there is no estimate.")
    notes, identity = [], identify(table, label)
    if identity is not None and (count := identity.count(rows)) < len(rows):
        notes.append(
            f"The {len(rows):,} tables come from {counted(count, 'study', 'studies')}, and are "
            "pooled as if independent, so the intervals may be too narrow."
        )
    if len(rows) < 5:
        notes.append("With fewer than 5 studies, the variances and the regions are not reliable.")
    return Accuracy(source, list(map(name_text, names[rows])), cells[rows], fit, level), notes
