"""Running a measure on a table: find, validate, compute, attach."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Mask, blocks
from pdes._columns import forms
from pdes._columns.output import attach, result_columns
from pdes._columns.recognition import counts_form, with_totals
from pdes._columns.record import remember
from pdes._columns.table import ColumnMap, Columns, checked_map
from pdes._columns.validation import read_inputs
from pdes._effects.estimates import Estimates
from pdes._options import Errors, check_level, check_number

Reverse: TypeAlias = bool | Hashable
Formula: TypeAlias = Callable[..., Estimates]


@dataclass(frozen=True)
class Request:
    """A table, with the options that every effect method shares."""

    frame: pd.DataFrame
    level: float
    columns: ColumnMap
    errors: Errors
    prefix: str
    reverse: Reverse

    def __post_init__(self) -> None:
        check_level(self.level)
        if not isinstance(self.prefix, str):
            raise ValueError(f"prefix={self.prefix!r} must be text.")

    def run(
        self,
        form: forms.Form,
        formula: Formula,
        measure: str,
        named: Mapping[str, Hashable] | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the table with the measure's columns. `named` gives columns for further roles."""
        table = Columns(self.frame)
        given = checked_map(self.columns, form.roles) | dict(named or {})
        for role in named or ():
            form = forms.with_role(form, role, forms.NUMBER)
        if not isinstance(self.reverse, bool | np.bool_):
            table.position(self.reverse, "reverse")
            form, given["reverse"] = forms.with_role(form, "reverse", forms.FLAG), self.reverse
        inputs = read_inputs(table, form, given, self.errors)
        flags = inputs.values.pop("reverse", self.reverse)

        found = _in_blocks(formula, inputs.values, {"level": self.level, **options})
        flip(found, np.equal(flags, 1))  # type: ignore[arg-type]
        columns = result_columns(found, measure, inputs.reasons, inputs.unusable)
        result = attach(table, columns, self.prefix)
        used = {role: table.names[position] for role, position in inputs.positions.items()}
        record = {"measure": measure, "level": self.level, "reverse": self.reverse, **options}
        remember(result, f"{self.prefix}effect", record | {"columns": used})
        return result

    def run_on_counts(self, formula: Formula, measure: str, continuity: float) -> pd.DataFrame:
        """As `run`, for two groups' events with either their totals or their non-events."""
        if continuity != 0:
            check_number("continuity", continuity, 0, accepted="a number, 0 or more")
        form = counts_form(Columns(self.frame), self.columns)

        def on_totals(**arguments: Any) -> Estimates:
            return formula(**with_totals(arguments))

        return self.run(form, on_totals, measure, continuity=continuity)


def flip(found: Estimates, rows: Mask) -> None:
    """Reverse the sign of the marked rows, in place."""
    if rows.any():
        sign = np.where(rows, -1, 1)
        low, high = np.where(rows, found.high, found.low), np.where(rows, found.low, found.high)
        # Adding zero turns −0 into 0.
        found.effect, found.low, found.high = sign * found.effect + 0, sign * low, sign * high
        if "direction" in found.extra:
            found.extra["direction"] = sign * found.extra["direction"]


def _in_blocks(formula: Formula, values: dict[str, Floats], options: dict[str, Any]) -> Estimates:
    """Apply a row-wise formula a block at a time, so that its temporaries stay small."""
    size = len(next(iter(values.values())))
    whole = Estimates(*(np.empty(size) for _ in range(4)))  # type: ignore[arg-type]
    for block in blocks(size):
        with np.errstate(all="ignore"):
            part = formula(**{role: column[block] for role, column in values.items()}, **options)
        whole.effect[block], whole.variance[block] = part.effect, part.variance
        whole.low[block], whole.high[block] = part.low, part.high
        for name, column in part.extra.items():
            if name not in whole.extra:
                whole.extra[name] = np.empty(size)
            whole.extra[name][block] = column
        for note, rows in part.notes.items():
            if rows.any():
                if note not in whole.notes:
                    whole.notes[note] = np.zeros(size, dtype=bool)
                whole.notes[note][block] = rows
    return whole
