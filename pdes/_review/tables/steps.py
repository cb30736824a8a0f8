"""The steps that change a table's columns or keep some of its rows."""

import typing
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdes._arrays import Mask
from pdes._cells import number, to_floats
from pdes._columns.rows.lookalikes import folded
from pdes._columns.rows.matching import rows_with
from pdes._options.values import as_list
from pdes._problems import InputError, listing
from pdes._review.expressions.evaluating import Evaluation, all_of
from pdes._review.expressions.parsing import (
    Literal,
    Node,
    Operation,
    columns_in,
    parse,
    quoted_name,
    quoted_value,
    values_in,
)
from pdes._review.expressions.scope import Remark, Scope
from pdes._review.expressions.values import (
    Cells,
    Numbers,
    Truths,
    Value,
    as_array,
    as_objects,
    text_of,
)
from pdes._review.plans.mistakes import Mistakes, Place, did_you_mean, nearest

Use: TypeAlias = typing.Literal["derive", "where", "reverse"]


def recoded(scope: Scope, name: str, changes: Mapping[str, Any]) -> tuple[Scope, list[str]]:
    """Replace some values of a column, all at once. "" stands for a blank, on either side."""
    cells, notes = scope.cells(name), []
    texts, objects = cells.by_row(cells.texts, ""), as_objects(cells)
    for old, new in changes.items():
        rows = texts == text_of(old)
        if isinstance(scope.value(name), Numbers) and (as_number := number(old)) is not None:
            rows |= cells.numbers == as_number
        if not rows.any() and old:
            notes.append(f"recode: no row has {old!r} in {name!r}.{did_you_mean(old, cells.texts)}")
        objects[rows] = None if new == "" else new
    olds = {folded(old) for old in changes}
    kept = {*map(text_of, (*changes, *changes.values())), ""}
    if missed := [text for text in cells.texts if folded(text) in olds and text not in kept]:
        notes.append(f"recode: case and spacing count, so {listing(missed)} in {name!r} stayed.")
    column = pd.Series(objects, dtype=object).infer_objects()
    numbers, unread = to_floats(column)
    mends_numbers = any(new == "" or not isinstance(new, str) for new in changes.values())
    # The codes 1.1 and 1.10 would become one.
    stay_apart = len({text_of(cell) for cell in column.dropna()}) == pd.Series(numbers).nunique()
    array = numbers if mends_numbers and stay_apart and not unread.any() else column.array
    return scope.over(_with_column(scope.frame, scope.label(name), array)), notes


def _with_column(frame: pd.DataFrame, name: str, values: Any) -> pd.DataFrame:
    # Columns that are added one by one leave a frame in pieces, of which pandas warns.
    frame = frame.copy(deep=len(frame.columns) % 50 == 0)
    frame[name] = values
    return frame


def tree_of(expression: object) -> Node | None:
    """Return an expression's tree; None if it has a mistake. A number stands for itself."""
    if isinstance(expression, bool | int | float):
        return Literal(expression if isinstance(expression, bool) else float(expression))
    try:
        return parse(expression) if isinstance(expression, str) else None
    except InputError:
        return None


def columns_read_by(expression: object) -> list[str]:
    """Return the columns that an expression names; none if it has a mistake."""
    tree = tree_of(expression)
    return [] if tree is None else columns_in(tree)


def evaluated(
    scope: Scope, expression: object, place: Place, mistakes: Mistakes, use: Use = "derive"
) -> tuple[Value | None, list[Remark]]:
    """Return an expression's value, or None after a mistake."""
    with mistakes.at(place):
        tree = parse(expression) if isinstance(expression, str) else tree_of(expression)
        if tree is None:
            return None, []
        names = columns_in(tree)
        for name in (name for name in names if name not in scope.spoilt):
            with mistakes.at(place):
                _refuse_bare_text(scope, name, names)
                scope.label(name)
        evaluation, value = Evaluation(scope, values_in(tree), filters=use == "where"), None
        # What can be worked out is, so that its mistakes are told too.
        for part in _workable(tree, scope):
            value = evaluation.value(part) if use == "derive" else evaluation.truths(part, True)
            value = value if part is tree else None
        for words in evaluation.mistakes:
            mistakes.add(place, words)
        return (None if evaluation.mistakes else value), evaluation.remarks
    return None, []


def _workable(tree: Node, scope: Scope) -> list[Node]:
    if all(scope.has(name) and name not in scope.spoilt for name in columns_in(tree)):
        return [tree]
    parts = tree.operands if isinstance(tree, Operation) and tree.name in ("and", "or") else ()
    return [found for part in parts for found in _workable(part, scope)]


def _refuse_bare_text(scope: Scope, name: str, others: Sequence[str]) -> None:
    for other in () if scope.has(name) else filter(scope.has, others):
        if name in scope.cells(other).texts:
            raise InputError(f"There is no column {name!r}. As a value it needs quotes: '{name}'.")


