"""From the 2 × 2 tables of a diagnostic test to their bivariate model."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from pdes._arrays import Floats, Mask
from pdes._columns.inputs.validation import read_inputs
from pdes._columns.roles import LABEL_ROLES, checked_map, only_roles
from pdes._columns.table import Columns
from pdes._formatting import name_text
from pdes._measures import forms
from pdes._models.cautioning.cautions import in_words
from pdes._models.cautioning.subjects import Fits, PooledRows
from pdes._models.gate import Setup
from pdes._models.inputs.identity import identify
from pdes._models.inputs.source import Source, left_out
from pdes._models.unused import on_named_outcomes, on_unread_columns
from pdes._options.values import ColumnMap
from pdes._pooling.estimates import undercoverage
from pdes._pooling.exact import bivariate
from pdes._problems import InputError

SIDES = ["sensitivity", "specificity"]


@dataclass(frozen=True)
class Accuracy:
    """The studies that are pooled, with their cells as tp, fp, fn and tn, and their fit."""

    source: Source
    labels: list[str]
    cells: Floats
    fit: bivariate.Bivariate

    @property
    def level(self) -> float:
        """The confidence level."""
        return self.source.specification.options["level"]

    @property
    def dof(self) -> float:
        """The degrees of freedom of the intervals; infinite for z."""
        is_t = self.source.specification.options["test"] == "t"
        return len(self.labels) - 1.0 if is_t else np.inf

    @property
    def counts(self) -> tuple[Floats, Floats]:
        """The right results and the totals, with a column for each side."""
        return _counts(self.cells)


def _counts(cells: Floats) -> tuple[Floats, Floats]:
    return cells[:, [0, 3]], cells[:, [0, 3]] + cells[:, [2, 1]]


def has_maximum(right: Floats, sizes: Floats) -> Mask:
    """Mark the sides that are neither 0% nor 100% in some study."""
    return np.asarray(((right > 0) & (right < sizes)).any(axis=0))


def is_diagnostic(table: Columns, given: ColumnMap) -> bool:
    """Whether a table has the four cells, and no effects that are meant in their place."""
    roles = forms.DIAGNOSTIC.roles
    if len(only_roles(given, [*roles, *LABEL_ROLES])) < len(given or {}):
        return False
    if forms.DIAGNOSTIC.lacking(table.roles.available(roles, only_roles(given, roles))):
        return False
    return bool(forms.EFFECTS.lacking(table.roles.available(forms.EFFECTS.roles)))


def accuracy_of(setup: Setup) -> tuple[Accuracy, list[str]]:
    """Return the fit, and its notes."""
    table, roles = setup.table, forms.DIAGNOSTIC.roles
    given, label = setup.roles["columns"], setup.roles["label"]
    checked_map(given, [*roles, *LABEL_ROLES])
    inputs = read_inputs(table, forms.DIAGNOSTIC, only_roles(given, roles), setup.roles["errors"])
    cells, names = np.array(list(inputs.values.values())).T, table.studies.names(label)
    empty = cells.sum(axis=1) == 0
    reasons = inputs.reasons | {"it has no participants": empty}
    read = {table.names[at]: role for role, at in inputs.positions.items()}
    source = replace(setup.source(left_out(table.frame, names, reasons)), columns=read)
    rows = np.flatnonzero(~inputs.unusable & ~empty)
    if len(rows) < 2:
        raise InputError(
            f"The bivariate model needs 2 complete studies, and there are {len(rows)}."
        )
    right, sizes = _counts(cells[rows])
    for side, is_bounded in zip(SIDES, has_maximum(right, sizes), strict=True):
        if not is_bounded:
            raise InputError(
                f"There is no bivariate estimate: the {side} is 0% or 100% in every study, so the "
                "likelihood has no maximum. Pool the other by itself, with proportion()."
            )
    if (fit := bivariate.fit(right, sizes)) is None:
        raise InputError("The bivariate fit did not converge, so there is no estimate.")
    used, one = frozenset(inputs.positions.values()), np.zeros(len(rows), dtype=int)
    pooled = PooledRows(
        table, rows, one, 1, "diagnostic", setup.model, identify(table, label), True, used
    )
    k = np.array([len(rows)])
    accuracy = Accuracy(source, list(map(name_text, names[rows])), cells[rows], fit)
    model = replace(setup.model, method="one_stage")
    # Variances at the pooled shares follow the studies' sizes, and not their luck.
    information = sizes * scipy.special.expit(fit.means) * scipy.special.expit(-fit.means)
    designs = [
        undercoverage.of_design(1 / side[side > 0], np.ones(((side > 0).sum(), 1)), np.eye(1))
        for side in information.T
    ]
    verdicts = undercoverage.on_designs(designs, model, accuracy.dof, len(rows) - 1)
    fits = Fits(kind="diagnostic", model=model, k=k, studies=k, spare=k - 1, verdicts=verdicts)
    notes = [*in_words(pooled), *on_named_outcomes(table, given, rows)]
    notes += on_unread_columns(table, read, rows)
    return accuracy, [*notes, *in_words(fits)]
