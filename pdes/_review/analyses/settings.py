"""The keys of one analysis, merged from its table, the defaults, itself and a variant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from pdes._review.plans.mistakes import Place
from pdes._review.tables.inherited_roles import displaced, doubts_spread_type, taken_away
from pdes._review.tables.steps import columns_read_by

# Some keys, and where they stand in the plan.
Layer: TypeAlias = tuple[Place, Mapping[str, Any]]


@dataclass
class Settings:
    """Each key's value, and the place that gave it. `home` is that of the last layer."""

    home: Place
    values: dict[str, Any] = field(default_factory=dict)
    # The inherited roles that gave way to others.
    displaced: list[str] = field(default_factory=list)
    # The derived columns that read their own name, and took the place of an inherited key.
    restarted: list[str] = field(default_factory=list)
    # The inherited keys of derive that read a column before a new key changes it.
    stale: list[str] = field(default_factory=list)
    # The columns keys that leave an inherited spread_type in doubt.
    doubtful: list[Place] = field(default_factory=list)
    # The conditions of all its layers that apply.
    conditions: list[object] = field(default_factory=list)
    _origins: dict[Place, Place] = field(default_factory=dict)

    @classmethod
    def of(cls, layers: Sequence[Layer]) -> "Settings":
        """Merge some layers, the most general first."""
        settings = cls(layers[-1][0])
        for place, keys in layers:
            for key, value in keys.items():
                if key == "columns" and value:
                    if doubts_spread_type(settings.values.get(key) or {}, value):
                        settings.doubtful.append((*place, key))
                    settings._drop_displaced(value)
                if key == "derive" and value:
                    settings._compare_derived(value)
                settings._set(key, value, place)
        return settings

    def _set(self, key: str, value: Any, place: Place) -> None:
        self._origins[(key,)] = (*place, key)
        if value == []:
            self.values.pop(key, None)
        elif isinstance(value, dict):
            inherited = self.values.get(key)
            inherited = inherited if isinstance(inherited, dict) else {}
            merged = _derived_in_order(inherited, value) if key == "derive" else inherited | value
            self.values[key] = {name: item for name, item in merged.items() if item != []}
            self._origins |= {(key, name): (*place, key, name) for name in value}
        else:
            self.values[key] = value

    def _drop_displaced(self, columns: Mapping[str, Any]) -> None:
        inherited = self.values.get("columns") or {}
        gone = displaced(inherited, [role for role, name in columns.items() if name != []])
        self.values["columns"] = {role: n for role, n in inherited.items() if role not in gone}
        self.displaced += [role for role in gone if role not in columns]

    def _compare_derived(self, own: Mapping[str, Any]) -> None:
        inherited = self.values.get("derive") or {}
        changed = [name for name in own if inherited.get(name, own[name]) != own[name]]
        self.restarted += [name for name in changed if name.casefold() in _read_by(own[name])]
        order = list(_derived_in_order(inherited, dict(own)))
        for name in (name for name in inherited if name not in own):
            later = {new.casefold() for new in order[order.index(name) :] if new not in inherited}
            self.stale += [name] if later & _read_by(inherited[name]) else []

    def unread(self) -> list[str]:
        """Return the headers whose roles were taken away, and so are not read by their names."""
        roles = self.values.get("columns") or {}
        given = (str(keys[1]) for keys in self._origins if keys[0] == "columns" and len(keys) > 1)
        return sorted(taken_away([role for role in given if role not in roles]) - set(roles))

    def inherits(self, *keys: str) -> bool:
        """Whether a key was given by an outer layer."""
        return self.place(*keys)[: len(self.home)] != self.home

    def place(self, *keys: str) -> Place:
        """Return where a key was given."""
        for depth in range(len(keys), 0, -1):
            if keys[:depth] in self._origins:
                return (*self._origins[keys[:depth]], *keys[depth:])
        return self.home

    def places(self, key: str) -> list[Place]:
        """Return every place that gave a key, or one below it."""
        return [place for keys, place in self._origins.items() if keys[0] == key]

    def section(self, key: str) -> dict[str, Any]:
        """Return a table of keys, without those that have a mistake."""
        items = (self.values.get(key) or {}).items()
        return {name: value for name, value in items if not _is_spoilt(value)}

    def names(self, key: str) -> list[str]:
        """Return a key's one text, or its several."""
        value = self.values.get(key)
        return [
            name for name in (value if isinstance(value, list) else [value]) if name is not None
        ]


def _derived_in_order(inherited: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A changed column keeps its place. A new one comes last, unless a key below it bears on it."""
    if not inherited:
        return own
    reads = {name: _read_by(expression) for name, expression in own.items()}
    names, below = list(inherited), list[str]()
    for name in reversed(own):
        if name not in inherited:
            met = [n for n in below if name.casefold() in reads[n] or n.casefold() in reads[name]]
            last = names.index(next(reversed(inherited))) + 1
            names.insert(min([last, *map(names.index, met)]), name)
        below.append(name)
    return dict.fromkeys(names) | inherited | own


def _read_by(expression: object) -> set[str]:
    return {column.casefold() for column in columns_read_by(expression)}


def _is_spoilt(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_is_spoilt, value.values() if isinstance(value, dict) else value))
    return value is None
