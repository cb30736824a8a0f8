"""The column `effect_details`: how each row was computed, as a JSON object.

It is a column so that it survives a merge, a CSV file and Dask. Defaults are left out, so it is
mostly empty.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Integers, Mask
from pdes._columns.output_names import DETAILS
from pdes._columns.outputs.record import plain, recall
from pdes._columns.table import Columns
from pdes._columns.values import as_texts, distinct_cells
from pdes._effects.estimates import Fact

DEFAULTS = {
    "level": 0.95,
    "ci": "exact",
    "variance": "large_sample",
    "as_published": False,
    "dof": "design",
    "continuity": 0.5,
    "double_zero": "drop",
    "reported_level": 0.95,
}


def columns_read(table: Columns, positions: Mapping[str, int]) -> Fact:
    """Return the fact that these columns gave a row's effect. A row may have several such."""
    return "columns", tuple((role, table.names[at]) for role, at in positions.items())


def merged(shared: Mapping[str, object], of_row: Iterable[Fact]) -> dict[str, object]:
    """Return a row's facts, with all its columns as one."""
    facts: dict[str, Any] = {}
    for name, value in (*shared.items(), *of_row):
        pairs: Any = value
        facts[name] = facts.get(name, {}) | dict(pairs) if name == "columns" else value
    return facts


def written(facts: Mapping[str, object]) -> str:
    """Return one cell."""
    changed = {name: value for name, value in facts.items() if DEFAULTS.get(name) != value}
    return json.dumps(plain(changed), ensure_ascii=False, sort_keys=True) if changed else ""


def _parsed(cell: object) -> dict[str, Any]:
    try:
        facts = json.loads(cell) if isinstance(cell, str) and cell.startswith("{") else {}
    except ValueError:
        facts = {}
    return {**DEFAULTS, **facts}


@dataclass(frozen=True)
class Details:
    """The distinct cells of some rows, and each row's place among them."""

    distinct: list[dict[str, Any]]
    codes: Integers
    # False for a table of format 1, or one that has lost the column.
    recorded: bool = True

    @classmethod
    def of(cls, column: "pd.Series[Any] | None", size: int) -> "Details":
        """Read the column. A table without one has no facts, not even the defaults."""
        if column is None:
            return cls([{}], np.zeros(size, dtype=np.int8), recorded=False)
        codes, cells = distinct_cells(column)
        return cls([*map(_parsed, cells), dict(DEFAULTS)], codes % (len(cells) + 1))

    def take(self, rows: Integers) -> "Details":
        """Return those of some rows."""
        present, codes = np.unique(self.codes[rows], return_inverse=True)
        return Details([self.distinct[code] for code in present], codes, self.recorded)

    def values(self, name: str) -> list[Any]:
        """Return the distinct values of a fact, among the rows that have it."""
        values: list[Any] = []
        for cell in self.distinct:
            if name in cell and cell[name] not in values:
                values.append(cell[name])
        return values

    @property
    def declared(self) -> dict[str, str] | None:
        """The column of each role, if the effects were computed with `guess=False`."""
        namings = self.values("declared")
        return {role: name for naming in namings for role, name in naming.items()} or None

    def rows(self, name: str, value: object = ...) -> Mask:
        """Mark the rows that have a fact, or that have it with this value."""
        has = [name in cell and value in (..., cell[name]) for cell in self.distinct]
        marked: Mask = np.array(has, dtype=bool)[self.codes]
        return marked


def details_of(table: Columns, prefix: str) -> Details:
    """Return a table's details. Format 1 kept its options in `attrs`, and the rest in notes."""
    column = table.get(prefix + DETAILS)
    record = recall(table.frame, f"{prefix}effect") or {}
    if column is not None or table.output.measures(prefix)[1] != [record.get("measure")]:
        return Details.of(column, len(table.frame))
    options = {**DEFAULTS, **record, **record["columns"]}
    assumed = {"assumed_r": options.pop("assumed_r", None)}
    notes = table.get(f"{prefix}note")
    codes, texts = pd.factorize(np.full(len(table.frame), "") if notes is None else as_texts(notes))
    cells = [
        options
        | (assumed if "was assumed" in text else {})
        | ({"corrected": True} if "added to each cell" in text else {})
        for text in texts
    ]
    return Details(cells, codes, recorded=False)


def as_computed(table: Columns, details: Details) -> Iterator[tuple[Mask, Columns]]:
    """Yield rows, with the table in which to find the statistics that gave their effects."""
    # Where exact headers could be read, so can sizes that the effects had no use for.
    sizes: dict[str, str] = {role: role for role in ("n1", "n2") if role in table.names}
    namings = [_naming(table, cell, sizes) for cell in details.distinct]
    for number, naming in enumerate(namings):
        rows = np.array([other == naming for other in namings])[details.codes]
        if naming not in namings[:number] and rows.any():
            yield rows, table if naming is None else Columns(table.frame, declared=naming)


def _naming(table: Columns, cell: Mapping[str, Any], sizes: dict[str, str]) -> Any:
    """Return a row's columns by role, or None if they are to be found from the headers."""
    if "declared" in cell:
        return sizes | cell["declared"] if "named" in cell else cell["declared"]
    columns = cell.get("columns", {})
    # A stored effect says nothing of the groups, whose columns the table may have as well.
    of_groups = {"n1", "n2"} <= set(columns) and not {"effect", "estimate"} & set(columns)
    return columns if of_groups and set(columns.values()) <= set(table.names) else None
