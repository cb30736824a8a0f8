"""A plan's tables, each built by its steps in their fixed order."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pdes._columns.roles import LABEL_ROLES
from pdes._options.values import as_list
from pdes._problems import InputError, counted, listing
from pdes._review.expressions.scope import Remark, Scope, told
from pdes._review.plans.mistakes import Place, did_you_mean
from pdes._review.plans.plan import Plan
from pdes._review.plans.schema import READ_OPTIONS
from pdes._review.tables import steps
from pdes._review.tables.combining import joined, stacked
from pdes._review.tables.inherited_roles import (
    ON_SPREAD_TYPE,
    displaced,
    doubts_spread_type,
    on_displaced,
)
from pdes._review.tables.inputs import Inputs
from pdes._review.tables.patterns import FIELD
from pdes._review.tables.stacking import stack_of
from pdes._review.tables.table import Table

_OF_THE_SOURCE = ("file", "stack", *READ_OPTIONS)


class Tables:
    """Builds each table once. One that has a mistake in its source or its joins is None."""

    def __init__(self, plan: Plan, frames: Mapping[str, pd.DataFrame], inputs: Inputs) -> None:
        self._plan, self._frames, self._inputs = plan, frames, inputs
        self._mistakes = plan.mistakes
        self._declared: dict[str, Any] = plan.data.get("tables") or {}
        self.names = list(dict.fromkeys([*self._declared, *frames]))
        self.built: dict[str, Table | None] = {}
        self.used: set[str] = set()
        self._building: list[str] = []
        self._fields = set(FIELD.findall(plan.words()))

    def get(self, name: str, place: Place) -> Table | None:
        """Return the table that a key names."""
        if name not in self.names:
            advice = did_you_mean(name, self.names, "The tables are")
            self._mistakes.add(place, f"There is no table {name!r}.{advice}")
            return None
        if name in self._building:
            self._mistakes.add(place, f"The table {name!r} would be made from itself.")
            return None
        self.used.add(name)
        if name not in self.built:
            self._building.append(name)
            self.built[name] = self._built(name)
            self._building.pop()
        return self.built[name]

    def _built(self, name: str) -> Table | None:
        place, keys = ("tables", name), self._declared.get(name, {})
        if keys is None:
            return None
        table = None
        if not any(self._mistakes.within((*place, key)) for key in _OF_THE_SOURCE):
            with self._mistakes.at((*place, "stack" if "stack" in keys else "file")):
                table = self._source(name, keys)
        for at, join in enumerate(as_list(keys.get("join", []) or None)):
            one = (*place, "join", at) if isinstance(keys["join"], list) else (*place, "join")
            table = self._joined(table, join, one)
        if table is None or keys.get("join", []) is None:
            return None
        self._apply_steps(table, keys, place)
        named = [role for role, name in (keys.get("columns") or {}).items() if name != []]
        if doubts_spread_type(table.keys.get("columns", {}), keys.get("columns") or {}):
            self._mistakes.add((*place, "columns"), ON_SPREAD_TYPE)
        if gone := displaced(table.keys.get("columns", {}), named):
            table.keys["columns"] = {
                r: n for r, n in table.keys["columns"].items() if r not in gone
            }
            table.notes.append(on_displaced(gone))
        for key in ("columns", "arms"):
            table.keys[key] = table.keys.get(key, {}) | (keys.get(key) or {})
        return table

    def _source(self, name: str, keys: Mapping[str, Any]) -> Table | None:
        if name in self._frames:
            unused = listing(key for key in READ_OPTIONS if key in keys)
            notes = [f"The DataFrame is taken as it is, so {unused} did not apply."] * bool(unused)
            return Table(name, Scope(self._inputs.given(name, self._frames[name])), notes, {})
        if keys.get("stack"):
            if other := next((key for key in ("file", *READ_OPTIONS) if key in keys), None):
                raise InputError(f"A table that stacks others has no {other} of its own.")
            return self._stack(name, as_list(keys["stack"]))
        if not keys.get("file"):
            raise InputError("The table needs a file, or a DataFrame in tables=.")
        parts, notes = [], []
        for entry in as_list(keys["file"]):
            options = {key: keys[key] for key in READ_OPTIONS if key in keys}
            options |= entry if isinstance(entry, dict) else {"file": entry}
            file = options.pop("file")
            for sheet in as_list(options.pop("sheet", None)) or [None]:
                source = {"file": file} | ({} if sheet is None else {"sheet": str(sheet)})
                with self._mistakes.at(("tables", name, "file")):
                    frame, more = self._read(source, options | {"sheet": sheet})
                    parts.append((source, frame))
                    notes += more
        if self._mistakes.within(("tables", name, "file")):
            return None
        frame, more = stacked(parts)
        return Table(name, Scope(frame), [*notes, *more], {})

    def _read(
        self, source: dict[str, str], options: dict[str, Any]
    ) -> tuple[pd.DataFrame, list[str]]:
        name = ", ".join(source.values())
        try:
            frame, notes = self._inputs.table(source["file"], options)
        except InputError as error:
            named = repr(source["file"]) in str(error)
            raise InputError(str(error) if named else f"{name}: {error}") from None
        return frame, [f"{name}: {note}" for note in notes]

    def _stack(self, name: str, names: list[str]) -> Table | None:
        found = [self.get(other, ("tables", name, "stack")) for other in names]
        tables = [table for table in found if table is not None and not table.scope.spoilt]
        return stack_of(name, tables, self._inputs) if len(tables) == len(found) else None

    def _joined(self, table: Table | None, join: Any, place: Place) -> Table | None:
        if not join or not isinstance(join.get("table"), str):
            return None
        other = self.get(join["table"], (*place, "table"))
        if table is None or other is None or self._mistakes.within(place):
            return None
        on = join["on"] if isinstance(join["on"], dict) else {n: n for n in as_list(join["on"])}
        for scope, names in ((table.scope, on), (other.scope, on.values())):
            for name in (name for name in names if name not in scope.spoilt):
                with self._mistakes.at((*place, "on")):
                    scope.label(name)
        if self._mistakes.within(place) or other.scope.spoilt & {*on.values()}:
            return None
        with self._mistakes.at(place):
            if not on:
                raise InputError("on names no column.")
            if other.conditions:
                raise InputError(
                    f"The where of {other.name!r} names a pattern's field, and a join has none."
                )
            self._inputs.spend(len(table.scope.frame) * len(other.scope.names))
            ours, inner = table.scope, join.get("how") == "inner"
            frame, remarks = joined(table.scope, other.scope, other.name, on, inner=inner)
            table.scope = table.scope.over(frame, *other.scope.spoilt)
            if roles := [r for r in other.keys["columns"] if r not in LABEL_ROLES]:
                table.notes.append(f"The join does not take the roles {listing(roles)}.")
            table.scope.written |= {n for n in other.scope.written if not ours.has(n)}
            table.notes += told(remarks, frame.index)
            table.orders |= {n: order for n, order in other.orders.items() if not ours.has(n)}
            return table
        return None

    def _apply_steps(self, table: Table, keys: Mapping[str, Any], place: Place) -> None:
        mistakes, remarks = self._mistakes, list[Remark]()
        for name, changes in (keys.get("recode") or {}).items():
            with mistakes.at((*place, "recode", name)):
                table.scope, notes = steps.recoded(table.scope, name, changes or {})
                table.notes += notes
        for name, expression in (keys.get("derive") or {}).items():
            with mistakes.at((*place, "derive")):
                self._inputs.spend(len(table.scope.frame))
                at = (*place, "derive", name)
                table.scope, more = steps.derived(table.scope, name, expression, at, mistakes)
                remarks += more
        now: list[tuple[Place, object]] = []
        for expression in as_list(keys.get("where")):
            waits = any(self._waits(table, name) for name in steps.columns_read_by(expression))
            (table.conditions if waits else now).append(((*place, "where"), expression))
        whole = table.scope
        kept, more = steps.kept_rows(whole, now, mistakes)
        notes = told(more, whole.frame.index)
        table.applied += [expression for _, expression in now]
        table.notes += told(remarks, whole.frame.index, True if kept is None else kept)
        if now and kept is not None:
            if not kept.any():
                mistakes.add((*place, "where"), " ".join(["No row meets it.", *notes]))
            else:
                table.scope = whole.over(whole.frame[kept])
                table.scope.unfiltered = whole
            table.notes += [f"where kept {kept.sum():,} of {counted(len(kept), 'row')}.", *notes]
        for name, levels in (keys.get("order") or {}).items():
            table.orders[name] = (*place, "order", name), levels or []
            if not self._waits(table, name) and name not in table.scope.spoilt:
                with mistakes.at((*place, "order", name)):
                    table.scope, notes = steps.ordered(table.scope, name, levels or [])
                    table.notes += notes

    def _waits(self, table: Table, name: str) -> bool:
        return not table.scope.has(name) and (name in self._fields or bool(FIELD.search(name)))
