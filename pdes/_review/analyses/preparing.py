"""An analysis's table: with its own derived columns, its patterns stacked, and its constants."""

from dataclasses import dataclass, field
from typing import Any

from pdes._formatting import name_text
from pdes._review.analyses.settings import Settings
from pdes._review.expressions.parsing import columns_in
from pdes._review.expressions.scope import Remark, Scope
from pdes._review.plans.mistakes import Mistakes
from pdes._review.tables import steps
from pdes._review.tables.building import Table
from pdes._review.tables.inputs import Inputs
from pdes._review.tables.patterns import FIELD, fields_in, side_by_side


@dataclass
class Prepared:
    """The table, the column of each role, and what is to be told of its rows."""

    scope: Scope
    columns: dict[str, str] = field(default_factory=dict)
    # The fields of its patterns, which are columns now.
    fields: list[str] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    # The column of an expression in `reverse`, or of the name there.
    reverse: str | None = None


def what_prepares(settings: Settings) -> list[Any]:
    """Return all that `prepared` reads, by which analyses can share one table."""
    return [
        *map(settings.values.get, ("derive", "columns")),
        settings.section("effects").get("reverse"),
    ]


def prepared(
    table: Table, settings: Settings, inputs: Inputs, mistakes: Mistakes
) -> Prepared | None:
    """Return the table for an analysis; None if its patterns have a mistake."""
    result = Prepared(table.scope)
    derive = dict(settings.values.get("derive") or {})
    trees = {name: steps.tree_of(expression) for name, expression in derive.items()}
    needs = {name: columns_in(tree) if tree else [] for name, tree in trees.items()}
    roles = settings.section("columns")
    names = [*roles.values(), *(name for names in needs.values() for name in names)]
    names = [name for name in dict.fromkeys(names) if isinstance(name, str) and name not in derive]
    patterns = [name for name in names if FIELD.search(name) and not table.scope.has(name)]
    result.fields = fields_in(patterns)

    # Those that need no pattern come first, since a pattern may be meant to find them.
    while derive and not {*patterns, *result.fields} & set(needs[name := next(iter(derive))]):
        _derive(result, name, derive.pop(name), settings, inputs, mistakes)
    if patterns and not _stack(result, patterns, settings, inputs, mistakes):
        return None
    for name, expression in derive.items():
        _derive(result, name, expression, settings, inputs, mistakes)
    for name, levels in table.orders.items():
        with mistakes.at(("tables", table.name, "order", name)):
            if result.scope.has(name):
                result.scope, notes = steps.ordered(result.scope, name, levels)
                result.remarks += map(Remark, notes)
    _find_roles(result, settings, mistakes)
    if isinstance(reverse := settings.section("effects").get("reverse"), str):
        if not result.scope.has(reverse):
            place = settings.place("effects", "reverse")
            result.scope, remarks = steps.derived(
                result.scope, reverse, reverse, place, mistakes, picks=True
            )
            result.remarks += remarks
        result.reverse = result.scope.label(reverse) if result.scope.has(reverse) else None
    return result


def _derive(
    result: Prepared,
    name: str,
    expression: object,
    settings: Settings,
    inputs: Inputs,
    mistakes: Mistakes,
) -> None:
    with mistakes.at(settings.place("derive")):
        inputs.spend(len(result.scope.frame))
        place = settings.place("derive", name)
        result.scope, remarks = steps.derived(result.scope, name, expression, place, mistakes)
        result.remarks += remarks


def _stack(
    result: Prepared, patterns: list[str], settings: Settings, inputs: Inputs, mistakes: Mistakes
) -> bool:
    with mistakes.at(settings.place("columns")):
        before = result.scope.frame.index
        named = list(settings.section("columns").values())
        result.scope, notes = side_by_side(result.scope, patterns, inputs, named)
        after = result.scope.frame.index
        marks = [None if r.rows is None else after.isin(before[r.rows]) for r in result.remarks]
        result.remarks = [
            Remark(r.words, rows) for r, rows in zip(result.remarks, marks, strict=True)
        ]
        result.remarks += map(Remark, notes)
        return True
    return False


def _find_roles(result: Prepared, settings: Settings, mistakes: Mistakes) -> None:
    for role, value in settings.section("columns").items():
        if not isinstance(value, str):
            name = f"{role} = {name_text(value)}"
            result.scope = result.scope.over(result.scope.frame.assign(**{name: value}))
            result.remarks.append(Remark(f"The plan gives every row {name}."))
            result.columns[role] = name
        elif value not in result.scope.spoilt:
            with mistakes.at(settings.place("columns", role)):
                result.columns[role] = result.scope.label(value)
