"""Numbers that stand for something else: for a missing value, or for a label."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdes._files.grid import text_of
from pdes._files.numerals import readings

# Gives the numbers that mean a missing value in a column, by its name.
Codes: TypeAlias = Callable[[str], Collection[float]]


def codes_among(words: Iterable[str], decimal: str | None) -> list[float]:
    """Return the numbers among the entries that mean a missing one."""
    read = [readings(word) for word in words]
    values = (r.under(r.mark or decimal or ".") for r in read if r.is_number)
    return [value for value in values if value is not None]


def without_codes(values: Any, codes: Collection[Any]) -> Any:
    """Return a column's values, with these numbers as missing. Text is left as it is."""
    if not codes or values.dtype.kind not in "iuf":
        return values
    # In single precision, a cell that reads −99.9 is not the double −99.9.
    single = getattr(values.dtype, "numpy_dtype", values.dtype) == np.float32
    column = pd.Series(values)
    coded = column.isin(np.array(list(codes), dtype=np.float32 if single else float))
    return column.mask(coded).values if coded.any() else values


def labelled(values: Any, labels: Mapping[Any, str]) -> Any:
    """Put labels in place of codes. Where only some, such as −99, have one, all become text."""
    column = pd.Series(values)
    present = column.dropna().unique()
    if not any(value in labels for value in present):
        return values
    if all(value in labels for value in present):
        order = list(dict.fromkeys(labels[value] for value in sorted(present)))
        return pd.Categorical(column.map(labels), categories=order)
    return (
        column.astype(object)
        .map(lambda value: labels.get(value, text_of(value)), na_action="ignore")
        .to_numpy()
    )
