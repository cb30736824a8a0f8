"""Running a measure on a table: find, validate, compute, attach."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Mask, blocks
from pdes._columns.headers.text import header_text
from pdes._columns.inputs.recognition import form_in_use
from pdes._columns.inputs.validation import read_inputs
from pdes._columns.output_names import REVERSED
from pdes._columns.outputs import details
from pdes._columns.outputs.output import attach, result_columns
from pdes._columns.outputs.record import remember
from pdes._columns.roles import ROLES, checked_map, only_roles
from pdes._columns.table import Columns
from pdes._effects.estimates import Estimates
from pdes._measures import forms
from pdes._measures.measure import Formula, Measure
from pdes._options.effects import EffectKeywords
from pdes._options.fields import check_options, with_defaults
from pdes._options.values import ColumnMap, Errors, Reverse
from pdes._routes.recipes import Recipe
from pdes._routes.reversal import flip, read_reversal


@dataclass(frozen=True)
class Request:
    """A table, with the options that every effect method shares."""

    frame: pd.DataFrame
    level: float
    columns: ColumnMap
    guess: bool
    errors: Errors
    prefix: str
    reverse: Reverse

    @classmethod
    def of(cls, frame: pd.DataFrame, options: Mapping[str, Any]) -> "Request":
        """Check the options as the user gave them."""
        check_options(EffectKeywords, options)
        return cls(frame, **with_defaults(EffectKeywords, options))

    @property
    def table(self) -> Columns:
        """The table, to be read as was asked."""
        return Columns.of(self.frame, {"columns": self.columns, "guess": self.guess})

    def run(self, recipe: Recipe) -> pd.DataFrame:
        """Return the table with the measure's columns."""
        table = self.table
        checked_map(self.columns, dict.fromkeys(r for form in recipe.forms for r in form.roles))
        form = form_in_use(table, recipe.forms, self.columns)
        given = checked_map(self.columns, form.roles) | dict(recipe.named)
        for role in recipe.named:
            form = forms.with_role(form, role, forms.NUMBER)
        inputs = read_inputs(table, form, given, self.errors)
        options = {"level": self.level, **recipe.options}
        estimates = in_blocks(recipe.formula, inputs.values, options)
        facts = recorded(table, recipe, inputs.positions, self.level)
        facts |= self.declaration(table, inputs.positions)
        columns = self.output(
            table, estimates, recipe.measure, inputs.reasons, inputs.unusable, facts
        )
        result = attach(table, columns, self.prefix)
        used = {role: table.names[position] for role, position in inputs.positions.items()}
        remember(result, f"{self.prefix}effect", {"columns": used})
        return result

    def declaration(self, table: Columns, positions: Mapping[str, int]) -> dict[str, object]:
        """Return what rows carry under `guess=False`, so that a model reads the same columns."""
        if self.guess:
            return {}
        named = checked_map(only_roles(self.columns, ROLES), ROLES)
        read = {role: table.names[at] for role, at in positions.items()}
        names = {role: header_text(name) for role, name in named.items()}
        if read.items() <= names.items():
            return {"declared": names}
        # Effects that are computed again start from the names as given.
        return {"declared": names | read, "named": names}

    def output(
        self,
        table: Columns,
        estimates: Estimates,
        measure: Measure,
        reasons: Mapping[str, Mask],
        unusable: Mask,
        options: Mapping[str, object],
    ) -> dict[str, Any]:
        """Return the output columns, with the rows reversed that are to be."""
        reversal = read_reversal(table, self.reverse, self.errors)
        estimates.facts["set_aside", True] = unusable | (reversal.unusable if reversal else False)
        if reversal is None:
            return result_columns(estimates, measure.name, reasons, unusable, options)
        rows = np.equal(reversal.values["reverse"], 1)
        flip(estimates, rows, measure)
        reasons = {**reasons, **reversal.reasons}
        unusable = unusable | reversal.unusable
        columns = result_columns(estimates, measure.name, reasons, unusable, options)
        # A row that may need reversing has no direction, which its counts must not supply.
        return columns | {REVERSED: pd.arrays.BooleanArray(rows, reversal.unusable.copy())}


def recorded(
    table: Columns, recipe: Recipe, positions: Mapping[str, int], level: float
) -> dict[str, object]:
    """Return what a row must carry of its method: the options that its measure does not imply."""
    options = {"level": level, **recipe.options, **recipe.named}
    facts = {n: value for n, value in options.items() if n in details.DEFAULTS or n == "constant"}
    # Some models go back to the counts.
    if {"events", "events1"} & set(positions):
        renamed = {role: table.names[at] for role, at in positions.items()}
        facts |= {role: name for role, name in renamed.items() if name != role}
    return facts


def in_blocks(formula: Formula, values: dict[str, Floats], options: dict[str, Any]) -> Estimates:
    """Apply a row-wise formula a block at a time, so that its temporaries stay small."""
    size = len(next(iter(values.values())))
    whole = Estimates(*(np.empty(size) for _ in range(4)))  # type: ignore[arg-type]
    for block in blocks(size):
        with np.errstate(all="ignore"):
            part = formula(**{role: column[block] for role, column in values.items()}, **options)
        place(part, whole, block)
    return whole


def place(part: Estimates, whole: Estimates, rows: Any) -> None:
    """Write some rows' estimates into those of the whole table."""
    size = len(whole.effect)
    whole.effect[rows], whole.variance[rows] = part.effect, part.variance
    whole.low[rows], whole.high[rows] = part.low, part.high
    for name, column in part.extra.items():
        if name not in whole.extra:
            whole.extra[name] = np.full(size, np.nan)
        whole.extra[name][rows] = column
    mark(part.notes, whole.notes, rows, size)
    mark(part.facts, whole.facts, rows, size)


def mark(part: Mapping[Any, Mask], whole: dict[Any, Mask], rows: Any, size: int) -> None:
    """Write some rows' marks into those of the whole table."""
    for key, marked in part.items():
        if marked.any():
            if key not in whole:
                whole[key] = np.zeros(size, dtype=bool)
            whole[key][rows] |= marked
