"""Values of a grouping column that were probably meant to be one, as `Smith` and `smith `."""

import unicodedata
from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from pdes._columns.values import Column, distinct_cells
from pdes._formatting import name_text
from pdes._problems import listing

# More groups than this were not typed by hand, and comparing them would take noticeable time.
_MOST_GROUPS = 10_000
# What programs write for a missing text. "NA" could also be North America.
_GAPS = ("na", "n/a", "#n/a", "<na>", "nan", "null")


def folded(value: object) -> object:
    """Drop a text's case, spacing, final full stop and choice of Unicode form."""
    if not isinstance(value, str):
        return value
    return " ".join(unicodedata.normalize("NFKC", value).casefold().split()).rstrip(".")


def of_one_type(column: Column) -> Column:
    """Return a column in which the text "1" is the number 1, if it has both, as in a CSV file."""
    if column.dtype != object or not pd.api.types.infer_dtype(column).startswith("mixed"):
        return column
    codes, values = distinct_cells(column)
    numbers = {name_text(value): value for value in values if pd.api.types.is_number(value)}
    cells = column.to_numpy(copy=True)
    is_twin = np.array([*(isinstance(value, str) and value in numbers for value in values), False])
    cells[is_twin[codes]] = [numbers[text] for text in cells[is_twin[codes]]]
    return pd.Series(cells, index=column.index, name=column.name)


def lookalike_notes(column: Hashable, distinct: Collection[object]) -> tuple[str, ...]:
    """Note values that look alike, or like a gap. They stay as they are, as they may be meant."""
    spellings: dict[object, list[str]] = {}
    for value in distinct if len(distinct) <= _MOST_GROUPS else ():
        if isinstance(value, str):
            spellings.setdefault(folded(value), []).append(value)
    alike = [value for values in spellings.values() if len(values) > 1 for value in values]
    notes = []
    if alike:
        notes.append(
            f"Column {column!r} has values that look alike and were kept apart: {listing(alike)}."
        )
    if gaps := [value for word in _GAPS for value in spellings.get(word, ())]:
        notes.append(
            f"Column {column!r} has the value {listing(gaps)}, which was taken as a group like any "
            "other. If it means missing, empty those cells or leave their rows out."
        )
    return tuple(notes)
