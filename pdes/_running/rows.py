"""The rows of each analysis: selected, paired into studies, and split."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any, cast

import pandas as pd

from pdes._advice import option
from pdes._columns.outputs.record import recall, remember
from pdes._columns.roles import LABEL_ROLES, checked_map, only_roles
from pdes._columns.rows.groups import group_rows, members_of
from pdes._columns.rows.matching import value_typed_as
from pdes._columns.table import Columns
from pdes._files.tools import covidence, revman
from pdes._formatting import name_text
from pdes._listener import Listener
from pdes._measures import forms
from pdes._options.values import as_list
from pdes._preparation.arms import ARMS, pair_arms
from pdes._preparation.completion import fill_gaps, summary_positions, with_derived
from pdes._preparation.selection import select
from pdes._problems import InputError, OptionError, listing, refusal
from pdes._routes.naming import Named, closed_by, with_second_names
from pdes._routes.questions import refuse_unsaid_spreads
from pdes._specification import Specification

_OF_AN_ARM = (*ARMS.roles, *forms.ONE_SUMMARY.roles)
_OF_A_STUDY = ("design", "r", *forms.CLUSTERS.roles)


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
    paired, columns = _paired(frame, specification)
    return paired, replace(specification, roles={**roles, "columns": columns or None})


def _paired(frame: pd.DataFrame, specification: Specification) -> tuple[pd.DataFrame, Named]:
    """Return one row a study, and the columns to name in it."""
    rows, roles = specification.rows, specification.all_roles
    table = Columns.of(frame, roles)
    # A label may be shared by two studies, whose arms are not to be combined.
    study = table.studies.names(
        only_roles(roles["columns"], ["study"]).get("study", roles["label"])
    ).name
    if study not in table.labels:
        raise InputError(f"Name the column of studies with {option('label')}.")
    named = checked_map(roles["columns"], [*_OF_AN_ARM, *_OF_A_STUDY, *LABEL_ROLES])
    named = {role: name for role, name in named.items() if role not in LABEL_ROLES}
    named = with_second_names(table, named, None)
    table = closed_by(table, named, None, [ARMS, forms.ONE_MEAN])
    refuse_unsaid_spreads(table, named, "")
    completion = fill_gaps(table, [""], named)
    if completion.problems and roles["errors"] == "raise":
        raise refusal(completion.problems)
    if unread := set(named) - {*ARMS.roles, *_OF_A_STUDY, *summary_positions(table, [""], named)}:
        raise InputError(
            f"{option('columns')} names {listing(sorted(unread))}, which cannot be used with these "
            "arms: that takes each arm's n, its mean or median, and a spread."
        )
    completed = table.over(with_derived(completion.table, completion.reasons | completion.notes))
    if "spread_type" in named and any(completion.notes):
        # It has been used, and says nothing of the SDs that came of it.
        completed = completed.over(completed.frame.drop(columns=[named["spread_type"]]))
    arms = table.named(rows["arm"], option("arm"))
    control = [value_typed_as(name, arms) for name in as_list(rows["control"])]
    keys = [study, *as_list(rows.get("by")), *as_list(rows.get("within"))]
    columns = only_roles(completion.named, [*ARMS.roles, *forms.CLUSTERS.roles])
    paired = pair_arms(completed, keys, rows["arm"], control, columns, roles["errors"])
    read = recall(paired, "arms")
    sources = [dict(cast(Any, pairs)) for fact, pairs in completion.facts if fact == "columns"]
    read = {role: name for columns in (read, *sources) for role, name in columns.items()}
    remember(paired, "arms", {role: name for role, name in read.items() if name in table.names})
    of_a_study = only_roles(named, _OF_A_STUDY)
    for name in (name for name in of_a_study.values() if not Columns(paired).positions(name)):
        raise InputError(f"Column {name!r} differs between the arms of a study, and must not.")
    sides = [role + side for role in ARMS.roles for side in "12"] if table.is_fully_named else []
    return paired, {role: role for role in sides if role in paired} | of_a_study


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
