"""`effects()` on a table that has its effects from pdes already."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import either
from pdes._arrays import Mask
from pdes._cells import flag, to_floats
from pdes._columns.headers.text import header_text
from pdes._columns.output_names import DETAILS, REVERSED
from pdes._columns.outputs.details import Details, details_of
from pdes._columns.outputs.record import remember
from pdes._columns.roles import LABEL_ROLES, ROLES, checked_map
from pdes._columns.table import Columns
from pdes._columns.values import as_texts, blank
from pdes._effects.estimates import Estimates
from pdes._measures import forms
from pdes._measures.catalog import GIVEN, MEASURES, METHODS
from pdes._routes.first_call import FirstCall
from pdes._routes.request import Request
from pdes._routes.reversal import flip, read_reversal

Compute = Callable[[Request, str | None, Mapping[str, Any]], pd.DataFrame]
# A gap of this share of a study's SE is put down to a table that was saved with few digits.
_ROUNDING = 0.02


def keeps_result(
    table: Columns, request: Request, measure: str | None, options: Mapping[str, Any]
) -> bool:
    """Whether the effects to use are an earlier result of ours, since nothing else is asked for."""
    if measure not in (None, GIVEN) or set(options) - {"r", "convert"} or any(options.values()):
        return False
    sample = table.over(table.sample)
    if options.get("r") == 0:
        # Zero is a correlation too, where some row has a use for one.
        details = details_of(sample, request.prefix)
        if details.values("assumed_r") or details.values("lacks_r"):
            return False
    ours = {table.names[at] for at in sample.output.positions(request.prefix)}
    name = f"{request.prefix}effect"
    named = checked_map(request.columns, ROLES)
    effect = named.get("effect", None if table.is_fully_named else name)
    if name not in ours or effect != name:
        return False
    return "effect" in named or not names_other_columns(sample, request)


def names_other_columns(table: Columns, request: Request) -> bool:
    """Whether `columns=` names a statistic that is not the one that gave the table its effects."""
    details = details_of(table, request.prefix)
    read = [*details.values("columns"), *details.values("named"), *details.values("declared")]
    for role, label in checked_map(request.columns, ROLES).items():
        if role in (*LABEL_ROLES, *forms.EFFECTS.roles):
            continue
        name = table.names[table.position(label, role)]
        earlier = {columns[role] for columns in read if role in columns}
        if header_text(name) not in (earlier or {role, *_guessed(table, role)}):
            return True
    return False


def _guessed(table: Columns, role: str) -> list[str]:
    return [table.names[at] for at in table.roles.candidates([role]).get(role, ())]


def brought_up_to_date(table: Columns, request: Request, compute: Compute) -> Columns:
    """Give new rows their effects, and intervals a new level; mark the rows that have changed.

    An effect that its statistics no longer give is kept, since it may be the one that was edited.
    """
    prefix, first = request.prefix, FirstCall.of(request)
    if first is None or table.frame.empty or prefix + DETAILS not in table.names:
        return table
    details = details_of(table, prefix)
    if details.values("aggregated") or (again := _again(table, request, first, compute)) is None:
        return table
    effect, variance = (table.numbers(prefix + name) for name in ("effect", "variance"))
    new_effect, new_variance = (again.numbers(prefix + name) for name in ("effect", "variance"))
    if f"{prefix}note" not in table.names:
        table = table.over(table.frame.assign(**{f"{prefix}note": ""}))
    notes = as_texts(table.named(f"{prefix}note", "prefix"))
    # An effect that was blanked by hand has a measure and no note, and stays blank.
    completed = (notes != "") & np.isfinite(new_effect)
    renewed = np.isnan(effect) & ((table.output.measures(prefix)[0] < 0) | completed)
    with np.errstate(all="ignore"):
        changed = np.abs(new_effect - effect) > _ROUNDING * np.sqrt(variance)
        changed |= np.abs(new_variance / variance - 1) > 2 * _ROUNDING
    if request.level != 0.95:
        renewed |= (
            ~details.rows("level", request.level) & np.isfinite(effect + new_effect) & ~changed
        )
    frame = _with_rows_of(table, again, renewed, prefix)
    words = "its statistics no longer give this effect, which was kept: "
    words += f"{either('measure', first.measure.method)} computes it again"
    if (changed := changed & np.array([words not in note for note in notes])).any():
        noted = ["; ".join(filter(None, (note, words))) for note in notes[changed]]
        column = frame[f"{prefix}note"].to_numpy(dtype=object, copy=True)
        column[changed] = noted
        frame[f"{prefix}note"] = pd.Series(column, index=frame.index).infer_objects()
    return table.over(frame)


def _again(table: Columns, request: Request, first: FirstCall, compute: Compute) -> Columns | None:
    """Compute every row as the first call did; None if the table no longer allows that."""
    prefix, details = request.prefix, details_of(table, request.prefix)
    named = _first_names(details)
    if named is None or not set(named.values()) <= set(table.names):
        return None
    flags = prefix + REVERSED
    levels = details.take(np.flatnonzero(table.output.measures(prefix)[0] >= 0)).values("level")
    level = levels[0] if request.level == 0.95 and len(levels) == 1 else request.level
    guess = request.guess and not details.values("declared")
    reverse = flags if flags in table.names else False
    asked = replace(
        request,
        frame=table.frame,
        columns=named,
        guess=guess,
        errors="coerce",
        reverse=reverse,
        level=level,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            return Columns(compute(asked, first.measure.method, first.options))
        except ValueError:
            return None


def _first_names(details: Details) -> dict[str, str] | None:
    """Return the columns that the first call named, or None if stacked rows had several."""
    namings = details.values("named") or details.values("declared") or [{}]
    return namings[0] if len(namings) == 1 else None


def _with_rows_of(table: Columns, again: Columns, rows: Mask, prefix: str) -> pd.DataFrame:
    frame = table.frame.copy()
    names = [table.names[at] for at in table.output.positions(prefix)] if rows.any() else []
    for name in (*names, *(["derived"] if names and "derived" in table.names else [])):
        if (new := again.get(name)) is not None:
            old = table.named(name, "prefix")
            cells = np.where(rows, new.to_numpy(dtype=object), old.to_numpy(dtype=object))
            dtype = new.dtype if blank(old).all() or new.dtype != object else object
            frame[name] = pd.Series(cells, index=frame.index).astype(dtype)
    return frame


def as_it_is(table: Columns, request: Request) -> pd.DataFrame:
    """Return an earlier result, with the rows reversed that are to be."""
    result, prefix = table.frame.copy(), request.prefix
    remember(result, f"{prefix}choice", [[GIVEN, "the table has its effects already"]])
    if (reversal := read_reversal(table, request.reverse, request.errors)) is None:
        return result
    flags = reversal.values["reverse"]
    sign = np.where(reversal.unusable, np.nan, 1)
    ends = ("effect", "ci_low", "ci_high")
    effect, low, high = (sign * to_floats(table.named(prefix + end, "prefix"))[0] for end in ends)
    estimates = Estimates(effect, sign, low, high)
    codes, measures = table.output.measures(prefix)
    for code, measure in enumerate([*(MEASURES[name] for name in measures), METHODS[GIVEN]]):
        flip(estimates, (flags == 1) & (codes % (len(measures) + 1) == code), measure)
    for end, values in zip(ends, (estimates.effect, estimates.low, estimates.high), strict=True):
        result[prefix + end] = values
    earlier = table.get(prefix + REVERSED)
    before = np.zeros(len(flags)) if earlier is None else to_floats(earlier, flag)[0]
    result[prefix + REVERSED] = pd.arrays.BooleanArray(before + flags == 1, np.isnan(before + sign))
    return result
