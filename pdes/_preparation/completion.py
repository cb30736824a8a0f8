"""Filling in the means and SDs that studies did not report."""

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Mask
from pdes._columns import forms
from pdes._columns.cells import is_bound
from pdes._columns.output import note_column
from pdes._columns.problems import InputError, listing
from pdes._columns.table import ColumnMap, Columns, as_texts, checked_map, only_roles
from pdes._columns.validation import Inputs, read_inputs
from pdes._effects import recovery
from pdes._options import Errors, check_level


def read_summaries(table: Columns, given: ColumnMap, errors: Errors) -> tuple[Inputs, list[str]]:
    """Read the groups' summaries, and return them with the suffixes of the groups present.

    Beside two groups, a plain `se` or `lower` describes their difference, so it is not read.
    """
    named = checked_map(given, forms.SUMMARIES.roles)
    sizes = table.available(["n1", "n2", "n"], named)
    suffixes = [side for side in "12" if f"n{side}" in sizes] or ([""] if sizes else [])
    roles = [role + suffix for suffix in suffixes for role in forms.ARM]
    roles += ["t", "p"] if len(suffixes) == 2 else []
    form = forms.restricted(forms.SUMMARIES, tuple(roles))
    return read_inputs(table, form, only_roles(named, roles), errors), suffixes


def complete(frame: pd.DataFrame, level: float, given: ColumnMap, errors: Errors) -> pd.DataFrame:
    """Return the table with its gaps filled, and with `derived`."""
    check_level(level)
    table = Columns(frame)
    inputs, suffixes = read_summaries(table, given, errors)
    if not suffixes:
        raise InputError(
            f"No column was found for n, n1 or n2. The columns are {listing(table.labels)}. "
            "Name yours with columns={'n1': ..., 'n2': ...}."
        )
    arms = {s: {role: inputs.values[role + s] for role in forms.ARM} for s in suffixes}
    values = {role + s: arms[s][role].copy() for s in suffixes for role in ("mean", "sd")}
    notes: dict[str, Mask] = dict(inputs.reasons)

    def fill(role: str, routes: dict[str, Floats]) -> None:
        for route, found in routes.items():
            rows = np.isnan(values[role]) & np.isfinite(found)
            values[role][rows] = found[rows]
            notes[f"{role} from {route}"] = rows

    with np.errstate(all="ignore"):
        for suffix, arm in arms.items():
            fill(f"mean{suffix}", recovery.mean_routes(arm))
            fill(f"sd{suffix}", recovery.exact_sd_routes(arm, level))
        if len(suffixes) == 2:
            # The test is of the reported means, and gives one SD for both groups or for neither.
            difference = arms["1"]["mean"] - arms["2"]["mean"]
            difference = np.where(
                np.isnan(values["sd1"]) & np.isnan(values["sd2"]), difference, np.nan
            )
            test = (inputs.values[role] for role in ("n1", "n2", "t", "p"))
            routes = recovery.pooled_sd_routes(difference, *test)
            fill("sd1", routes)
            fill("sd2", routes)
        for suffix, arm in arms.items():
            fill(f"sd{suffix}", recovery.quantile_sd_routes(arm))
    if "p" in inputs.positions:
        bounds = table.at(inputs.positions["p"]).astype(object).map(is_bound).to_numpy(dtype=bool)
        needed = np.isnan(values["sd1"] + values["sd2"])
        notes["no SD from p, which is a bound and not a p-value"] = bounds & needed
    return _filled(table, inputs, values, notes)


def _filled(
    table: Columns, inputs: Inputs, values: dict[str, Floats], notes: dict[str, Mask]
) -> pd.DataFrame:
    result = table.frame.copy()
    for role, found in values.items():
        if role not in inputs.positions:
            # An empty column with nothing to fill it from would hide that one is missing.
            if _sources(role) & set(inputs.positions):
                result[role] = found
        elif (rows := np.isnan(inputs.values[role]) & ~np.isnan(found)).any():
            column = table.at(inputs.positions[role])
            numeric = column.dtype.kind in "iuf"
            own = column.to_numpy(float, na_value=np.nan) if numeric else column.to_numpy(object)
            result.isetitem(inputs.positions[role], np.where(rows, found, own))
    derived = note_column(notes, len(result))
    if (earlier := table.get("derived")) is not None:
        joined = [_joined(*pair) for pair in zip(as_texts(earlier), derived, strict=True)]
        derived = pd.Series([*joined, ""]).array[:-1]
    result["derived"] = derived
    return result


def _sources(role: str) -> set[str]:
    """Return the roles from any of which a mean or an SD might be derived."""
    statistic = role.rstrip("12")
    suffix = role.removeprefix(statistic)
    if statistic == "mean":
        return {"median" + suffix, "lower" + suffix}
    return {stem + suffix for stem in ("se", "lower", "q1", "min")} | {"t", "p"}


def _joined(before: str, now: str) -> str:
    return before if now in before else f"{before}; {now}".removeprefix("; ")
