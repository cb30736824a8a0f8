"""Choosing the sheet that holds the studies."""

import pandas as pd

from pdes._advice import next_step, option
from pdes._columns.inputs.recognition import holds_a_form
from pdes._columns.rows.lookalikes import folded
from pdes._columns.table import Columns
from pdes._files.combined import combination
from pdes._files.grid import Grid, filled
from pdes._files.header import find_header
from pdes._files.tools import revman
from pdes._problems import InputError, listing

_OF_A_REPORT = {"Studies", "Summary", "Notes"}


def choose_sheet(grids: list[Grid], sheet: str | int | None) -> Grid:
    """Return the sheet that was asked for, or the only one that fits."""
    names = [grid.name for grid in grids]
    if sheet is not None:
        if sheet in names:
            return grids[names.index(str(sheet))]
        if len(alike := [g for g in grids if folded(g.name) == folded(sheet)]) == 1:
            return alike[0]
        if isinstance(sheet, int) and 0 <= sheet < len(grids):
            return grids[sheet]
        raise InputError(
            f"{option('sheet', sheet)} is not in the workbook, which has {listing(names)}."
        )
    used = [grid for grid in grids if any(map(filled, grid.rows))]
    if not used:
        raise InputError("The workbook is empty.")
    merits = [_merit(grid) for grid in used]
    best = [grid for grid, merit in zip(used, merits, strict=True) if merit == max(merits)]
    if len(best) > 1 and set(names) >= _OF_A_REPORT:
        # The checks in a report of ours have estimates too, and are not its studies.
        best = [grid for grid in best if grid.name == "Studies"] or best
    if len(best) > 1:
        raise InputError(
            f"More than one sheet could hold the studies: {listing(grid.name for grid in best)}. "
            + next_step("Choose one", sheet="<your sheet>")
        )
    if others := [grid.name for grid in used if grid is not best[0]]:
        best[0].notes.append(f"Read the sheet {best[0].name!r}, and not {listing(others)}.")
    return best[0]


def _merit(grid: Grid) -> tuple[bool, bool, bool, bool]:
    """Rank a sheet: it fits a method; it has names that we know; it is a table; it is visible."""
    header = find_header(grid.rows)
    if header is None or not any(map(filled, grid.rows[header.last + 1 :])):
        return False, False, False, header is not None and header.score >= 2
    if revman.holds_results(header.names):
        return False, False, True, not grid.hidden
    names = [part for n in header.names for part in getattr(combination(n), "names", [n])]
    fits = revman.is_export(names) or holds_a_form(Columns(pd.DataFrame(columns=names)))
    return fits, header.score >= 2, filled(header.names) >= 2, not grid.hidden
