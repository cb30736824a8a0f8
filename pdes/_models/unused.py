"""Columns that bear on a network or on a test's accuracy, and that those models do not use."""

from collections.abc import Mapping

import numpy as np

from pdes._advice import flag, option
from pdes._arrays import Integers
from pdes._cells import flag as read_flag
from pdes._cells import spread_kind, to_floats
from pdes._columns.headers.labels import names_outcomes
from pdes._columns.headers.qualifiers import qualifier_named
from pdes._columns.headers.text import header_text
from pdes._columns.headers.words import words_of
from pdes._columns.inputs.designs import designs_in
from pdes._columns.roles import only_roles
from pdes._columns.table import Columns
from pdes._columns.values import blank, filled_codes
from pdes._options.values import ColumnMap
from pdes._problems import counted, listing


def on_named_outcomes(table: Columns, given: ColumnMap, rows: Integers) -> list[str]:
    """Note several outcomes in a column that was named for them, whatever its header."""
    notes = []
    for name in only_roles(given, ["outcome"]).values():
        column = table.named(name, option("columns")).iloc[rows]
        values = column[~blank(column)].unique()
        if len(values) > 1 and not names_outcomes(header_text(name)):
            notes.append(
                f"Column {name!r} has {counted(len(values), 'outcome')} ({listing(values, 4)}), "
                f"which are pooled into one number. Select each in turn ({flag('by', name)})."
            )
    return notes


def on_unread_columns(table: Columns, read: Mapping[str, str], rows: Integers) -> list[str]:
    """Note the qualifiers and the other results that a table has beside the columns `read`."""
    notes = []
    for at, name in table.output.input_names.items():
        if name not in read and (words := _in_its_place(table, at, read, rows)):
            notes.append(f"Column {name!r} was not used: {words}.")
    time = table.roles.only("time") if {"events", "n"} <= set(read.values()) else None
    if time is not None and table.evidence.is_numeric(time) and table.names[time] not in read:
        notes.append(
            f"Column {table.names[time]!r} was not used. If it is person-time and rates are to be "
            f"compared, pass {option('measure', 'rate_ratio')}."
        )
    families = table.guesser.families if table.guesses else []
    anchors = {f.roles[role] for f in families if not f.is_background for role in f.anchors}
    if "tp" in read.values():
        anchors |= {at for at, name in enumerate(table.names) if "tp" in words_of(name)}
    others = [table.names[at] for at in sorted(anchors) if table.names[at] not in read]
    if others := [name for name in others if np.isfinite(table.numbers(name)[rows]).any()]:
        notes.append(f"Not used, though they may hold another outcome: {listing(others, 8)}.")
    return notes


def _in_its_place(table: Columns, at: int, read: Mapping[str, str], rows: Integers) -> str:
    """Say what was done without a column, if its cells would have made a difference."""
    if (kind := qualifier_named(table.names[at])) not in (
        "clusters",
        "design",
        "direction",
        "spread",
    ):
        return ""
    column = table.at(at).iloc[rows]
    if kind == "clusters" and "icc" not in read.values():
        values = to_floats(column)[0]
        is_clustered = ((values > 0) & (values != 1)).any()
        return "no variance was adjusted for clusters" if is_clustered else ""
    if kind == "design" and "arm" in read.values() and table.roles.only("design") != at:
        designs = designs_in(column)
        is_dependent = (designs.crossover | designs.paired | designs.cluster).any()
        is_dependent |= (to_floats(column, read_flag)[0] == 1).any()
        return "all participants were taken as independent" if is_dependent else ""
    if kind == "direction" and filled_codes(column).max() > 0:
        return "every row was taken to point the same way"
    if kind == "spread" and "sd" in read.values():
        kinds, unread = to_floats(column, spread_kind)
        differs = np.isfinite(kinds).any() and (unread | (kinds > 0)).any()
        return "every spread was taken as an SD" if differs else ""
    return ""
