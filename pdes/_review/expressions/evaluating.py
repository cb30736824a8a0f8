"""Working out an expression's tree for every row of a table."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pdes._arrays import Floats, Mask
from pdes._cells import flag, number
from pdes._columns.rows.lookalikes import folded
from pdes._problems import InputError, listing, shorten
from pdes._review.expressions.parsing import ColumnName, Constant, Literal, Node, Operation
from pdes._review.expressions.scope import Remark, Scope
from pdes._review.expressions.values import (
    Cells,
    Numbers,
    Truths,
    Value,
    as_cells,
    as_objects,
    of_objects,
    text_of,
)
from pdes._review.limits import LONGEST_TEXT
from pdes._review.plans.mistakes import did_you_mean, nearest

_ARITHMETIC: dict[str, Callable[..., Any]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "//": np.floor_divide},
    **{"%": np.mod, "**": np.power, "negative": np.negative, "positive": np.positive},
    **{"log": np.log, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs},
}
_ORDERS: dict[str, Callable[..., Any]] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Evaluation:
    """One expression on one table, with what it has to tell.

    `keeps` says of a part whether the rows that meet it are kept. To keep a value that no row has
    is a mistake, and to leave one out is not. Where rows are neither kept nor left out, it is a
    mistake if the column has nearly that spelling, and the expression does not.
    """

    def __init__(
        self, scope: Scope, spelt: Collection[object] = (), *, filters: bool = True
    ) -> None:
        self.scope, self.size = scope, len(scope.frame)
        self._spelt, self._filters = spelt, filters
        self.remarks: list[Remark] = []
        self.mistakes: list[str] = []
        # The rows for which the part in hand counts: `if_else` uses only one of its branches.
        self._counting: Mask = np.ones(self.size, dtype=bool)

    def value(self, node: Node, keeps: bool | None = None) -> Value:
        """Return what a tree gives."""
        if isinstance(node, ColumnName):
            return self.scope.value(node.name)
        if isinstance(node, Literal):
            return self._constant(node.value)
        name, operands = node.name, node.operands
        if name in _ARITHMETIC:
            return self._arithmetic(name, [self.value(part) for part in operands])
        if name in _ORDERS:
            return self._ordered(name, *map(self.value, operands))
        if name in ("and", "or"):
            parts = [self.truths(part, keeps) for part in operands]
            return all_of(parts) if name == "and" else _negated(all_of([*map(_negated, parts)]))
        if name in ("==", "in"):
            return self._matching(name, *operands, keeps=keeps)
        if name in ("!=", "not in"):
            return _negated(self._matching(name, *operands, keeps=_opposite(keeps)))
        if name == "not":
            return _negated(self.truths(operands[0], _opposite(keeps)))
        if name == "missing":
            return Truths(self.value(operands[0]).blank, np.zeros(self.size, dtype=bool))
        if name == "contains":
            return self._containing(*operands, keeps=keeps)
        if name == "if_else":
            return self._if_else(*operands)
        if name == "coalesce":
            return self._coalesced(operands)
        raise InputError("A list goes after in, as in Design in ['A', 'B'].")

    def truths(self, node: Node, keeps: bool | None = None) -> Truths:
        """Return a part that must be true or false."""
        value = self.value(node, keeps)
        if isinstance(value, Truths):
            return value
        flags = _flags(value)
        if (unclear := ~value.blank & ~np.isin(flags, (0, 1))).any():
            what = _subject(value)
            cells = listing(dict.fromkeys(as_objects(value)[unclear]), 5)
            raise InputError(f"{what} must be true or false, and has {cells}. Compare it with ==.")
        return Truths(flags == 1, value.blank)

    def _constant(self, constant: Constant) -> Value:
        if isinstance(constant, bool):
            return Truths(np.full(self.size, constant), np.zeros(self.size, dtype=bool))
        if isinstance(constant, str):
            return Cells(np.zeros(self.size, dtype=int), [constant], is_written=True)
        return Numbers(np.full(self.size, constant))

    def _tell(self, words: str, rows: Mask) -> None:
        if (rows := rows & self._counting).any():
            self.remarks.append(Remark(words, rows))

    def _numbers(self, value: Value) -> Floats:
        if not isinstance(value, Cells):
            return _flags(value)
        if _is_text(value):
            cells = listing(dict.fromkeys(as_objects(value)[~value.blank]), 5)
            raise InputError(f"{_subject(value)} is used as a number, and has only text: {cells}.")
        self._on_unread(value, np.isnan(value.numbers) & ~value.blank)
        return value.numbers

    def _on_unread(self, value: Cells, rows: Mask) -> None:
        if rows.any():
            cells = listing(dict.fromkeys(as_objects(value)[rows]), 5)
            words = f"{_subject(value)} is not a number in {{rows}} ({cells}), taken as blank"
            self._tell(words, rows)

    def _arithmetic(self, name: str, operands: Sequence[Value]) -> Value:
        if name == "+" and any(map(_joins, operands)):
            return _joined(*operands)
        numbers = [self._numbers(operand) for operand in operands]
        lacking = np.isnan(numbers).any(axis=0)
        with np.errstate(all="ignore"):
            # To NumPy, NaN to the power of 0 is 1.
            result = np.where(lacking, np.nan, _ARITHMETIC[name](*numbers))
        self._tell(f"The {name} has no result in {{rows}}, left blank", np.isnan(result) & ~lacking)
        return Numbers(result)

    def _ordered(self, name: str, left: Value, right: Value) -> Truths:
        if _are_dates(left) and _are_dates(right):
            sides = [cells.by_row(cells.texts, "") for cells in map(as_cells, (left, right))]
            blank = left.blank | right.blank
            return Truths(_ORDERS[name](*sides).astype(bool) & ~blank, blank)
        first, second = self._numbers(left), self._numbers(right)
        return Truths(_ORDERS[name](first, second), np.isnan(first) | np.isnan(second))

    def _matching(self, name: str, left: Node, right: Node, *, keeps: bool | None) -> Truths:
        if name in ("==", "!=") and _constants(left) is not None and _constants(right) is None:
            left, right = right, left
        value = self.value(left)
        if (constants := _constants(right)) is None:
            if name.endswith("in"):
                raise InputError("After in comes a list. For a part of a text, use contains().")
            return _equal(value, self.value(right))
        holds = np.zeros(self.size, dtype=bool)
        for constant in constants:
            holds |= (rows := _rows_with(value, constant))
            if value.column and constant != "" and not rows.any():
                self._on_absent(value, constant, keeps, _rows_with)
        if isinstance(value, Cells) and value.column:
            near = [at for c in constants if c != "" for at in value.alike.get(folded(c), ())]
            self._on_near_misses(value, [at for at in near if value.texts[at] not in constants])
        return Truths(holds, self._undecided(value, constants) & ~holds)

    def _undecided(self, value: Value, constants: Sequence[Constant]) -> Mask:
        """Beside a number, "12 weeks" or "unclear" is no sure no."""
        if "" in constants:
            return np.zeros(self.size, dtype=bool)
        if not isinstance(value, Cells) or any(isinstance(one, str) for one in constants):
            return value.blank
        are_flags = any(isinstance(one, bool) for one in constants)
        numbers = _flags(value) if are_flags else value.numbers
        self._on_unread(value, np.isnan(numbers) & ~value.blank)
        return np.isnan(numbers)

    def _containing(self, whole: Node, part: Node, *, keeps: bool | None) -> Truths:
        if not isinstance(part, Literal) or not isinstance(text := part.value, str):
            raise InputError("contains() takes a column and a text, as in contains(Drug, 'mab').")
        cells = as_cells(self.value(whole))
        holds = _rows_containing(cells, text)
        if cells.column and not holds.any():
            self._on_absent(cells, text, keeps, _rows_containing)
        near = (at for at, cell in enumerate(cells.texts) if text.casefold() in cell.casefold())
        self._on_near_misses(cells, [at for at in near if text not in cells.texts[at]])
        return Truths(holds, cells.blank)

    def _on_absent(
        self, value: Value, constant: Any, keeps: bool | None, rows_of: Callable[..., Mask]
    ) -> None:
        if rows_of(self.scope.before_where(value.column).value(value.column), constant).any():
            return
        shown = repr(shorten(constant)) if isinstance(constant, str) else text_of(constant)
        cells = as_cells(value)
        advice = did_you_mean(constant, cells.texts) if isinstance(constant, str) else ""
        if keeps and not advice:
            advice = f" It has {listing(cells.distinct, 12) or 'only blanks'}."
        words = f"No row has {shown} in column {value.column!r}.{advice}"
        is_slip = False
        if isinstance(constant, str) and (keeps is None or not self._filters):
            is_slip = (
                nearest(constant, (t for t in cells.texts if t not in self._spelt), 0.8) is not None
            )
        if keeps or is_slip:
            self.mistakes.append(words)
        else:
            self.remarks.append(Remark(words))

    def _on_near_misses(self, cells: Cells, codes: list[int]) -> None:
        if codes:
            names = listing([cells.texts[code] for code in codes], 5)
            words = f"Case and spacing count, so {names} in column {cells.column!r} did not match"
            self._tell(words + " in {rows}", np.isin(cells.codes, codes))

    def _on_rows(self, node: Node, rows: Mask) -> Value:
        outer = self._counting
        self._counting = outer & rows
        value = self.value(node)
        self._counting = outer
        return value

    def _if_else(self, condition: Node, yes: Node, no: Node) -> Value:
        test = self.truths(condition)
        self._tell("A blank decides if_else in {rows}, left blank", test.blank)
        masks = test.holds & ~test.blank, ~test.holds & ~test.blank
        return _merged([(self._on_rows(n, m), m) for n, m in zip((yes, no), masks, strict=True)])

    def _coalesced(self, operands: Sequence[Node]) -> Value:
        parts, lacking = [], np.ones(self.size, dtype=bool)
        for operand in operands:
            value = self._on_rows(operand, lacking)
            parts.append((value, lacking & ~value.blank))
            lacking = lacking & value.blank
        # The last may be an empty text, which is to be joined to another.
        return _merged([*parts, (value, lacking)])


def all_of(parts: Sequence[Truths]) -> Truths:
    """Return whether all hold. A blank does not matter where another part is surely false."""
    is_false = np.logical_or.reduce([~part.holds & ~part.blank for part in parts])
    blank = np.logical_or.reduce([part.blank for part in parts]) & ~is_false
    return Truths(np.logical_and.reduce([part.holds for part in parts]), blank)


def _subject(value: Value) -> str:
    return f"Column {value.column!r}" if value.column else "A part of the expression"


def _negated(part: Truths) -> Truths:
    return Truths(~part.holds, part.blank)


def _opposite(keeps: bool | None) -> bool | None:
    return None if keeps is None else not keeps


def _constants(node: Node) -> list[Constant] | None:
    parts = node.operands if isinstance(node, Operation) and node.name == "list" else (node,)
    constants = [part.value for part in parts if isinstance(part, Literal)]
    return constants if len(constants) == len(parts) else None


def _flags(value: Value) -> Floats:
    """Return the numbers, in which true and yes are 1."""
    if isinstance(value, Cells):
        flags: Floats = value.by_row([flag(cell) for cell in value.distinct], np.nan, float)
        return flags
    return (
        value.values if isinstance(value, Numbers) else np.where(value.blank, np.nan, value.holds)
    )


def _joins(value: Value) -> bool:
    """A column of numbers with a slip in it is not text, or + would join its digits."""
    return _is_text(value) or (isinstance(value, Cells) and value.is_written)


def _is_text(value: Value) -> bool:
    return (
        isinstance(value, Cells) and not value.blank.all() and bool(np.isnan(value.numbers).all())
    )


def _are_dates(value: Value) -> bool:
    return isinstance(value, Cells) and _is_text(value) and all(map(_DATE.match, value.texts))


def _rows_with(value: Value, constant: Constant) -> Mask:
    if constant == "":
        return value.blank
    if not isinstance(value, Cells) or isinstance(constant, bool):
        wanted = flag(constant) if isinstance(value, Truths) else number(constant)
        wanted = constant if isinstance(constant, bool) else wanted
        return np.equal(_flags(value), np.nan if wanted is None else wanted)
    if not isinstance(constant, str):
        return np.equal(value.numbers, constant)
    codes = [at for at in value.alike.get(folded(constant), ()) if value.texts[at] == constant]
    return np.equal(value.codes, codes[0]) if len(codes) == 1 else np.isin(value.codes, codes)


def _rows_containing(value: Value, text: str) -> Mask:
    cells = as_cells(value)
    rows: Mask = cells.by_row([text in cell for cell in cells.texts], False, bool)
    return rows


def _equal(left: Value, right: Value) -> Truths:
    blank = left.blank | right.blank
    if isinstance(left, Cells) and isinstance(right, Cells):
        same = left.by_row(left.texts, "") == right.by_row(right.texts, "")
        return Truths((same | (left.numbers == right.numbers)) & ~blank, blank)
    return Truths(_flags(left) == _flags(right), blank)


def _joined(*operands: Value) -> Cells:
    """Return two texts as one."""
    left, right = map(as_cells, operands)
    if sum(max(map(len, cells.texts), default=0) for cells in (left, right)) > LONGEST_TEXT:
        raise InputError(f"The text would be longer than {LONGEST_TEXT:,} characters, the limit.")
    whole = left.by_row(left.texts, "") + right.by_row(right.texts, "")
    cells = of_objects(np.where((left.codes < 0) | (right.codes < 0), np.array(None), whole))
    return replace(cells, is_written=True)


def _merged(parts: Sequence[tuple[Value, Mask]]) -> Value:
    """Return each part's value in its own rows, and a blank in the rest."""
    masks = [rows for _, rows in parts]
    if not any(isinstance(value, Cells) for value, _ in parts):
        numbers = np.select(masks, [_flags(value) for value, _ in parts], np.nan)
        if all(isinstance(value, Truths) for value, _ in parts):
            return Truths(numbers == 1, np.isnan(numbers))
        return Numbers(numbers)
    cells = of_objects(np.select(masks, [as_objects(value) for value, _ in parts], np.array(None)))
    return replace(cells, is_written=all(_joins(value) for value, _ in parts))
