"""Marking the rows in which a column has some value, however either was typed."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pdes._arrays import Mask
from pdes._cells import number
from pdes._columns.rows.lookalikes import folded
from pdes._columns.values import Column, blank
from pdes._problems import InputError, listing


def _key(value: object, numeric: bool) -> object:
    as_number = number(value) if numeric else None
    return folded(str(value)) if as_number is None else as_number


def rows_with(column: Column, values: Iterable[object], *, required: bool = True) -> Mask:
    """Mark the rows with any of the values. Case and spacing do not count; "" means blank."""
    codes, distinct = pd.factorize(column)
    numeric = column.dtype.kind in "iuf"
    keys = [_key(value, numeric) for value in distinct]
    marked = np.zeros(len(column), dtype=bool)
    for value in values:
        rows = np.array([*(key == _key(value, numeric) for key in keys), False])[codes]
        rows = blank(column) if isinstance(value, str) and not value.strip() else rows
        if required and len(column) and not rows.any():
            raise InputError(
                f"Column {column.name!r} has no value {value!r}. It has {listing(distinct)}."
            )
        marked |= rows
    return marked


def value_typed_as(typed: object, values: Iterable[object]) -> object:
    """Return the value that the user typed as text, such as the number 0 for "0"."""
    return next((value for value in values if str(value) == typed), typed)
