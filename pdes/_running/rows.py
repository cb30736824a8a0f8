"""The rows of each analysis: selected, paired into studies, and split."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from pdes._advice import option
from pdes._columns.roles import only_roles
from pdes._columns.rows.groups import group_rows, members_of
from pdes._columns.rows.matching import value_typed_as
from pdes._columns.table import Columns
from pdes._files.tools import covidence, revman
from pdes._formatting import name_text
from pdes._listener import Listener
from pdes._options.values import as_list
from pdes._preparation.arms import ARMS, pair_arms
from pdes._preparation.completion import fill_gaps, with_derived
from pdes._preparation.selection import select
from pdes._problems import InputError, OptionError, refusal
from pdes._specification import Specification


def prepared(
    frame: pd.DataFrame, specification: Specification, listener: Listener
) -> tuple[pd.DataFrame, Specification]:
    """Return the rows asked for, one a study, and the specification as it applies to them."""
    rows, roles = specification.rows, specification.all_roles
    if where := as_list(rows.get("where")):
        frame, note = select(frame, where)
        listener.remark(note)
    revman.refuse_results(map(str, frame.columns))
    options = (*rows.values(), *specification.model.values())
    named = [name for value in options if isinstance(value, str | list) for name in as_list(value)]
    frame, note = covidence.agreed_rows(frame, named)
    if note:
        listener.tell(note)
    if (rows.get("arm") is None) != (rows.get("control") is None):
        raise OptionError(f"{option('arm')} and {option('control')} go together.")
    if rows.get("arm") is None:
        return frame, specification
    # The named columns were those of an arm, and a study's have the roles' own names.
    return _paired(frame, specification), replace(specification, roles={**roles, "columns": None})


def _paired(frame: pd.DataFrame, specification: Specification) -> pd.DataFrame:
    rows, roles = specification.rows, specification.all_roles
    table = Columns.of(frame, roles)
    study = table.studies.names(roles["label"]).name
    if study not in table.labels:
        raise InputError(f"Name the column of studies with {option('label')}.")
    completion = fill_gaps(table, [""], roles["columns"])
    if completion.problems and roles["errors"] == "raise":
        raise refusal(completion.problems)
    completed = table.over(with_derived(completion.table, completion.reasons | completion.notes))
    arms = table.named(rows["arm"], option("arm"))
    control = [value_typed_as(name, arms) for name in as_list(rows["control"])]
    keys, columns = [study, *as_list(rows.get("by"))], only_roles(completion.named, ARMS.roles)
    return pair_arms(completed, keys, rows["arm"], control, columns, roles["errors"])


def split(frame: pd.DataFrame, keys: list[Hashable]) -> Iterator[tuple[str, int, pd.DataFrame]]:
    """Yield each group's name, its place among the sorted groups and its rows, in table order."""
    if not keys:
        yield "", 0, frame
        return
    codes, groups = group_rows(Columns(frame), keys, option("by"))
    members = members_of(codes)
    for code in pd.unique(codes):
        yield group_name(groups[code]), int(code), frame.iloc[members[code]]


def group_name(key: Any) -> str:
    """Return a group's values as its title."""
    parts = key if isinstance(key, tuple) else (key,)
    return name_text(tuple("(blank)" if pd.isna(part) else part for part in parts))
