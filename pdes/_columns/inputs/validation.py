"""Validating a table against a form, with pandera."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdes._advice import in_shell, next_step
from pdes._arrays import BLOCK, Floats, Integers, Mask, blocks
from pdes._cells import part_of_interval, to_floats
from pdes._columns.table import Columns
from pdes._columns.values import Column, blank
from pdes._measures.forms import TEXTS, Cell, Form, Rule
from pdes._options.values import ColumnMap, Errors, check_choice
from pdes._problems import bad_cells, listing, problem, refusal

if TYPE_CHECKING:
    from pandera.pandas import DataFrameSchema

_PLACES = {"estimate": 0, "mean": 0, "lower": 1, "upper": 2}


@dataclass(frozen=True)
class Inputs:
    """A form's numbers by role: NaN for an absent column, and throughout an invalid row."""

    values: dict[str, Floats]
    positions: dict[str, int]
    # Why rows can have no result.
    reasons: dict[str, Mask]
    problems: list[pd.DataFrame]
    unusable: Mask


def read_inputs(table: Columns, form: Form, given: ColumnMap, errors: Errors) -> Inputs:
    """Find a form's columns, and validate them."""
    return validate(table, form, table.roles.find(form.roles, given), errors, given)


def validate(
    table: Columns, form: Form, positions: dict[str, int], errors: Errors, given: ColumnMap = None
) -> Inputs:
    """Validate the columns at these positions. Every problem is raised in one error."""
    check_choice("errors", errors, Errors)
    size, roles = len(table.frame), form.roles
    values, broken = {}, []
    reasons: dict[str, Mask] = {}
    for role, position in positions.items():
        cell = _as_written(role, roles[role], positions)
        values[role], unread = _numbers(table.at(position), cell)
        if unread.any() and cell.unread:
            broken.append((role, cell.unread, unread))
        if role in form.required and (missing := np.isnan(values[role]) & ~unread).any():
            bounds = role == "p" and missing & ~blank(table.at(position))
            reasons[f"missing {table.names[position]}"] = missing & ~np.asarray(bounds)
            if np.any(bounds):
                reasons["p is a bound, which gives no effect"] = np.asarray(bounds)
    broken += _failures(form, values) + _misplaced_intervals(table, positions, values)

    problems = [bad_cells(table.at(positions[role]), bad, rule) for role, rule, bad in broken]
    if lacking := form.lacking(set(positions)):
        absent = [problem(f"No column was found for {role}.", column=role) for role in lacking]
        raise refusal(absent + problems, _advice_on_gaps(table, form, positions, given))
    if broken and errors == "raise":
        raise refusal(problems, _advice_on_fractions(form, values))

    invalid = np.zeros(size, dtype=bool)
    for role, rule, bad in broken:
        reasons[f"invalid: {table.names[positions[role]]} {rule}"] = bad
        invalid |= bad
    if broken:
        values = {role: np.where(invalid, np.nan, column) for role, column in values.items()}
    absent_column = np.broadcast_to(np.nan, size)
    unusable = np.logical_or.reduce([invalid, *reasons.values()])
    values = {role: values.get(role, absent_column) for role in roles}
    return Inputs(values, positions, reasons, problems, unusable)


def validate_rows(table: Columns, form: Form, positions: dict[str, int], rows: Integers) -> Inputs:
    """Validate only some rows. The values are theirs, and the problems are left to the caller."""
    if len(rows) == len(table.frame):
        return validate(table, form, positions, "coerce")
    taken = list(dict.fromkeys(positions.values()))
    part = Columns(table.frame.iloc[:, taken].iloc[rows])
    inputs = validate(part, form, {r: taken.index(at) for r, at in positions.items()}, "coerce")
    problems = [cells.set_axis(rows[cells.index.to_numpy()]) for cells in inputs.problems]
    return replace(inputs, positions=positions, problems=problems)


def _advice_on_gaps(table: Columns, form: Form, positions: dict[str, int], given: ColumnMap) -> str:
    if table.guesses:
        from pdes._columns.advice.offers import advice_for

        return advice_for(table, form, positions, given)
    blanks = dict.fromkeys(form.lacking(set(positions)), "<your column>")
    words = f"The columns are {listing(table.labels)}. With no guessing, name each"
    return next_step(words, columns={**(given or {}), **blanks})


def _advice_on_fractions(form: Form, values: dict[str, Floats]) -> str:
    for role, column in values.items():
        if role[0] == "n" and form.roles[role].fractional and (column > np.floor(column)).any():
            where = "pdes analyze" if in_shell() else "es.effects()"
            return f"{where} accepts a fractional n, as from a control group that was split."
    return ""


def _as_written(role: str, cell: Cell, positions: Mapping[str, int]) -> Cell:
    """Where both limits have one column, read this role's part of each cell."""
    stem = role.rstrip("12")
    ends = [positions.get(end + role.removeprefix(stem)) for end in ("lower", "upper")]
    if stem not in _PLACES or ends != [positions[role]] * 2:
        return cell
    # One complaint a cell is enough.
    unread = "is not an interval, such as 1.1 to 2.0" if stem == "lower" else ""
    return replace(cell, parse=part_of_interval(_PLACES[stem]), unread=unread)


def _misplaced_intervals(
    table: Columns, positions: Mapping[str, int], values: Mapping[str, Floats]
) -> list[tuple[str, str, Mask]]:
    """Find the spreads that are written as two limits, in rows that call them an SD or an SE."""
    failures = []
    for role, at in positions.items():
        if role.startswith("spread") and role != "spread_type" and "spread_type" in values:
            bad = (
                to_floats(table.at(at))[1] & (values[role] >= 0) & (values["spread_type"] % 1 == 0)
            )
            if bad.any():
                failures.append((role, "is an interval, and its row says SD or SE", bad))
    return failures