def derived(
    scope: Scope,
    name: str,
    expression: object,
    place: Place,
    mistakes: Mistakes,
    use: Use = "derive",
) -> tuple[Scope, list[Remark]]:
    """Add a column, or replace the one of that name."""
    value, remarks = evaluated(scope, expression, place, mistakes, use)
    if value is None:
        return scope.over(scope.frame, name), []
    if name not in scope.names and scope.has(name):
        words = f"It differs from the column {scope.label(name)!r} only in case or spacing."
        mistakes.add(place, f"{words} To replace that, spell it alike.")
    with mistakes.at(place):
        scope.refuse_renamed(name)
    remarks = [Remark(f"In working out {name!r}: {one.words}", one.rows) for one in remarks]
    result = scope.over(_with_column(scope.frame, name, as_array(value)))
    read = [scope.label(one) for one in columns_read_by(expression)]
    for other in (one for one in read if one != name and one in scope.replaced):
        if name in scope.sources[other]:
            words = f"{name!r} is worked out from the new {other!r}, so the two are not swapped."
            remarks.append(Remark(f"{words} To swap them, give the new columns other names."))
    result.replaced |= {name} & set(scope.names)
    sources = (source for one in read for source in (one, *scope.sources.get(one, ())))
    result.sources[name] = list(dict.fromkeys(sources))
    result.written -= {name}
    result.written |= {name} if isinstance(value, Cells) and value.is_written else set()
    return result, remarks


def kept_rows(
    scope: Scope, conditions: Sequence[tuple[Place, object]], mistakes: Mistakes
) -> tuple[Mask | None, list[Remark]]:
    """Mark the rows that meet all conditions, and tell of those that a blank decided."""
    size = len(scope.frame)
    parts, remarks = [Truths(np.ones(size, dtype=bool), np.zeros(size, dtype=bool))], []
    for place, expression in conditions:
        value, more = evaluated(scope, expression, place, mistakes, "where")
        parts += [value] if isinstance(value, Truths) else []
        remarks += more
    if len(parts) <= len(conditions):
        return None, []
    test = all_of(parts)
    # Of a row that another condition surely leaves out, there is nothing to tell.
    surely_out = np.logical_or.reduce([~part.holds & ~part.blank for part in parts[:-1] or parts])
    if test.blank.any():
        names = [name for _, text in conditions for name in columns_in(parse(str(text)))]
        blank = [n for n in dict.fromkeys(names) if (scope.value(n).blank & test.blank).any()]
        cause = " or ".join(map(repr, blank)) or "a value"
        for verb, rows in (("Left out", ~test.holds), ("Kept", test.holds)):
            remarks.append(Remark(f"{verb} {{rows}} where {cause} is blank", rows & test.blank))
    return test.holds, [
        one if one.rows is None else Remark(one.words, one.rows & ~surely_out) for one in remarks
    ]


def ordered(scope: Scope, name: str, levels: Sequence[Any]) -> tuple[Scope, list[str]]:
    """Give a column's levels an order. Those that are not listed come last."""
    cells, wanted = scope.cells(name), list(dict.fromkeys(map(text_of, levels)))
    used = np.unique(cells.codes[cells.codes >= 0])
    present = {cells.texts[code]: cells.distinct[code] for code in used}
    others = [text for text in present if text not in wanted]
    before = scope.before_where(name)
    absent = [text for text in wanted if text not in (*present, *before.cells(name).texts)]
    for text in absent:
        if nearest(text, others) is not None:
            raise InputError(f"No row has {text!r} in column {name!r}.{did_you_mean(text, others)}")
    notes = [f"order: no row has {listing(absent)} in {name!r}."] if absent else []
    if others:
        notes.append(f"order: {name!r} also has {listing(others, 10)}, which come last.")
    categories = [present[text] for text in (*wanted, *others) if text in present]
    column = pd.Categorical(cells.by_row([present.get(t) for t in cells.texts], None), categories)
    return scope.over(_with_column(scope.frame, scope.label(name), column)), notes


def marking(scope: Scope, marks: Mapping[str, Any]) -> str:
    """Return the expression for the rows in which columns have some values, in any case."""
    tests = []
    for name, values in marks.items():
        both = pd.concat([scope.before_where(name).column(name), scope.column(name)])
        # This refuses a value that no row has.
        rows_with(both.astype(object).infer_objects(), as_list(values))
        rows = rows_with(scope.column(name), as_list(values), required=False)
        cells = scope.cells(name)
        texts = dict.fromkeys(cells.by_row(cells.texts, "")[rows])
        tests.append(f"{quoted_name(name)} in [{', '.join(map(quoted_value, texts))}]")
    return " or ".join(tests) or "False"
