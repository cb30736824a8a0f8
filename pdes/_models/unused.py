"""Columns that bear on a network or on a test's accuracy, and that those models do not use."""

from collections.abc import Collection

from pdes._advice import flag, option
from pdes._arrays import Integers
from pdes._columns.headers.labels import names_outcomes
from pdes._columns.headers.text import header_text
from pdes._columns.roles import only_roles
from pdes._columns.table import Columns
from pdes._columns.values import blank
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


def filled_columns(table: Columns, roles: Collection[str], rows: Integers) -> list[str]:
    """Return the headers that have one of these roles, and a value in these rows."""
    positions = [at for found in table.roles.candidates(roles).values() for at in found]
    return [table.names[at] for at in positions if not blank(table.at(at).iloc[rows]).all()]
