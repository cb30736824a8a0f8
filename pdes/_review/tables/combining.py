"""Tables stacked on each other, and joined side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Integers
from pdes._cells import number
from pdes._columns.rows.lookalikes import lookalike_notes
from pdes._formatting import name_text
from pdes._problems import InputError, counted, listing, shorten
from pdes._review.expressions.scope import Remark, Scope, rows_text
from pdes._review.expressions.values import as_cells, of_column, text_of
from pdes._review.plans.mistakes import nearest

_LISTED = 20


def stacked(
    parts: Sequence[tuple[Mapping[str, str], pd.DataFrame]],
) -> tuple[pd.DataFrame, list[str]]:
    """Return the rows of several tables. Each comes with its file, sheet or name, as a column."""
    if len(parts) == 1:
        return parts[0][1], []
    varied = [key for key in ("file", "sheet", "table") if len({s.get(key) for s, _ in parts}) > 1]
    names = [", ".join(source[key] for key in varied if key in source) for source, _ in parts]
    if len(set(names)) < len(names):
        names = [f"{name} part {at + 1}".strip() for at, name in enumerate(names)]
    headers = list(dict.fromkeys(header for _, frame in parts for header in frame.columns))
    notes = [note for note in lookalike_notes("headers", headers)[:1] if "look alike" in note]
    notes = [f"Some headers {note.partition('values that ')[2]}" for note in notes]
    frames = []
    for name, (source, frame) in zip(names, parts, strict=True):
        if not frame.columns.is_unique:
            raise InputError(f"{name} has two columns of one name, so it cannot be stacked.")
        if lacking := [header for header in headers if header not in frame.columns]:
            notes.append(f"{name} has no {listing(lacking, 10)}, so its rows are blank there.")
        labels = pd.Index([f"{name_text(row)} of {name}" for row in frame.index], name="row")
        added = {key: source.get(key) for key in varied if key not in headers}
        # An empty column has no type of its own to bring.
        frames.append(frame.dropna(axis="columns", how="all").assign(**added).set_axis(labels))
    if taken := [key for key in varied if key in headers]:
        notes.append(f"The column {listing(taken)} is the sheets' own, and does not name them.")
    whole = pd.concat([frame for frame in frames if len(frame)] or frames)
    return whole.reindex(columns=list(dict.fromkeys([*headers, *whole.columns]))), notes


def joined(
    ours: Scope, theirs: Scope, name: str, on: Mapping[str, str], *, inner: bool
) -> tuple[pd.DataFrame, list[Remark]]:
    """Return our rows, each with the columns of its one row in another table."""
    left, right = _keys(ours, list(on)), _keys(theirs, list(on.values()))
    places: dict[Any, list[int]] = {}
    for at, key in enumerate(right):
        places.setdefault(key, []).append(at)
    # A blank matches nothing, where pandas would match it with every other blank.
    places.pop(None, None)
    if repeated := [key for key in dict.fromkeys(left) if len(places.get(key, ())) > 1]:
        cases = (
            f"{_shown(key)} in {rows_text(theirs.frame.index[places[key]])}" for key in repeated[:5]
        )
        raise InputError(
            f"The join would repeat rows: {name!r} has {'; '.join(cases)}. Join on more columns, "
            "or keep one row of each with that table's where."
        )
    matches = np.array([places.get(key, [-1])[0] for key in left], dtype=int)
    unmatched = matches < 0
    if unmatched.all() and len(left) and len(right):
        raise InputError(
            f"No row matches: this table has {listing(map(_text, dict.fromkeys(left)), 3)}, and "
            f"{name!r} has {listing(map(_text, dict.fromkeys(right)), 3)}. Recode one of them."
        )
    spare = np.setdiff1d(np.arange(len(right)), matches)
    remarks = []
    if unmatched.any():
        candidates = [_text(right[at]) for at in spare] or [*map(_text, places)]
        rows = _by_key(left, np.flatnonzero(unmatched), ours, candidates)
        fate = "left out" if inner else "kept, with its columns blank"
        count = counted(int(unmatched.sum()), "row")
        remarks.append(Remark(f"No match in {name!r} for {count}, {fate}: {rows}."))
    if spare.size:
        rows = _by_key(right, spare, theirs, [])
        remarks.append(Remark(f"Of {name!r}, no row here matches {rows}."))
    added = theirs.frame.reset_index(drop=True).reindex(matches).set_axis(ours.frame.index)
    added = added.drop(columns=[theirs.label(key) for key in on.values() if ours.has(key)])
    twins = [header for header in added.columns if header in ours.names]
    differing = [h for h in twins if (_texts(added[h]) != _texts(ours.column(h)))[~unmatched].any()]
    if differing:
        words = f"Both tables have {listing(differing)}, with other values. Those of {name!r} are"
        remarks.append(Remark(f"{words} named as in {f'{name}.{differing[0]}'!r}."))
    added = added.rename(columns={header: f"{name}.{header}" for header in twins})
    frame = pd.concat([part.reset_index(drop=True) for part in (ours.frame, added)], axis=1)
    frame = frame.set_axis(ours.frame.index)
    return (frame[~unmatched] if inner else frame), remarks


def _texts(column: "pd.Series[Any]") -> Any:
    cells = as_cells(of_column(column))
    return cells.by_row(cells.texts, "")


def _keys(scope: Scope, names: Sequence[str]) -> list[tuple[str, ...] | None]:
    """Return each row's key as text, so that 7 and "7" are one; None if a part is blank."""
    columns = []
    for name in names:
        column = scope.column(name)
        # Whole numbers past 2⁵³ would run together as floats.
        cells = column.astype(object).where(column.notna(), "").tolist()
        columns.append([_plain(text_of(cell).strip()) for cell in cells])
    return [key if all(key) else None for key in zip(*columns, strict=True)]


def _plain(text: str) -> str:
    return text.removesuffix(".0") if number(text) is not None else text


def _text(key: tuple[str, ...] | None) -> str:
    return "blank" if key is None else shorten(", ".join(key))


def _shown(key: tuple[str, ...] | None) -> str:
    return "blank" if key is None else repr(_text(key))


def _by_key(
    keys: Sequence[Any], positions: Integers, scope: Scope, candidates: Sequence[str]
) -> str:
    """List some rows by their keys, each with the candidate that is spelt most like it."""
    rows: dict[Any, list[int]] = {}
    for at in positions:
        rows.setdefault(keys[at], []).append(at)
    cases = []
    for key, members in list(rows.items())[:_LISTED]:
        is_text = key is not None and number(_text(key)) is None
        match = nearest(_text(key), candidates, 0.8) if is_text else None
        hint = "" if match is None else f"; perhaps {match!r}"
        cases.append(f"{_shown(key)} ({rows_text(scope.frame.index[members])}{hint})")
    return ", ".join(cases) + (f" and {len(rows) - _LISTED:,} more" if len(rows) > _LISTED else "")
