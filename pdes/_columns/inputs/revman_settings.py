"""The columns in which `read` records what a RevMan export's analyses did."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Mask
from pdes._cells import flag, to_floats
from pdes._columns.table import Columns

# Marks each of an export's analyses, so that they are never pooled together.
ANALYSIS = "revman_analysis"
# RevMan's own choices, as the names of our effect method and of our pooling method.
MEASURE, METHOD = "revman_measure", "revman_method"
# Each row's effect as RevMan printed it, on the scale that it shows.
PRINTED = "revman_effect"
# True for a row that counts in its subgroup and not in the total.
SUBGROUP_ONLY = "revman_subgroup_only"
# For RevMan Web, the pooling methods that give the printed weights, or "unknown".
POSSIBLE = "revman_possible_methods"
# In an analysis with no total, rows with the same entry are those that RevMan pools.
POOLED_WITH = "revman_pooled_with"

_OPTIONS: dict[str, dict[str, Any]] = {
    "hedges": {"variance": "revman"},
    "reported": {"log": False},
    "reported_ratio": {"log": True},
}


@dataclass(frozen=True)
class Setting:
    """An effect method with its options, and the rows that it is set for."""

    measure: str
    options: dict[str, Any]
    rows: Mask


def is_export(table: Columns) -> bool:
    """Whether a table was read from RevMan."""
    return MEASURE in table.names or PRINTED in table.names


def measures_of(table: Columns) -> list[Setting]:
    """Return the measures that the table's analyses use."""
    if (column := table.get(MEASURE)) is None:
        return []
    codes, names = pd.factorize(column)
    events = table.numbers("events1") + table.numbers("events2")
    # RevMan has a risk ratio for a study in which everyone had the event.
    kept = (events == table.numbers("n1") + table.numbers("n2")) & (table.numbers(PRINTED) > 0)
    settings = []
    for at, name in enumerate(names):
        measure, rows = "reported" if name == "reported_ratio" else name, codes == at
        uniform = rows & kept & (name == "risk_ratio")
        if (rows & ~uniform).any():
            settings.append(Setting(measure, _OPTIONS.get(name, {}), rows & ~uniform))
        if uniform.any():
            settings.append(Setting(measure, {"double_zero": "keep"}, uniform))
    return settings


def outside_the_total(table: Columns) -> dict[str, Mask]:
    """Return the reason to leave out the rows that count only in their subgroup."""
    if (column := table.get(SUBGROUP_ONLY)) is None:
        return {}
    return {"RevMan counts this row only in its subgroup": np.equal(to_floats(column, flag)[0], 1)}


def methods_of(table: Columns) -> dict[tuple[str, object], Mask]:
    """Return each row's pooling method, as a fact for it to carry."""
    if (column := table.get(METHOD)) is None:
        return {}
    codes, names = pd.factorize(column)
    return {("method", name): codes == at for at, name in enumerate(names)}
