"""`effects()` on a table that has its effects from pdes already."""

import warnings
from collections.abc import Callable, Collection, Mapping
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
from pdes._problems import counted, warn
from pdes._routes.first_call import FirstCall
from pdes._routes.naming import centres_in
from pdes._routes.request import OF_DESIGN, Request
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
        if role in LABEL_ROLES or table.position(label, role) in table.output.positions(
            request.prefix
        ):
            continue
        name = table.names[table.position(label, role)]
        earlier = {columns[role] for columns in read if role in columns}
        if header_text(name) not in (earlier or {role, *_guessed(table, role)}):
            return True
    return False


def _guessed(table: Columns, role: str) -> list[str]:
    return [table.names[at] for at in table.roles.candidates([role]).get(role, ())]


def as_first_called(
    request: Request, measure: str | None, options: Mapping[str, Any]
) -> tuple[Request, str | None, Mapping[str, Any]]:
    """Start a call that computes an earlier result again from that one's measure and names."""
    table, named = request.table, checked_map(request.columns, ROLES)
    if "effect" in named or not table.output.measures(request.prefix)[1]:
        return request, measure, options
    details = details_of(table, request.prefix)
    if (first := FirstCall.of(request)) is None:
        # An SE that is named belongs to the effect that the table gave.
        effect = _stored_names(details).get("effect")
        if effect in table.names and {"se", "variance"} & set(named):
            request = replace(request, columns={"effect": effect, **named})
        return request, measure, options
    asked = {
        n: value
        for n, value in options.items()
        if value is not None and (n, value) != ("convert", False)
    }
    if measure is None and not first.follows_revman and not first.lacks(asked):
        measure, options = first.changed(asked)
    earlier = _first_names(details) or {}
    read = {role for columns in details.values("columns") for role in columns} | set(earlier)
    same_form = centres_in(named) <= read and set(earlier.values()) <= set(table.names)
    if (
        earlier
        and same_form
        and (measure == first.measure.method or _reads(measure, first, earlier))
    ):
        request = replace(request, columns=earlier | named)
    return request, measure, options


def _reads(measure: str | None, first: FirstCall, roles: Collection[str]) -> bool:
    """Whether another measure is of the same kind, and has a use for the same statistics."""
    if measure is None or METHODS[measure].family is not first.measure.family:
        return False
    known = {role for form in METHODS[measure].forms for role in form.roles}
    known |= set(forms.GROUP_SUMMARIES.roles) - {"t", "p"} if "mean1" in known else set()
    return set(roles) <= {*known, *OF_DESIGN, *LABEL_ROLES, "spread_type"}


def _stored_names(details: Details) -> dict[str, str]:
    """Return the columns that gave the table its stored effects."""
    names = {role: name for columns in details.values("columns") for role, name in columns.items()}
    return {role: name for role, name in names.items() if role in forms.EFFECTS.roles}


def brought_up_to_date(table: Columns, request: Request, compute: Compute) -> Columns:
    """Give new rows their effects, and intervals a new level; mark the rows that have changed.

    An effect that its statistics no longer give is kept, since it may be the one that was edited.
    """
    prefix = request.prefix
    if table.frame.empty:
        return table
    if f"{prefix}note" not in table.names:
        table = table.over(table.frame.assign(**{f"{prefix}note": ""}))
    details, (codes, measures) = details_of(table, prefix), table.output.measures(prefix)
    effect, variance = (table.numbers(prefix + name) for name in ("effect", "variance"))
    notes = as_texts(table.named(f"{prefix}note", "prefix"))
    is_new = np.isnan(effect) & (codes < 0)
    off_level = (
        np.isfinite(effect) & ~details.rows("level", request.level) & (request.level != 0.95)
    )
    renewed, changed = np.zeros((2, len(effect)), dtype=bool)
    frame = table.frame.copy()
    if (again := _again(table, request, compute)) is not None:
        new_effect, new_variance = (again.numbers(prefix + name) for name in ("effect", "variance"))
        new_codes, new_measures = again.output.measures(prefix)
        with np.errstate(all="ignore"):
            changed = np.abs(new_effect - effect) > _ROUNDING * np.sqrt(variance)
            changed |= np.abs(new_variance / variance - 1) > 2 * _ROUNDING
        alike = np.array([*measures, ""])[codes] == np.array([*new_measures, ""])[new_codes]
        changed = alike & (changed | np.isfinite(effect) & np.isnan(new_effect))
        # An effect that was blanked by hand has a measure and no note, and stays blank.
        renewed = is_new | np.isnan(effect) & (notes != "") & np.isfinite(new_effect)
        renewed |= off_level & alike & ~changed
        frame = _with_rows_of(table, again, renewed, prefix)
    if details.recorded and (kept := int((off_level & ~renewed).sum())):
        warn(f"In {counted(kept, 'row')}, the interval keeps the level that it had in the table.")
    how = f"name {either('measure')} to compute it"
    remarks = {
        f"its statistics no longer give this effect, which was kept: {how} again": changed,
        f"it was added after the effects were computed: {how}": is_new & ~renewed,
    }
    return table.over(_with_notes(frame, f"{prefix}note", remarks))


def _with_notes(frame: pd.DataFrame, name: str, remarks: Mapping[str, Mask]) -> pd.DataFrame:
    for words, rows in remarks.items():
        if rows.any():
            notes = as_texts(frame[name])
            added = ["; ".join(filter(None, (note, words))) for note in notes]
            is_new = rows & np.array([words not in note for note in notes])
            frame[name] = pd.Series(np.where(is_new, added, notes).tolist(), index=frame.index)
    return frame


def _again(table: Columns, request: Request, compute: Compute) -> Columns | None:
    """Compute every row as the first call did; None if the table no longer allows that."""
    prefix, details = request.prefix, details_of(table, request.prefix)
    if prefix + DETAILS not in table.names or details.values("aggregated"):
        return None
    first = FirstCall.of(request)
    named = _first_names(details) if first else _stored_names(details)
    if named is None or not set(named.values()) <= set(table.names) or not (first or named):
        return None
    frame, flags = table.frame, prefix + REVERSED
    if flags in table.names and request.reverse:
        # This call says which of the new rows to reverse.
        frame = frame.assign(
            **{flags: frame[flags].astype(object).mask(blank(frame[flags]), False)}
        )
    levels = details.take(np.flatnonzero(table.output.measures(prefix)[0] >= 0)).values("level")
    asked = replace(
        request,
        frame=frame,
        columns=named,
        guess=request.guess and not details.values("declared"),
        errors="coerce",
        reverse=flags if flags in table.names else False,
        level=levels[0] if request.level == 0.95 and len(levels) == 1 else request.level,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            return Columns(
                compute(asked, *((first.measure.method, first.options) if first else (GIVEN, {})))
            )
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
    if back := int(np.count_nonzero((before == 1) & (flags == 1))):
        warn(f"{counted(back, 'row was', 'rows were')} reversed already, and turned back.")
    result[prefix + REVERSED] = pd.arrays.BooleanArray(before + flags == 1, np.isnan(before + sign))
    return result
