"""Many meta-analyses from one long table."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Integers
from pdes._options import Errors
from pdes._pooling.inference import Model
from pdes._pooling.subsets import STATISTICS, by_group, pool_subsets
from pdes._tables.columns import ANALYSIS, ColumnMap, Columns, as_list
from pdes._tables.effect_table import EffectTable, read_effects
from pdes._tables.lookalikes import lookalike_notes
from pdes._tables.measures import MEASURES
from pdes._tables.output import note_column
from pdes._tables.problems import InputError, counted, warn


def group_rows(table: Columns, keys: object, argument: str) -> tuple[Integers, "pd.Index[Any]"]:
    """Return each row's group, and the groups in order. A missing key is a group like any other."""
    names = as_list(keys)
    if not names:
        raise ValueError(f"{argument} must name at least one column.")
    columns = [table.named(name, argument) for name in names]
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


def _ranks(values: Any) -> Integers:
    """Number the distinct values in order, in less memory than a groupby takes."""
    # pandas heeds the size hint for an array, and not for a Series.
    values = np.asarray(values) if isinstance(values.dtype, np.dtype) else values
    codes, distinct = pd.factorize(values, use_na_sentinel=False, size_hint=1024)
    ranks = pd.factorize(distinct, sort=True, use_na_sentinel=False)[0]
    ranked: Integers = ranks.astype(np.int32 if len(codes) < 2**31 else np.int64)[codes]
    return ranked


def pool_by(
    frame: pd.DataFrame,
    keys: Hashable | Sequence[Hashable],
    model: Model,
    given: ColumnMap,
    errors: Errors,
    prefix: str,
) -> pd.DataFrame:
    """Return one row of statistics a group."""
    table = Columns(frame)
    codes, groups = group_rows(table, keys, "keys")
    found = read_effects(
        table, given, errors, prefix, counts=model.method == "mh" and len(frame) > 0
    )
    for note in found.notes:
        warn(note)
    usable, count = found.usable, len(groups)
    _refuse_mixtures(found, codes, groups)
    data, kept = found.data, codes
    if not usable.all():
        data, kept = data.take(np.flatnonzero(usable)), codes[usable]
    pooled = pool_subsets(data, by_group(kept, count), count, model)

    k, left_out = pooled["k"], np.bincount(codes[~usable], minlength=count)
    several, answered = k > 1, ~np.isnan(pooled["estimate"])
    notes = {
        f"{counted(int(number), 'row')} left out as missing or invalid": left_out == number
        for number in np.unique(left_out[left_out > 0])
    } | {
        "no usable rows": k == 0,
        "one study, so no heterogeneity figures": k == 1,
        "one study, so the z test was used": (k == 1) & (model.test != "z"),
        "no estimate exists for these rows": (k > 0) & ~answered,
        "too few studies with an effect of their own for Q": several
        & answered
        & np.isnan(pooled["q"]),
        "the effects are identical, so the Knapp–Hartung SE is zero": pooled["se"] == 0,
        "a common-effect model has no prediction interval": several & (not model.random),
    }
    columns = {name: pooled[name] for name in STATISTICS} | {"note": note_column(notes, count)}
    return pd.DataFrame(columns, index=groups, copy=False)


def _refuse_mixtures(found: EffectTable, codes: Integers, groups: "pd.Index[Any]") -> None:
    """Refuse a group whose rows are on different scales or from different RevMan analyses."""
    kinds = []
    scales = [MEASURES[name].scale for name in found.measures]
    if len(set(scales)) > 1:
        kinds.append(np.array([*map(scales.index, scales), -1])[found.measure_codes])
    if (analysis := found.table.get(ANALYSIS)) is not None:
        kinds.append(pd.factorize(analysis)[0])
    for kind in kinds:
        rows = np.flatnonzero(found.usable & (kind >= 0))
        one_of_them = np.zeros(len(groups), dtype=int)
        one_of_them[codes[rows]] = kind[rows]
        if (mixed := codes[rows][one_of_them[codes[rows]] != kind[rows]]).size:
            try:
                found.scale_of(rows[codes[rows] == mixed[0]])
            except InputError as error:
                raise InputError(f"Group {groups[mixed[0]]}: {error}") from None