def _numbers(column: Column, cell: Cell) -> tuple[Floats, Mask]:
    values, unread = to_floats(column, cell.parse)
    if cell.whole and column.dtype.kind not in "iu":
        # A count that a formula made, such as 0.07 × 100, is whole but for rounding.
        nearest = np.rint(values)
        if not np.array_equal(nearest, values):
            with np.errstate(invalid="ignore"):
                values = np.where(np.abs(values - nearest) < 1e-9, nearest, values)
    return values, unread


def _failures(form: Form, values: dict[str, Floats]) -> list[tuple[str, str, Mask]]:
    """Return the role, the rule and the rows of each failed check; one rule a cell."""
    if not values or _passes(form, values):
        return []
    # Each of pandera's backends reports failed rows in a form of its own, so the rules are asked.
    cells, roles = _with_absent(values), form.roles
    with np.errstate(all="ignore"):
        checks = [(r, roles[r].rule, roles[r].broken(values[r])) for r in roles if r in values]
        checks += [(r.role, r.rule, r.broken(cells)) for r in form.rules if r.role in values]
    failures = []
    reported = {role: _too_few_for_an_sd(role, values) for role in values}
    for role, rule, broken in checks:
        if (bad := broken & ~reported[role]).any():
            reported[role] = reported[role] | bad
            failures.append((role, rule, bad))
    return failures


def _too_few_for_an_sd(role: str, values: dict[str, Floats]) -> Mask:
    """Mark the groups of one or none that report no SD. They lack a value, and have no bad one."""
    sds = [values[r] for r in values if r.startswith("sd") and r.endswith(role[1:])]
    if role not in ("n", "n1", "n2", "n_ab", "n_ba") or not sds:
        return np.zeros(len(values[role]), dtype=bool)
    marked: Mask = np.isin(values[role], (0, 1)) & np.isnan(sds).all(axis=0)
    return marked


def _passes(form: Form, values: dict[str, Floats]) -> bool:
    from pandera.config import ValidationDepth, config_context
    from pandera.errors import SchemaErrors

    try:
        # An environment that switches pandera off must not let wrong numbers through.
        with config_context(
            validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA
        ):
            lean, size = _lean_schema(form, tuple(values)), len(next(iter(values.values())))
            for rows in blocks(size, 4 * BLOCK):
                part = np.array([column[rows] for column in values.values()], dtype=float)
                lean.validate(pd.DataFrame(part.T, copy=False), lazy=True, inplace=True)
    except SchemaErrors:
        return False
    return True


def schema(form: Form) -> "DataFrameSchema":
    """Return a form's public schema."""
    import pandera.pandas as pa  # slow to import

    def check(test: Callable[[Any], Any], role: str, rule: str) -> Any:
        return pa.Check(test, name=role, error=rule, ignore_na=False)

    columns = {
        role: pa.Column(
            None if role in TEXTS else float,
            check(_cell_test(cell, role in TEXTS), role, cell.rule),
            nullable=True,
            required=role in form.required,
            coerce=role not in TEXTS,
        )
        for role, cell in form.roles.items()
    }
    checks = [check(_row_test(r), r.role, r.rule) for r in form.rules if r.role in columns]
    if form.alternatives:
        needs = " or ".join(f"({', '.join(group)})" for group in form.alternatives)
        checks.append(check(lambda x: not form.lacking(set(x.columns)), "form", f"needs {needs}"))
    return pa.DataFrameSchema(columns, checks=checks)


@cache
def _lean_schema(form: Form, present: tuple[str, ...]) -> "DataFrameSchema":
    """The same rules, for a frame of floats. As one check they cost a tenth of their columns'."""
    import pandera.pandas as pa  # slow to import

    cells, rules = form.roles, [rule for rule in form.rules if rule.role in present]

    def test(frame: pd.DataFrame) -> bool:
        values = _with_absent(dict(zip(present, frame.to_numpy().T, strict=True)))
        with np.errstate(all="ignore"):
            broken = [cells[role].broken(values[role]) for role in present]
            return not any(bad.any() for bad in (*broken, *(rule.broken(values) for rule in rules)))

    # With no dtype, pandera searches for one at every call; with no column, it makes them all.
    unused = {"": pa.Column(required=False)}
    return pa.DataFrameSchema(unused, pa.Check(test, ignore_na=False), dtype=float)


def _with_absent(values: dict[str, Floats]) -> Mapping[str, Floats]:
    """Return the values, with NaN for any role that has no column."""
    size = len(next(iter(values.values())))
    return defaultdict(lambda: np.broadcast_to(np.nan, size), values)


def _cell_test(cell: Cell, words: bool) -> Callable[[Column], Any]:
    def test(column: Column) -> Any:
        if words:
            return _verdict(to_floats(column, cell.parse)[1], column.index)
        with np.errstate(all="ignore"):
            return _verdict(cell.broken(column.to_numpy()), column.index)

    return test


def _row_test(rule: Rule) -> Callable[[pd.DataFrame], Any]:
    class Values(dict[str, Floats]):
        def __init__(self, frame: pd.DataFrame) -> None:
            self.frame = frame

        def __missing__(self, role: str) -> Floats:
            if role in self.frame:
                return self.frame[role].to_numpy()
            return np.broadcast_to(np.nan, len(self.frame))

    def test(frame: pd.DataFrame) -> Any:
        with np.errstate(all="ignore"):
            return _verdict(rule.broken(Values(frame)), frame.index)

    return test


def _verdict(broken: Mask, index: "pd.Index[Any]") -> Any:
    # pandera's bookkeeping for a Series costs more than the check, so a pass is a plain True.
    return pd.Series(~broken, index=index) if broken.any() else True
