"""Adding tables and analyses to a plan's file. What a reviewer wrote there stays as it is."""

import os
import re
import textwrap
import tomllib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomlkit

from pdes._formatting import printable
from pdes._problems import InputError
from pdes._review.plans.schema import FORMAT
from pdes._review.plans.text import parsed, plan_text
from pdes._review.plans.voice import as_toml


@dataclass
class Keys:
    """Those of a table or an analysis, with comments on some keys and roles, and on all ("")."""

    values: dict[str, Any] = field(default_factory=dict)
    comments: dict[str, list[str]] = field(default_factory=dict)

    def comment(self, key: str, words: str) -> None:
        """Add a comment above a key, or beside a role."""
        self.comments.setdefault(key, []).append(" ".join(printable(words).split()))


class Document:
    """A plan that is to be written at `path`, or printed if that is None."""

    def __init__(self, path: Path | None, title: str, preface: Iterable[str] = ()) -> None:
        self.path, self.folder = path, Path() if path is None else path.parent
        text = "".join(f"# {line}\n" for line in preface)
        text += f"format = {FORMAT}\ntitle = {as_toml(title)}\n"
        self.is_new = path is None or not path.exists() or not path.stat().st_size
        if path is not None and not self.is_new:
            data, text = parsed(plan_text(path, []), path.name, [])
            kinds = {"tables": dict, "analyses": list, "defaults": dict}
            fits = all(isinstance(data.get(key, kind()), kind) for key, kind in kinds.items())
            if not fits or not {"format", "tables", "analyses"} & set(data):
                raise InputError(f"{path.name} exists, and is not a plan. Give another name.")
        self._text = text.rstrip("\n") + "\n"
        self._has_returns = not self.is_new and path is not None and b"\r" in path.read_bytes()
        self.data: dict[str, Any] = tomllib.loads(text)

    def text(self) -> str:
        """Return it as TOML, with the line ends that it had."""
        return self._text.replace("\n", "\r\n") if self._has_returns else self._text

    def relative(self, file: str) -> str:
        """Return a file's path from the plan's folder."""
        path = Path(file).expanduser()
        try:
            return Path(
                os.path.relpath(path.parent.resolve() / path.name, self.folder.resolve())
            ).as_posix()
        except ValueError:
            # On Windows, it is on another drive.
            return path.resolve().as_posix()

    def source(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Return a file and the options of `read`, as a table's keys."""
        keys = {**options, "file": self.relative(options["file"])}
        if isinstance(header := keys.get("header"), range):
            keys["header"] = list(header)
        if isinstance(rows := keys.get("rows"), range):
            keys["rows"] = f"{rows.start}-{rows.stop - 1}"
        return keys

    def add_table(self, name: str, keys: Keys) -> str:
        """Add a table, and return the name that it got."""
        tables = self.data.get("tables", {})
        unsaid = not all("table" in one for one in self.data.get("analyses", ()))
        if len(tables) == 1 and unsaid and "table" not in self.data.get("defaults", {}):
            # Until now, the only table has gone without saying.
            self._add("defaults", Keys({"table": next(iter(tables))}))
        name = free_name(re.sub(r"[^\w-]+", "_", name).strip("_") or "studies", tables, "_")
        self._add("tables", keys, name)
        return name

    def add_analysis(self, name: str, keys: Keys) -> str:
        """Add an analysis that takes nothing from the plan's defaults, and return its name."""
        name = free_name(name, [one.get("name") for one in self.data.get("analyses", ())], " ")
        values = {"name": name} | without_defaults(keys.values, self.data.get("defaults", {}))
        self._add("analyses", Keys(values, keys.comments))
        return name

    def _add(self, section: str, keys: Keys, name: str = "") -> None:
        """If TOML allows, it goes at the end, where it parts no comment from its subject."""
        text = self._text + "\n" + _with_keys(tomlkit.document(), section, keys, name).lstrip("\n")
        try:
            self.data = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            text = _with_keys(tomlkit.parse(self._text), section, keys, name)
            self.data = tomllib.loads(text)
        self._text = text.rstrip("\n") + "\n"


def _with_keys(document: Any, section: str, keys: Keys, name: str) -> str:
    if section == "defaults":
        document.setdefault(section, tomlkit.table()).update(keys.values)
    elif section == "tables":
        tables = document.setdefault(section, tomlkit.table(is_super_table=True))
        tables[name] = _table(keys, tables)
    else:
        analyses = document.setdefault(section, tomlkit.aot())
        analyses.append(_table(keys, analyses))
    return tomlkit.dumps(document)


def without_defaults(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Return an analysis's keys, with an empty list for each that it would inherit."""
    own = dict(values)
    for key, inherited in defaults.items():
        if isinstance(inherited, dict) and isinstance(own.get(key), dict):
            own[key] = own[key] | {name: [] for name in inherited if name not in own[key]}
        else:
            own.setdefault(key, [])
    return own


def free_name(name: str, taken: Collection[object], joint: str) -> str:
    """Return a name, with a number if it is taken."""
    numbered = (f"{name}{joint}{number}" for number in range(2, len(taken) + 3))
    return next(one for one in (name, *numbered) if one not in taken)


def _table(keys: Keys, parent: Any) -> Any:
    if isinstance(parent, tomlkit.items.Array | tomlkit.items.InlineTable):
        return tomlkit.value(as_toml(keys.values))
    table = tomlkit.table()

    def comments(key: str) -> None:
        for words in keys.comments.get(key, ()):
            for line in textwrap.wrap(words, 96, break_on_hyphens=False):
                table.add(tomlkit.comment(line))

    has_block = any(role in keys.comments for role in keys.values.get("columns") or ())
    for key, value in keys.values.items():
        if key != "columns" or not has_block:
            comments(key)
            table.add(key, tomlkit.value(as_toml(value)))
    comments("")
    if has_block:
        comments("columns")
        roles = tomlkit.table()
        for role, name in keys.values["columns"].items():
            roles.add(role, tomlkit.value(as_toml(name)))
            if role in keys.comments:
                roles[role].comment(" ".join(keys.comments[role]))
        table.add("columns", roles)
    return table
