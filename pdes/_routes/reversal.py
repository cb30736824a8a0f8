"""Reversing the sign of some rows' effects."""

from collections.abc import Mapping

import numpy as np

from pdes._advice import next_step, option
from pdes._arrays import Mask
from pdes._columns.headers.words import split
from pdes._columns.inputs.validation import Inputs, validate
from pdes._columns.rows.matching import rows_with
from pdes._columns.table import Columns
from pdes._columns.values import Column, blank
from pdes._effects.estimates import Estimates
from pdes._measures import forms
from pdes._measures.measure import Measure
from pdes._options.values import Errors, Reverse, as_list
from pdes._problems import InputError, listing, refusal

_FLAGS = forms.Form({"reverse": forms.FLAG})
_DOWNWARD = {"decrease", "decreased", "lower", "less", "negative", "down", "reverse", "reversed"}


def read_reversal(table: Columns, reverse: Reverse, errors: Errors) -> Inputs | None:
    """Return which rows to reverse, as the role "reverse"; None if that was not asked for."""
    size = len(table.frame)
    if isinstance(reverse, bool | np.bool_):
        flags = {"reverse": np.ones(size)}
        return Inputs(flags, {}, {}, [], np.zeros(size, dtype=bool)) if reverse else None
    if isinstance(reverse, Mapping):
        marked, reasons = np.zeros(size, dtype=bool), {}
        for name, values in reverse.items():
            column = table.named(name, option("reverse"))
            marked |= rows_with(column, as_list(values))
            reasons[f"missing {column.name}"] = blank(column) & ~marked
        unknown = np.logical_or.reduce([np.zeros(size, dtype=bool), *reasons.values()])
        return Inputs({"reverse": marked.astype(float)}, {}, reasons, [], unknown)
    at = table.position(reverse, option("reverse"))
    inputs = validate(table, _FLAGS, {"reverse": at}, "coerce")
    if inputs.problems and errors == "raise":
        raise _refusal(table.at(at), inputs)
    return inputs


def _refusal(column: Column, inputs: Inputs) -> InputError:
    """Refuse a column that is not true or false. A value is offered only if it says "down"."""
    values = column[~blank(column)].unique().tolist()
    downward = [v for v in values if set(split(str(v))) & _DOWNWARD or v == -1]
    value = downward[0] if len(downward) == 1 and len(values) == 2 else "<your value>"
    words = f"To reverse the rows that have one of its values ({listing(values, 6)}), name it"
    return refusal(inputs.problems, next_step(words, reverse={column.name: value}))


def flip(estimates: Estimates, rows: Mask, measure: Measure) -> None:
    """Reverse the marked rows, in place."""
    if not rows.any():
        return
    scale = measure.scale
    if scale.mirror is None:
        raise InputError(f"{option('reverse')} has no meaning for one group's {scale.title}.")
    effect, low, high = estimates.effect, estimates.low, estimates.high
    estimates.effect = np.where(rows, scale.mirror - effect, effect)
    estimates.low = np.where(rows, scale.mirror - high, low)
    estimates.high = np.where(rows, scale.mirror - low, high)
    if "direction" in estimates.extra:
        estimates.extra["direction"] = np.where(rows, -1, 1) * estimates.extra["direction"]
