"""Many meta-analyses from one long table."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Integers, Mask
from pdes._columns.inputs import revman_settings
from pdes._columns.outputs.output import note_column
from pdes._columns.rows.groups import group_rows, members_of
from pdes._columns.table import Columns
from pdes._measures.scales import UNKNOWN
from pdes._models.cautioning import cautions
from pdes._models.cautioning.subjects import Fits, PooledRows
from pdes._models.gate import Setup, admit
from pdes._models.inputs.studies import studies_in
from pdes._options.values import as_list
from pdes._pooling.independent import i2
from pdes._pooling.independent.subsets import STATISTICS, by_group, pool_subsets, tau2_limits
from pdes._problems import counted, warn
from pdes._routes.back.effect_table import EffectTable, refuse_mixtures


def pool_by(setup: Setup) -> pd.DataFrame:
    """Return one row of statistics a group."""
    table = Columns.of(setup.frame, setup.roles)
    codes, groups = group_rows(table, setup.specification.options["keys"], "keys")
    if (batches := _batches(setup, table, codes)) is None:
        return _pooled(setup, table, codes, groups)
    parts, places = [], []
    for rows in members_of(batches):
        present, within = np.unique(codes[rows], return_inverse=True)
        part = admit(table.frame.iloc[rows], setup.specification)
        parts.append(_pooled(part, table.over(part.frame), within, groups[present]))
        places.append(present)
    return pd.concat(parts).iloc[np.argsort(np.concatenate(places))].set_axis(groups)


def _batches(setup: Setup, table: Columns, codes: Integers) -> Integers | None:
    """Number the rows that can be read together; None if all can.

    Each analysis of a RevMan export has its own method, and each measure its own counts.
    """
    follows_revman = setup.specification.options["method"] is None
    if follows_revman and len(codes) and revman_settings.METHOD in table.names:
        return codes
    measure_codes, measures = table.output.measures(setup.roles["prefix"])
    if len(measures) < 2:
        return None
    last_measure = np.full(codes.max() + 1, -1)
    np.maximum.at(last_measure, codes, measure_codes)
    # A group that names no measure goes with the first, as it would if there were no other.
    return np.unique(np.maximum(last_measure, 0), return_inverse=True)[1][codes]


def _fitted(
    setup: Setup, effects: EffectTable, codes: Integers, groups: "pd.Index[Any]"
) -> tuple[dict[str, Floats], PooledRows, Fits]:
    """Return each group's statistics, and what its cautions are tested on."""
    usable, count, model = effects.usable, len(groups), setup.model
    refuse_mixtures(effects, codes, groups)
    data, kept = effects.data, codes
    if not usable.all():
        data, kept = data.take(np.flatnonzero(usable)), codes[usable]
    pooled = pool_subsets(data, by_group(kept, count), count, model, judged=True)
    positions = np.arange(len(codes), dtype=codes.dtype)
    positions = positions if usable.all() else positions[usable]
    studies = studies_in(effects, positions, UNKNOWN, setup.roles["label"], setup.roles["prefix"])
    keys = cautions.positions_of(effects.table, as_list(setup.specification.options["keys"]))
    rows = replace(cautions.rows_of(studies, "pool_by", model, True, kept), count=count, used=keys)
    return pooled, rows, Fits.of_subsets(rows, data, pooled)


def _pooled(setup: Setup, table: Columns, codes: Integers, groups: "pd.Index[Any]") -> pd.DataFrame:
    effects = setup.effects(table)
    for note in effects.notes:
        warn(note)
    pooled, rows, fits = _fitted(setup, effects, codes, groups)
    notes = _on_gaps(pooled, np.bincount(codes[~effects.usable], minlength=len(groups)))
    notes |= cautions.in_brief(fits) | cautions.in_brief(rows)
    if not setup.model.random:
        notes["a common-effect model has no prediction interval"] = pooled["k"] > 1
    columns = {name: pooled[name] for name in STATISTICS}
    columns["note"] = note_column(notes, len(groups))
    return pd.DataFrame(columns, index=groups, copy=False)


def ordinary_groups(setup: Setup, codes: Integers, groups: "pd.Index[Any]") -> dict[int, Any]:
    """Return, all at once, the further figures that a fit of each ordinary group would have.

    A group with no estimate, or with a caution on its rows, is not ordinary.
    """
    table, model = Columns.of(setup.frame, setup.roles), setup.model
    if model.on_counts or _batches(setup, table, codes) is not None:
        return {}
    effects = setup.effects(table)
    pooled, rows, fits = _fitted(setup, effects, codes, groups)
    ordinary = np.isfinite(pooled["estimate"]) & (np.isfinite(pooled["q"]) | (pooled["k"] == 1))
    for applies in cautions.in_brief(rows).values():
        ordinary &= ~applies
    if effects.measures:
        ordinary &= ~rows.any_in_table(effects.measure_codes < 0)
    if effects.notes or not ordinary.any():
        return {}
    limits = np.full((len(groups), 3), np.nan)
    if model.random:
        limits = tau2_limits(fits.data, by_group(rows.reviews, rows.count), rows.count, model.level)
        limits[pooled["k"] == 1] = np.nan
    from_q = i2.from_q(pooled["q"], pooled["k"] - 1, model.level).T
    own = i2.from_tau2(limits[:, :2], limits[:, 2:]) if model.random else from_q[:, 1:]
    weights = np.zeros(len(codes))
    weights[rows.rows] = 1 / (fits.data.variance + np.nan_to_num(pooled["tau2"])[rows.reviews])
    members, notes = members_of(codes), cautions.in_words_by_review(fits)
    excluded = _excluded_by_group(rows, codes[~effects.usable])
    return {
        int(at): {
            "dof": pooled["dof"][at],
            "tau2_ci": limits[at, :2].tolist(),
            "i2_ci": own[at].tolist(),
            "i2_from_q": from_q[at, 0],
            "i2_from_q_ci": from_q[at, 1:].tolist(),
            "weights": (100 * weights[members[at]] / weights[members[at]].sum()).tolist(),
            "notes": notes[at],
            "excluded": excluded[at],
        }
        for at in np.flatnonzero(ordinary)
    }


def _excluded_by_group(rows: PooledRows, codes: Integers) -> list[list[Any]]:
    """Return each group's rows left out, as JSON lists them. `codes` are those rows' groups."""
    assert rows.studies is not None
    left_out = rows.studies.excluded
    excluded: list[list[Any]] = [[] for _ in range(rows.count)]
    for code, label, row in zip(codes, left_out.index, left_out.to_dict("records"), strict=True):
        excluded[code].append(row | {"row": label})
    return excluded


def _on_gaps(pooled: dict[str, Floats], left_out: Integers) -> dict[str, Mask]:
    """Say what a fit of one group would list or refuse: rows left out, and figures that are NaN."""
    k, answered = pooled["k"], ~np.isnan(pooled["estimate"])
    notes = {
        f"{counted(int(number), 'row')} left out as missing or invalid": left_out == number
        for number in np.unique(left_out[left_out > 0])
    }
    no_q = (k > 1) & answered & np.isnan(pooled["q"])
    return notes | {
        "no usable rows": k == 0,
        "no estimate exists for these rows": (k > 0) & ~answered,
        "too few studies with an effect of their own for Q": no_q,
    }
