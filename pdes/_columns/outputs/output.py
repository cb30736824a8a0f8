"""Adding result columns to a table without losing any of the user's own."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Integers, Mask
from pdes._columns.earlier_output import KEPT_SUFFIX
from pdes._columns.output_names import DETAILS
from pdes._columns.outputs import details
from pdes._columns.table import Columns
from pdes._effects.estimates import Estimates, Fact
from pdes._problems import warn

Key = TypeVar("Key")

_FLAGS = ("separated", "excludes_null1", "excludes_null2")


def text_column(texts: list[str], codes: Integers) -> Any:
    """Return `texts[codes]` in pandas' default dtype for text, without a Python loop over rows."""
    choose = _few_choices if len(texts) < 20 else _choices
    return choose((*texts, "")).take(codes)


def _choices(texts: tuple[str, ...]) -> Any:
    choices = pd.Series(list(texts))
    return choices.to_numpy() if isinstance(choices.dtype, np.dtype) else choices.array


_few_choices = lru_cache(maxsize=256)(_choices)


def combinations(marks: Mapping[Key, Mask], size: int) -> tuple[list[tuple[Key, ...]], Integers]:
    """Return each set of marks that some row has, and each row's place in that list."""
    sets: list[tuple[Key, ...]] = [()]
    codes = np.zeros(size, dtype=np.intp)
    for key, marked in marks.items():
        if not np.any(marked):
            continue
        rows = np.flatnonzero(marked)
        old_codes = codes[rows]
        present = np.bincount(old_codes) > 0
        codes[rows] = (len(sets) - 1 + np.cumsum(present))[old_codes]
        sets += [(*sets[code], key) for code in np.flatnonzero(present)]
    return sets, codes


def note_column(notes: Mapping[str, Mask], size: int) -> Any:
    """Join, for each row, the notes that apply to it."""
    sets, codes = combinations(notes, size)
    return text_column(["; ".join(row_notes) for row_notes in sets], codes)


def details_column(shared: Mapping[str, object], facts: Mapping[Fact, Mask], size: int) -> Any:
    """Write, for each row, the options and the facts that apply to it."""
    sets, codes = combinations(facts, size)
    cells = [details.written(details.merged(shared, row_facts)) for row_facts in sets]
    return text_column(cells, codes)


def result_columns(
    estimates: Estimates,
    measure: str,
    reasons: Mapping[str, Mask],
    unusable: Mask,
    options: Mapping[str, object] | None = None,
) -> dict[str, Any]:
    """Return the output columns, such that every NaN has a note. This overwrites `estimates`."""
    notes = {**reasons, **{note: rows & ~unusable for note, rows in estimates.notes.items()}}
    main = (estimates.effect, estimates.variance, estimates.low, estimates.high)
    doubtful = np.logical_or.reduce([unusable, *(~np.isfinite(values) for values in main)])
    if (rows := np.flatnonzero(doubtful)).size:
        explained = np.zeros(rows.size, dtype=bool)
        for marked in notes.values():
            explained |= marked[rows]
        overflow = np.isinf([values[rows] for values in main]).any(axis=0) & ~unusable[rows]
        notes["the result is not a finite number"] = extreme = np.zeros_like(unusable)
        extreme[rows] = overflow | ~explained
        void = unusable[rows] | ~np.isfinite(estimates.effect[rows])
        for values in (*main, *estimates.extra.values()):
            values[rows[void | np.isinf(values[rows])]] = np.nan
    size = len(unusable)
    return {
        "effect": estimates.effect,
        "variance": estimates.variance,
        "se": np.sqrt(estimates.variance),
        "ci_low": estimates.low,
        "ci_high": estimates.high,
        **{name: _typed(name, values) for name, values in estimates.extra.items()},
        "measure": text_column([measure], np.zeros(size, dtype=np.intp)),
        "note": note_column(notes, size),
        DETAILS: details_column(options or {}, estimates.facts, size),
    }


def _typed(name: str, values: Floats) -> Any:
    if name in _FLAGS:
        return pd.arrays.BooleanArray(values == 1, np.isnan(values))
    if name == "direction":
        return pd.arrays.IntegerArray(np.nan_to_num(values).astype(np.int64), np.isnan(values))
    return values


def attach(
    table: Columns, columns: Mapping[str, Any], prefix: str, used: Collection[int] = ()
) -> pd.DataFrame:
    """Return the table with these columns. They replace an earlier result, and nothing else.

    A column of the user's that is in the way is renamed, with a warning unless it was `used`.
    """
    frame = table.frame
    new = {prefix + name: values for name, values in columns.items()}
    earlier = table.output.positions(prefix)
    kept = [position for position in range(len(table.names)) if position not in earlier]
    labels, taken = [], {*table.names, *new}
    for position in kept:
        label, name = table.labels[position], table.names[position]
        if name in new:
            free = name + KEPT_SUFFIX
            while free in taken:
                free += KEPT_SUFFIX
            taken.add(free)
            if position not in used:
                warn(f"The table has its own column {name!r}, which is kept as {free!r}.")
            label = _label(frame, free)
        labels.append(label)
    added = pd.DataFrame(new, index=frame.index, copy=False)
    result = pd.concat([frame.iloc[:, kept] if earlier else frame, added], axis=1)
    labels += [_label(frame, name) for name in new]
    if frame.columns.names != [None] or labels != [*table.labels, *new]:
        result.columns = pd.Index(labels, tupleize_cols=frame.columns.nlevels > 1)
        result.columns.names = frame.columns.names
    result.attrs = frame.attrs
    return result


def _label(frame: pd.DataFrame, name: str) -> Any:
    depth = frame.columns.nlevels
    return name if depth == 1 else (name, *[""] * (depth - 1))
