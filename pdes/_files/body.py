"""Telling a sheet's studies from its footnotes, totals and repeated headers."""

import re
from collections.abc import Collection
from typing import Any

from pdes._advice import next_step, option
from pdes._columns.guessing.spellings import roles_of
from pdes._columns.headers.labels import study_rank
from pdes._files.combined import combination
from pdes._files.grid import Grid, filled, text_of
from pdes._files.header import Header
from pdes._files.numerals import is_number, readings
from pdes._problems import InputError, counted, shorten

TOTAL = re.compile(
    r"(?:(?:grand |sub-?)?totals?|overall|pooled|combined|sum|summe|gesamt|mean|average|all studies"
    r"|(?:random|fixed|common)[- ]effects?(?: model)?)(?: (?:effect|estimate))?\s*(?:\(.*\))?:?",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(r"(?:notes?|sources?|abbreviations?|legend)\b|[*†‡§#]", re.IGNORECASE)
_DIGIT = re.compile(r"[^a-zA-Z]*\d")
_LISTED = 12


def data_rows(
    grid: Grid, header: Header, chosen: Collection[int] | None, *, totals: bool
) -> list[int]:
    """Return the positions of the data rows, and note in the grid what was skipped."""
    rows = grid.rows
    skipped = {at: "above the header" for at in range(header.first) if filled(rows[at])}
    places = [at for at in range(header.last + 1, len(rows)) if filled(rows[at])]
    if chosen is not None:
        skipped |= {at: "not among the rows asked for" for at in places if at + 1 not in chosen}
    else:
        skipped |= _not_studies(rows, header, places, totals)
    places = [at for at in places if at not in skipped]
    for at, why in sorted(skipped.items())[:_LISTED]:
        words = shorten(" ".join(text_of(cell) for cell in rows[at] if cell != ""), 60)
        grid.notes.append(f"Skipped row {at + 1}, {why}: {words!r}.")
    if len(skipped) > _LISTED:
        grid.notes.append(f"Skipped {counted(len(skipped) - _LISTED, 'more row')} of these kinds.")
    if not places:
        raise InputError(f"There are no data under the header in row {header.last + 1}.")
    if grid.separator is not None:
        _check_lengths(grid, header, places)
    return places


def _not_studies(
    rows: list[list[Any]], header: Header, places: list[int], totals: bool
) -> dict[int, str]:
    numeric = [at for at, name in enumerate(header.names) if roles_of(name) or combination(name)]
    ranks = {at: rank for at, n in enumerate(header.names) if (rank := study_rank(n)) is not None}
    reasons = {}
    for at in reversed(places):
        if _is_footnote(rows[at], numeric, filled(header.names)):
            reasons[at] = "a footnote"
        elif not (totals and TOTAL.fullmatch(text_of(_first(rows[at])))):
            break
    # Dashes under the header stand for no units. Words there could change what the numbers mean.
    if places and all(isinstance(cell, str) and not cell.strip("-–—") for cell in rows[places[0]]):
        reasons[places[0]] = "a row of dashes"

    heading = rows[header.first : header.last + 1]
    sizes = [at for at in numeric if roles_of(header.names[at]) & {"n", "n1", "n2"}]
    label = min(ranks, key=ranks.__getitem__, default=None)
    for before, at in zip([header.last, *places], places, strict=False):
        row = rows[at]
        name = _first(row) if label is None or _cell(row, label) == "" else row[label]
        if row in heading:
            if before not in reasons and (at - before > 1 or filled(rows[before]) == 1):
                # A lone cell above a header is that table's title.
                last = max((i for i in places if i < at and filled(rows[i]) > 1), default=before)
                words = f"Row {at + 1} starts a second table. Choose one by its rows"
                raise InputError(next_step(words, rows=range(header.last + 2, last + 2)))
            reasons[at] = "the header again"
        elif (
            totals
            and isinstance(name, str)
            and TOTAL.fullmatch(name)
            # There are trials called TOTAL, but no total is smaller than one of its parts.
            and not any(_size(row, size) < _size(rows[before], size) for size in sizes)
        ):
            reasons[at] = "a total"
    return reasons


def _cell(row: list[Any], at: int) -> Any:
    return row[at] if at < len(row) else ""


def _first(row: list[Any]) -> Any:
    return next(cell for cell in row if cell != "")


def _size(row: list[Any], at: int) -> float:
    return readings(text_of(_cell(row, at))).point or float("nan")


def _is_footnote(row: list[Any], numeric: list[int], width: int) -> bool:
    first = _first(row)
    if not isinstance(first, str) or is_number(first) or width == 1:
        return False
    if filled(row) == 1:
        return True
    cells = [_cell(row, at) for at in numeric] if numeric else row
    figures = sum(_DIGIT.match(text_of(cell)) is not None for cell in cells)
    if _FOOTNOTE.match(first):
        return 2 * figures < len(cells)
    # A study with nothing reported yet still has the table's shape.
    return not figures and len(row) < width and 2 * filled(row) <= width


def _check_lengths(grid: Grid, header: Header, places: list[int]) -> None:
    """Refuse rows whose cells cannot be matched to the header's."""
    width, rows = len(header.names), grid.rows
    if long := [at for at in places if len(rows[at]) > width and filled(rows[at][width:])]:
        every = all(len(rows[at]) == width + 1 for at in places)
        of_r = " If the rows start with R's row names, write it with row.names = FALSE."
        raise InputError(
            f"Row {long[0] + 1} has {len(rows[long[0]])} cells and the header has {width}. A cell "
            f"that contains {grid.separator!r} must be in quotes; or pass "
            f"{option('separator')} or {option('header')}.{of_r if every else ''}"
        )
    named = max(at for at, name in enumerate(header.names) if name) + 1
    short = [at for at in places if len(rows[at]) < named]
    if short == [len(rows) - 1] and grid.ends_abruptly:
        raise InputError(
            f"The file seems to be cut short: it ends in row {len(rows)} after {len(rows[-1])} of "
            f"{named} cells. If the rest are meant to be empty, end the row with a line break."
        )
    if short := [at for at in short if filled(rows[at]) > 1]:
        grid.notes.append(
            f"{counted(len(short), 'row')}, from row {short[0] + 1}, had fewer cells than the "
            "header; the last columns were taken as empty."
        )
