"""Covidence's export of extracted data: a row for each reviewer of a study, and their consensus."""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from pdes._advice import flag, in_shell, next_step
from pdes._arrays import Integers
from pdes._cells import to_floats
from pdes._columns.headers.text import squash
from pdes._columns.outputs.record import recall, remember
from pdes._columns.rows.matching import rows_with
from pdes._columns.table import Columns
from pdes._columns.values import Column, filled_codes
from pdes._problems import InputError, counted, listing

_CONSENSUS = "Consensus"


def agreed_rows(frame: pd.DataFrame, in_use: Collection[Hashable]) -> tuple[pd.DataFrame, str]:
    """Return one extraction of each study, and a note. Any other table comes back with no note.

    `in_use` are the columns that the analysis names. With the reviewers' among them, all rows stay.
    """
    table = Columns(frame)
    places = {squash(name): at for at, name in reversed(list(enumerate(table.names)))}
    who, key = places.get("reviewername"), places.get("covidence", places.get("studyid"))
    if who is None or key is None or any(who in table.positions(name) for name in in_use):
        return frame, ""
    agreed = rows_with(table.at(who), [_CONSENSUS], required=False)
    if "covidence" not in places and not agreed.any():
        return frame, ""

    studies, reviewers = filled_codes(table.at(key)), filled_codes(table.at(who))
    # A row with no number cannot be matched to another.
    studies = np.where(studies < 0, -1 - np.arange(len(studies)), studies)
    unsettled = ~np.isin(studies, studies[agreed])
    first = pd.Series(reviewers).groupby(studies).transform("first").to_numpy()
    kept = agreed | (unsettled & (reviewers == first))
    if kept.all():
        return frame, ""
    names = table.at(places.get("studyid", key))
    if differing := _disagreements(table, np.flatnonzero(unsettled), studies, reviewers):
        raise InputError(_on_disagreements(table, who, key, names, differing, bool(agreed.any())))

    note = (
        f"This is a Covidence export, with a row for each reviewer. Kept {int(kept.sum()):,} of "
        f"{counted(len(frame), 'row')}: each study's {_CONSENSUS}, where it has one."
    )
    doubled = np.isin(studies, studies[unsettled & ~kept])
    for rows, words in (
        (unsettled & ~doubled, "the only reviewer's row"),
        (doubled, "the first reviewer's row, whose numbers are those of the others"),
    ):
        if rows.any():
            note += f" For {listing(names[rows].unique(), 12)}, with none, {words}."
    selected = frame[kept].copy()
    remember(selected, "reading", [*(recall(frame, "reading") or ()), note])
    return selected, note


def _disagreements(
    table: Columns, rows: Integers, studies: Integers, reviewers: Integers
) -> dict[int, str]:
    """Return a row of each study whose reviewers' numbers differ, with the first such column."""
    numbers = np.array([to_floats(table.at(at).iloc[rows])[0] for at in range(len(table.names))]).T
    differing = {}
    for members in pd.Series(rows).groupby(studies[rows], sort=False).indices.values():
        codes = reviewers[rows[members]]
        first, *others = (numbers[members[codes == code]] for code in pd.unique(codes))
        for other in others:
            if other.shape != first.shape:
                differing[int(rows[members[0]])] = "the number of rows"
            elif (unlike := ((other != first) & ~(np.isnan(other) & np.isnan(first)))).any():
                differing[int(rows[members[0]])] = repr(table.names[unlike.any(axis=0).argmax()])
    return differing


def _on_disagreements(
    table: Columns, who: int, key: int, names: Column, differing: dict[int, str], any_agreed: bool
) -> str:
    cases = "; ".join(f"{names.iloc[row]} in {what}" for row, what in list(differing.items())[:12])
    words = (
        f"This is a Covidence export, with a row for each reviewer. In "
        f"{counted(len(differing), 'study', 'studies')} there is no {_CONSENSUS} row, and the "
        f"reviewers differ: {cases}. Settle them in Covidence and export again"
    )
    if not any_agreed:
        one = flag("where", f"{table.names[who]}=NAME")
        return f"{words}, or select one reviewer's rows ({one})."
    values = [str(table.at(key).iloc[row]) for row in differing]
    if not in_shell():
        return f"{words}, or leave out the rows whose {table.names[key]!r} is {listing(values)}."
    conditions = [f"{table.names[key]}!={value}" for value in values]
    return next_step(f"{words}, or leave those studies out", where=conditions)
