"""Many meta-analyses from one long table."""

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
from pdes._pooling.independent.subsets import STATISTICS, by_group, pool_subsets
from pdes._problems import counted, warn
from pdes._routes.back.effect_table import refuse_mixtures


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


def _pooled(setup: Setup, table: Columns, codes: Integers, groups: "pd.Index[Any]") -> pd.DataFrame:
    effects, model = setup.effects(table), setup.model
    for note in effects.notes:
        warn(note)
    usable, count = effects.usable, len(groups)
    refuse_mixtures(effects, codes, groups)
    data, kept = effects.data, codes
    if not usable.all():
        data, kept = data.take(np.flatnonzero(usable)), codes[usable]
    pooled = pool_subsets(data, by_group(kept, count), count, model)

    positions = np.arange(len(codes), dtype=codes.dtype)
    positions = positions if usable.all() else positions[usable]
    studies = studies_in(effects, positions, UNKNOWN, setup.roles["label"], setup.roles["prefix"])
    keys = cautions.positions_of(effects.table, as_list(setup.specification.options["keys"]))
    rows = PooledRows(
        effects.table,
        studies.rows,
        kept,
        count,
        "pool_by",
        model,
        studies.identity,
        True,
        keys,
        studies,
    )
    notes = _on_gaps(pooled, np.bincount(codes[~usable], minlength=count))
    notes |= cautions.in_brief(Fits.of_subsets(rows, data, pooled)) | cautions.in_brief(rows)
    unpredicted = (pooled["k"] > 1) & (not model.random)
    notes["a common-effect model has no prediction interval"] = unpredicted
    columns = {name: pooled[name] for name in STATISTICS} | {"note": note_column(notes, count)}
    return pd.DataFrame(columns, index=groups, copy=False)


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
