"""Signs that effects which we did not compute are not on one scale, or not on one to pool on."""

from collections.abc import Iterator

import numpy as np

from pdes._advice import either, flag
from pdes._arrays import Floats, Integers
from pdes._cells import to_floats
from pdes._columns.inputs.stated_measures import column_of_measures
from pdes._columns.outputs.details import Details
from pdes._columns.table import Columns
from pdes._effects.reported import centred_as_a_ratio
from pdes._measures.catalog import MEASURES
from pdes._problems import listing
from pdes._routes.stored import said_to_be_ratios


def scale_notes(
    table: Columns, at: int, effect: Floats, measures: list[str], details: Details, rows: Integers
) -> Iterator[str]:
    """Yield the notes for some rows. `at` is the column of effects."""
    if not all(MEASURES[name].is_ready_made for name in measures):
        return
    if (stated := column_of_measures(table)) is not None and len(
        named := stated.named_in(rows)
    ) > 1:
        name = table.names[stated.position]
        yield (
            f"Column {name!r} names different measures ({listing(named, 6)}), which are pooled as "
            f"one. Pool each by itself, with pool_by({name!r}) ({flag('by', name)})."
        )
    if any(MEASURES[name].scale.transform == "log" for name in measures):
        return
    if not measures and said_to_be_ratios(table, at)[0][rows].any():
        yield (
            f"The table says that {table.names[at]!r} holds ratios, pooled here as they stand. "
            "Unless they are logs already, call effects() first."
        )
    elif _look_like_ratios(table, effect, details, rows):
        yield (
            "The estimates look like ratios, but are pooled as they stand and tested against 0. "
            f"If they are ratios, pass measure='reported' with {either('log', True)}."
        )


def _look_like_ratios(table: Columns, effect: Floats, details: Details, rows: Integers) -> bool:
    found = table.roles.candidates(["estimate", "lower", "upper"])
    marked = details.rows("ratio_like")[rows]
    if {"lower", "upper"} <= set(found):
        low, high = (to_floats(table.at(found[end][0]))[0][rows] for end in ("lower", "upper"))
        with np.errstate(all="ignore"):
            marked = marked | centred_as_a_ratio(effect[rows], low, high)
    return bool(len(rows)) and 2 * int(marked.sum()) >= len(rows)
