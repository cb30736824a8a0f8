"""Selecting rows by conditions such as `Included=Yes`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pdes._columns.outputs.record import recall, remember
from pdes._columns.rows.matching import rows_with
from pdes._columns.table import Columns
from pdes._problems import InputError, counted, listing


def condition(table: Columns, text: str, argument: str) -> tuple[int, bool, str]:
    """Return a condition's column, whether it asks for equality, and its value."""
    # A header may hold an equals sign too.
    for at in (at for at, sign in enumerate(text) if sign == "="):
        for name, equal in ((text[:at], True), (text[:at].removesuffix("!"), False)):
            if table.positions(name):
                return table.position(name, argument), equal, text[at + 1 :]
    raise InputError(
        f"{argument}: {text!r} is not COLUMN=VALUE or COLUMN!=VALUE. The columns are "
        f"{listing(table.labels)}."
    )


def select(frame: pd.DataFrame, conditions: Sequence[str]) -> tuple[pd.DataFrame, str]:
    """Return the rows that meet the conditions, and a note. A column may have several values."""
    table, kept = Columns(frame), np.ones(len(frame), dtype=bool)
    wanted: dict[tuple[int, bool], list[str]] = {}
    for text in conditions:
        at, equal, value = condition(table, text, "--where")
        wanted.setdefault((at, equal), []).append(value)
    for (at, equal), values in wanted.items():
        kept &= rows_with(table.at(at), values) == equal
    if not kept.any():
        raise InputError(f"No row meets all of {listing(conditions)}.")
    note = f"Kept {int(kept.sum()):,} of {counted(len(frame), 'row')}, where {listing(conditions)}."
    selected = frame[kept].copy()
    remember(selected, "reading", [*(recall(frame, "reading") or ()), note])
    return selected, note
