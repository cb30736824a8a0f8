"""Outcomes that lie side by side, stacked by patterns such as `hr_{period}`."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from pdes._columns.values import blank
from pdes._problems import InputError, listing
from pdes._review.expressions.scope import Remark, Scope, rows_text
from pdes._review.plans.mistakes import did_you_mean
from pdes._review.tables.inputs import Inputs

FIELD = re.compile(r"\{([^{}]+)\}")
_MOST_FIELDS, _LONGEST_HEADER, _MOST_READINGS, _LISTED = 3, 200, 200, 12


def fields_in(patterns: Sequence[str]) -> list[str]:
    """Return the names in braces."""
    return list(dict.fromkeys(name for pattern in patterns for name in FIELD.findall(pattern)))


def _readings(parts: Sequence[str], header: str) -> Iterator[tuple[str, ...]]:
    """Yield each way in which a header has these fixed parts, with some text between them."""
    if not header.startswith(parts[0]) or not header.endswith(parts[-1]):
        return
    rest = header[len(parts[0]) :]
    if len(parts) == 1:
        yield from [] if rest else [()]
        return
    for end in range(1, len(rest) + 1):
        for others in _readings(parts[1:], rest[end:]):
            yield rest[:end], *others


def _matches(pattern: str, headers: Sequence[str]) -> Iterator[dict[str, str]]:
    parts, names = FIELD.split(pattern)[::2], FIELD.findall(pattern)
    for header in (header for header in headers if len(header) <= _LONGEST_HEADER):
        for values in islice(_readings(parts, header), _MOST_READINGS):
            yield dict(zip(names, values, strict=True))


def fits(pattern: str, header: str) -> bool:
    """Whether a pattern could stand for a column."""
    return next(_matches(pattern, [header]), None) is not None


def _filled(pattern: str, values: dict[str, str]) -> str:
    return FIELD.sub(lambda field: values[field[1]], pattern)


def _sets(
    patterns: Sequence[str], headers: Sequence[str], named: Collection[object]
) -> tuple[list[dict[str, str]], list[str]]:
    """Return the values that give every pattern a column, and notes on those that nearly do."""
    fields, known = fields_in(patterns), set(headers)
    full = [pattern for pattern in patterns if len(fields_in([pattern])) == len(fields)]
    for pattern in patterns:
        if len(FIELD.findall(pattern)) > _MOST_FIELDS or "}{" in pattern:
            raise InputError(f"{pattern!r} may have {_MOST_FIELDS} fields, with text between them.")
        if next(_matches(pattern, headers), None) is None:
            advice = did_you_mean(FIELD.sub("", pattern), headers, "The columns are")
            raise InputError(f"No column fits the pattern {pattern!r}.{advice}")
    if not full:
        raise InputError(f"One of the patterns must have all of the fields {listing(fields)}.")
    tried = {
        tuple(values[name] for name in fields): values
        for pattern in full
        for values in _matches(pattern, [name for name in headers if name not in named])
    }
    columns = {key: [_filled(p, values) for p in patterns] for key, values in tried.items()}
    whole = [key for key, names in columns.items() if known.issuperset(names)]
    if not whole:
        raise InputError(
            f"No one value of {listing(fields)} gives a column for each of {listing(patterns)}."
        )
    seen: dict[str, tuple[str, ...]] = {}
    for key, name in ((key, _filled(pattern, tried[key])) for key in whole for pattern in full):
        if seen.setdefault(name, key) != key:
            raise InputError(
                f"Column {name!r} fits the patterns both as {listing(seen[name])} and as "
                f"{listing(key)}. Give the patterns more of their fixed text."
            )
    used, cases = {name for key in whole for name in columns[key]}, []
    for key in (key for key in columns if key not in whole):
        if stray := [name for name in columns[key] if name in known and name not in used]:
            lacking = [name for name in columns[key] if name not in known]
            cases.append((-len(stray), f"{listing(stray)} (no {listing(lacking)})"))
            used.update(stray)
    words = "; ".join(case for _, case in sorted(cases, key=lambda case: case[0])[:_LISTED])
    more = f"; and {len(cases) - _LISTED:,} more" if len(cases) > _LISTED else ""
    notes = [f"Not read, since the rest of their set is lacking: {words}{more}."] if cases else []
    return [tried[key] for key in whole], notes


def side_by_side(
    scope: Scope, patterns: Sequence[str], inputs: Inputs, named: Collection[object]
) -> tuple[Scope, list[Remark]]:
    """Return a row for each row and set of columns, with a column for each pattern and field.

    Columns that are `named` for a role are in no set. The others that were stacked are dropped,
    unless the plan mentions them.
    """
    fields, frame = fields_in(patterns), scope.frame
    if taken := [name for name in fields if scope.has(name)]:
        raise InputError(f"There is a column {listing(taken)} already. Name the field otherwise.")
    sets, notes = _sets(patterns, scope.names, named)
    full = [pattern for pattern in patterns if len(fields_in([pattern])) == len(fields)]
    spent = {_filled(pattern, values) for pattern in patterns for values in sets}
    rest = frame.drop(columns=[name for name in spent if name.casefold() not in inputs.words])
    inputs.spend(len(sets) * len(frame) * (len(rest.columns) + len(patterns) + len(fields)))
    rows, parts, empty = [], [], []
    for values in sets:
        columns = {pattern: scope.column(_filled(pattern, values)) for pattern in patterns}
        has_any = ~np.logical_and.reduce([blank(columns[pattern]) for pattern in full])
        name_of_set = ", ".join(f"{name} {value!r}" for name, value in values.items())
        lacking = rows_text(frame.index[~has_any]) if has_any.any() else "any row"
        empty.append("" if has_any.all() else f"There is nothing for {name_of_set} in {lacking}.")
        rows.append(np.flatnonzero(has_any))
        cells = {
            pattern: column.to_numpy(dtype=object)[has_any] for pattern, column in columns.items()
        }
        parts.append(pd.DataFrame(cells, dtype=object).assign(**values).astype(object))
    places = np.repeat(np.arange(len(sets)), list(map(len, rows)))
    remarks = [*map(Remark, notes)]
    for at, words in ((at, words) for at, words in enumerate(empty) if words):
        remarks.append(Remark(words, places == at if len(rows[at]) else None))
    stack = pd.concat(parts, ignore_index=True)
    stack = stack.where(stack.notna(), np.nan).infer_objects()
    kept = rest.iloc[np.concatenate(rows)]
    whole = pd.concat([kept.reset_index(drop=True), stack], axis=1).set_axis(kept.index)
    return scope.over(whole), remarks
