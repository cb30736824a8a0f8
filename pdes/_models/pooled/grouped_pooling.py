"""Many meta-analyses from one long table."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Integers
from pdes._columns.inputs import revman_settings
from pdes._columns.inputs.revman_settings import ANALYSIS
from pdes._columns.outputs.output import note_column
from pdes._columns.rows.groups import group_rows, members_of
from pdes._columns.table import Columns
from pdes._measures.catalog import MEASURES
from pdes._models.inputs.studies import default_method
from pdes._options.values import ColumnMap, Errors, Method
from pdes._pooling.bias.rarity import rare_events
from pdes._pooling.bias.weight_bias import UNWEIGHTED, biased
from pdes._pooling.estimates.inference import Model, narrower_than_z
from pdes._pooling.independent.subsets import STATISTICS, by_group, pool_subsets
from pdes._problems import InputError, counted, warn
from pdes._routes.back.effect_table import EffectTable
from pdes._routes.back.on_counts import read_for


def pool_by(
    frame: pd.DataFrame,
    keys: Hashable | Sequence[Hashable],
    method: Method | None,
    model: Model,
    given: ColumnMap,
    errors: Errors,
    prefix: str,
) -> pd.DataFrame:
    """Return one row of statistics a group. With no `method`, each takes its rows' own."""
    table = Columns(frame)
    if method is not None or not len(frame) or revman_settings.METHOD not in table.names:
        return _pool_by(frame, keys, model, given, errors, prefix)
    codes, groups = group_rows(table, keys, "keys")
    parts = []
    for rows in members_of(codes):
        part = frame.iloc[rows]
        own = Model(default_method(part, prefix, model.test == "z"), model.test, model.level)
        parts.append(_pool_by(part, keys, own, given, errors, prefix))
    return pd.concat(parts).set_axis(groups)


def _pool_by(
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
    found = read_for(model.method, table, given, errors, prefix)
    found.reasons.update(revman_settings.outside_the_total(table))
    for note in found.notes:
        warn(note)
    usable, count = found.usable, len(groups)
    refuse_mixtures(found, codes, groups)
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
        "the Knapp–Hartung interval is narrower than the z interval: use test='knha_bounded'": (
            narrower_than_z(pooled["scale"], pooled["dof"], model.level)
        ),
        "events are rare or nearly certain, which biases inverse-variance weights": (
            np.zeros(count, dtype=bool)
            if data.counts is None or model.method in UNWEIGHTED
            else rare_events(data, kept, count)
        ),
        "inverse-variance weights bias this estimate: use method='one_stage'": (
            biased(data, kept, pooled["estimate"], pooled["tau2"])
            & (model.method not in UNWEIGHTED)
        ),
        "a common-effect model has no prediction interval": several & (not model.random),
    }
    columns = {name: pooled[name] for name in STATISTICS} | {"note": note_column(notes, count)}
    return pd.DataFrame(columns, index=groups, copy=False)


def refuse_mixtures(found: EffectTable, codes: Integers, groups: "pd.Index[Any]") -> None:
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
