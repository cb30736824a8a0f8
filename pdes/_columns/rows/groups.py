"""Splitting a table's rows by the values of some columns."""

from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Integers
from pdes._columns.rows.lookalikes import lookalike_notes, of_one_type
from pdes._columns.table import Columns
from pdes._columns.values import as_keys
from pdes._options.values import as_list
from pdes._problems import warn


def group_rows(table: Columns, keys: object, argument: str) -> tuple[Integers, "pd.Index[Any]"]:
    """Return each row's group, and the groups in order. A missing key is a group like any other."""
    names = as_list(keys)
    if not names:
        raise ValueError(f"{argument} must name at least one column.")
    columns = [as_keys(of_one_type(table.named(name, argument))) for name in names]
    codes = _ranks(columns[0])
    for column in columns[1:]:
        inner = _ranks(column)
        codes = _ranks(codes.astype(np.int64) * (int(inner.max(initial=0)) + 1) + inner)
    member = np.empty(codes.max(initial=-1) + 1, dtype=np.intp)
    member[codes] = np.arange(len(codes), dtype=codes.dtype)
    levels = [pd.Index(column.iloc[member], tupleize_cols=False) for column in columns]
    for name, level in zip(names, levels, strict=True):
        for note in lookalike_notes(name, level.unique() if level.dtype.kind in "OU" else ()):
            warn(note)
    return codes, levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)


def members_of(codes: Integers) -> list[Integers]:
    """Return the positions of each group's rows, in the table's order."""
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def _ranks(values: Any) -> Integers:
    """Number the distinct values in order, in less memory than a groupby takes."""
    # pandas heeds the size hint for an array, and not for a Series.
    values = np.asarray(values) if isinstance(values.dtype, np.dtype) else values
    codes, distinct = pd.factorize(values, use_na_sentinel=False, size_hint=1024)
    ranks = pd.factorize(distinct, sort=True, use_na_sentinel=False)[0]
    ranked: Integers = ranks.astype(np.int32 if len(codes) < 2**31 else np.int64)[codes]
    return ranked
