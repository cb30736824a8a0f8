"""What a result read and chose by itself, as the keys that declare it."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from pdes._columns.table import Columns
from pdes._measures import forms
from pdes._measures.catalog import GIVEN, MEASURES, METHODS
from pdes._results.base.result import Result, studies_of
from pdes._review.plans.schema import PLAN_ROLES


def roles_read(results: Iterable[Result], frame: pd.DataFrame) -> dict[str, str]:
    """Return the column of each role that some results read in a sheet."""
    roles: dict[str, str] = {}
    for result in results:
        pairs = [(role, header) for header, role in result.columns_read.items()]
        if (studies := studies_of(result)) is not None:
            if studies.identity is not None:
                pairs.insert(0, ("study", str(studies.identity.column)))
            # Two groups may share one column, which `columns_read` lists once.
            pairs += [pair for named in studies.details.values("columns") for pair in named.items()]
        for role, header in pairs:
            roles.setdefault(role, header)
    for suffix in (suffix for suffix in forms.SUFFIXES if f"interval{suffix}" in roles):
        roles = {
            r: name for r, name in roles.items() if r not in (f"lower{suffix}", f"upper{suffix}")
        }
    return {role: name for role, name in roles.items() if role in PLAN_ROLES and name in frame}


def roles_of_design(frame: pd.DataFrame) -> dict[str, str]:
    """Return the columns that say how each trial was designed, which give no number themselves."""
    table = Columns(frame)
    found = {role: table.roles.only(role) for role in ("design", *forms.CLUSTERS.roles)}
    return {role: table.names[at] for role, at in found.items() if at is not None}


def measure_stated(results: Iterable[Result]) -> dict[str, Any]:
    """Return the options of `effects` that name the results' one measure; none if they differ."""
    results = list(results)
    names = {name for result in results for name in result.measure.split(", ")}
    if len(names) != 1 or (name := names.pop()) not in MEASURES:
        return {}
    measure = MEASURES[name]
    if measure.is_ready_made and measure.method != GIVEN:
        roles = {role for result in results for role in result.columns_read.values()}
        if "estimate" not in roles:
            return {}
        return {"measure": measure.method, "log": measure.scale.transform == "log"}
    # A word says something to a reader, where a flag at its default does not.
    chosen = {
        n: value
        for n, value in measure.chosen_by.items()
        if isinstance(value, str) or measure is not METHODS[measure.method]
    }
    return {"measure": measure.method, **chosen}
