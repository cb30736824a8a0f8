"""The rows that share a control group, and how much of their error comes from it.

Two rows with one control have the covariance Σ aᵢaⱼ, over their loadings a.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Integers, Mask
from pdes._cells import to_floats
from pdes._columns.inputs.recognition import with_totals
from pdes._columns.output_names import INFLATION
from pdes._columns.outputs.details import Details, as_computed
from pdes._columns.outputs.record import recall
from pdes._columns.roles import checked_map, only_roles
from pdes._measures import forms
from pdes._measures.catalog import MEASURES
from pdes._options.values import ColumnMap
from pdes._problems import InputError
from pdes._routes.back.effect_table import EffectTable

_STATISTICS = ("n", "mean", "sd", "events", "nonevents", "time")
_OVER_TIME = [f"{s}_{t}" for s in ("mean", "sd") for t in ("pre", "post", "change")]
_ROLES = [f"{name}{side}" for name in (*_STATISTICS, *_OVER_TIME) for side in "12"]


def _statistics(effects: EffectTable, prefix: str, given: ColumnMap) -> dict[str, Floats]:
    """Return the groups' statistics, from the columns that each row's effect came from."""
    used = (recall(effects.table.frame, f"{prefix}effect") or {}).get("columns", {})
    for cell in effects.details.distinct:
        used = cell | used
    recorded = {role: used[role] for role in _ROLES if used.get(role) in effects.table.names}
    asked = checked_map(only_roles(given, _ROLES), _ROLES)
    statistics: dict[str, Floats] = {}
    for rows, table in as_computed(effects.table, effects.details):
        named = recorded | asked if table is effects.table else asked
        positions = table.roles.find(_ROLES, named)
        values = {role: to_floats(table.at(at))[0] for role, at in positions.items()}
        if set(forms.FOUR_CELLS.roles) <= set(values):
            values = _with_totals_as_read(values, effects.details, named)
        for role, column in values.items():
            statistics[role] = np.where(rows, column, statistics.get(role, np.nan))
    return statistics


def _with_totals_as_read(
    values: dict[str, Floats], details: Details, named: Collection[str]
) -> dict[str, Floats]:
    """Take each row's sizes from its non-events, unless its effect came from the sizes."""
    totals = with_totals(values)
    if not {"n1", "n2"} <= set(values):
        return totals
    from_nonevents = [
        cell.get("from_nonevents", "n1" not in cell.get("declared", named))
        for cell in details.distinct
    ]
    rows = np.array(from_nonevents)[details.codes] & np.isfinite(totals["n1"] + totals["n2"])
    rows |= np.isnan(values["n1"] + values["n2"])
    return totals | {role: np.where(rows, totals[role], values[role]) for role in ("n1", "n2")}


def control_loadings(
    effects: EffectTable, prefix: str, given: ColumnMap
) -> tuple[Integers, Floats, Mask]:
    """Return a number for each distinct control (−1 if unknown), and two loadings a row.

    The mask marks the rows that lack the statistics for their measure's formula.
    """
    table, size = effects.table, len(effects.data.effect)
    values = _statistics(effects, prefix, given)
    if "events2" not in values:
        values = {role: column for role, column in values.items() if not role.startswith("time")}
    if not ({"n1", "n2"} <= set(values) or "time2" in values):
        raise InputError(
            "shared_control needs the groups' sizes, as the columns n1 and n2. "
            "Where columns are not guessed, name them too, in pool(shared_control=)."
        )
    control = pd.DataFrame({role: column for role, column in values.items() if role.endswith("2")})
    codes = control.groupby(list(control), dropna=False).ngroup().to_numpy()
    values = dict.fromkeys(_ROLES, np.full(size, np.nan)) | values
    sign = np.where(table.output.reversed_rows(prefix), -1, 1)
    inflation = np.nan_to_num(table.numbers(prefix + INFLATION), nan=1)
    added = np.array([cell.get("continuity", 0.5) for cell in effects.details.distinct])
    values["added"] = added[effects.details.codes] * effects.details.rows("corrected")
    by_size = np.zeros(size, dtype=bool)
    with np.errstate(all="ignore"):
        # Where no formula is known, the control has the share of the variance that its size gives.
        share = effects.data.variance * values["n1"] / (values["n1"] + values["n2"])
        loadings = np.array([np.sqrt(share), np.zeros(size)])
        for code, measure in enumerate(effects.measures):
            if (control_share := MEASURES[measure].control_share) is None:
                continue
            variance, through_sd = control_share(values)
            by_formula = np.array([np.sqrt(variance), through_sd * effects.data.effect * sign])
            rows = (effects.measure_codes == code) & np.isfinite(by_formula).all(axis=0)
            loadings[:, rows] = (by_formula * np.sqrt(inflation))[:, rows]
            by_size |= (effects.measure_codes == code) & ~rows
    return np.where(np.isnan(loadings[0]), -1, codes), np.nan_to_num(loadings * sign), by_size
