"""The two groups' statistics behind each row's effect, from the columns that the row records."""

from collections.abc import Collection

import numpy as np

from pdes._arrays import Floats, Mask
from pdes._cells import to_floats
from pdes._columns.inputs.recognition import with_totals
from pdes._columns.outputs.details import Details, as_computed
from pdes._columns.outputs.record import recall
from pdes._columns.roles import checked_map, only_roles
from pdes._columns.values import as_texts
from pdes._effects.recovery import sd_at
from pdes._measures import forms
from pdes._options.values import ColumnMap
from pdes._problems import InputError
from pdes._routes.back.effect_table import EffectTable
from pdes._routes.routes import FINAL_VALUES

_TIMES = ("pre", "post", "change")
MEANS = ("mean", *(f"mean_{time}" for time in _TIMES))
COUNTS = ("events", "time")
SDS = ("sd", *(f"sd_{time}" for time in _TIMES))
_FOR_COUNTS = ("nonevents", "percent", "share")
_FOR_SDS = [f"{name}_{time}" for name in ("se", "spread") for time in _TIMES]
_ROLES = [stem + side for stem in ("n", *MEANS, *COUNTS, *SDS, *_FOR_COUNTS) for side in "12"]
# Read only for a row that records them.
_RECORDED_ROLES = ["r", *(stem + side for stem in _FOR_SDS for side in "12")]


def group_statistics(effects: EffectTable, prefix: str, given: ColumnMap) -> dict[str, Floats]:
    """Return every statistic by role, with NaN where a row has none."""
    details, size = effects.details, len(effects.data.effect)
    values = _as_read(effects, prefix, given)
    if "events2" not in values:
        values = {role: column for role, column in values.items() if not role.startswith("time")}
    if not ({"n1", "n2"} <= set(values) or "time2" in values):
        raise InputError(
            "shared_control needs the groups' sizes, as the columns n1 and n2. "
            "Where columns are not guessed, name them too, in pool(shared_control=)."
        )
    values = dict.fromkeys([*_ROLES, "spread_type"], np.full(size, np.nan)) | values
    values |= {role: _recorded(effects, role) for role in _RECORDED_ROLES}
    values["r"] = np.where(details.rows("assumed_r"), _fact(details, "assumed_r"), values["r"])
    values["added"] = np.nan_to_num(_fact(details, "continuity"), nan=0.5)
    values["added"] *= details.rows("corrected")
    final = details.rows("route", FINAL_VALUES)
    for side in "12":
        values |= {f"sd_{time}{side}": sd_at(values, time, side) for time in _TIMES}
        for stem in ("mean", "sd"):
            values[stem + side] = np.where(final, values[f"{stem}_post{side}"], values[stem + side])
    return values


def with_groups_swapped(values: dict[str, Floats], rows: Mask) -> dict[str, Floats]:
    """Return the statistics with groups 1 and 2 changing places in some rows."""
    swapped = dict(values)
    for role, column in values.items():
        if role[-1] in "12":
            other = values[role[:-1] + ("2" if role[-1] == "1" else "1")]
            swapped[role] = np.where(rows, other, column)
    return swapped


def has_pooled_sd(effects: EffectTable) -> Mask:
    """Mark the rows whose SDs came from their own test, and so are of neither group alone."""
    details = effects.details
    by_test = [
        "recovered" in cell and bool({"t", "p"} & set(cell.get("columns", ())))
        for cell in details.distinct
    ]
    rows: Mask = np.array(by_test)[details.codes]
    if (derived := effects.table.get("derived")) is not None:
        # `complete()` computes no effect, and this column is its only record.
        rows |= np.char.find(as_texts(derived).astype(str), "(pooled SD)") >= 0
    return rows


def _fact(details: Details, name: str) -> Floats:
    values = np.array([cell.get(name) for cell in details.distinct], dtype=float)
    return values[details.codes]


def _recorded(effects: EffectTable, role: str) -> Floats:
    table, details = effects.table, effects.details
    names = [cell.get("columns", {}).get(role) for cell in details.distinct]
    values = np.full(len(table.frame), np.nan)
    for name in set(names) & set(table.names):
        rows = np.array([other == name for other in names])[details.codes]
        values[rows] = table.numbers(name)[rows]
    return values


def _as_read(effects: EffectTable, prefix: str, given: ColumnMap) -> dict[str, Floats]:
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
        for role, column in _with_events(values).items():
            statistics[role] = np.where(rows, column, statistics.get(role, np.nan))
    return statistics


def _with_events(values: dict[str, Floats]) -> dict[str, Floats]:
    """Take a group's events from its percentage or its share, where it has no count of them."""
    for side in "12":
        for part in ("percent", "share"):
            if {part + side, f"n{side}"} <= set(values) and f"events{side}" not in values:
                values |= with_totals({role: values[role] for role in (part + side, f"n{side}")})
    return values


def _with_totals_as_read(
    values: dict[str, Floats], details: Details, named: Collection[str]
) -> dict[str, Floats]:
    """Take each row's sizes from its non-events, unless its effect came from the sizes."""
    totals = values | with_totals({role: values[role] for role in forms.FOUR_CELLS.roles})
    if not {"n1", "n2"} <= set(values):
        return totals
    from_nonevents = [
        cell.get("from_nonevents", "n1" not in cell.get("declared", named))
        for cell in details.distinct
    ]
    rows = np.array(from_nonevents)[details.codes] & np.isfinite(totals["n1"] + totals["n2"])
    rows |= np.isnan(values["n1"] + values["n2"])
    return totals | {role: np.where(rows, totals[role], values[role]) for role in ("n1", "n2")}
