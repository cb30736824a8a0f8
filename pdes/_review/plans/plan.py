"""A plan that has been read, from a file or from a dict."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pdes._problems import InputError
from pdes._review.limits import DEEPEST, MOST_ANALYSES, MOST_BYTES, MOST_TABLES
from pdes._review.plans import text as plan_files
from pdes._review.plans.checking import checked
from pdes._review.plans.mistakes import Mistakes
from pdes._review.plans.schema import FORMAT


@dataclass(frozen=True)
class Plan:
    """Its checked data, in which None stands for a wrong value, and where it came from."""

    data: dict[str, Any]
    mistakes: Mistakes
    notes: list[str]
    # A dict has neither of these.
    path: Path | None = None
    text: str | None = None

    @property
    def folder(self) -> Path:
        """Where its files are looked for."""
        return Path() if self.path is None else self.path.parent

    def words(self) -> str:
        """Return all its keys and texts, one a line."""
        return "\n".join(dict.fromkeys(_texts_in(self.data)))

    def written(self) -> str:
        """Return it as TOML."""
        if self.text is not None:
            return self.text
        import tomlkit  # slow to import

        return tomlkit.dumps(self.data)


def load(source: "str | os.PathLike[str] | Mapping[str, Any]") -> Plan:
    """Read and check a plan. Only what stops all further checks is raised here."""
    notes: list[str] = []
    if isinstance(source, Mapping):
        return of_data(source, notes)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"A plan is a path or a dict, and not {type(source).__name__}.")
    if "\n" in os.fspath(source):
        raise InputError("A plan is a path or a dict. For its text, pass tomllib.loads(text).")
    path = Path(source).expanduser()
    data, text = plan_files.parsed(plan_files.plan_text(path, notes), path.name, notes)
    return of_data(data, notes, path.absolute(), text)


def of_data(
    source: Mapping[str, Any], notes: list[str], path: Path | None = None, text: str | None = None
) -> Plan:
    """Check a plan's data."""
    name = "The plan" if path is None else path.name
    data = _plain(source, 0, iter(range(MOST_BYTES)))
    if type(version := data.get("format")) is int and version > FORMAT:
        raise InputError(f"{name} has format = {version}, of a later pdes. Upgrade pdes to run it.")
    for key, most in (("tables", MOST_TABLES), ("analyses", MOST_ANALYSES)):
        if isinstance(data.get(key), dict | list) and len(data[key]) > most:
            raise InputError(f"{name} has {len(data[key]):,} {key}. The limit is {most:,}.")
    mistakes = Mistakes(name, text or "")
    if isinstance(analyses := data.get("analyses"), list):
        mistakes.names = [one.get("name") if isinstance(one, dict) else None for one in analyses]
        if not analyses:
            mistakes.add(("analyses",), "There is no analysis.")
    return Plan(checked(data, mistakes), mistakes, notes, path, text)


def _plain(value: Any, depth: int, allowance: Iterator[int]) -> Any:
    """Return a copy in TOML's types. A key that is None is left out."""
    if depth > DEEPEST:
        raise InputError(f"The plan is nested more than {DEEPEST} deep, the limit.")
    if next(allowance, None) is None:
        raise InputError(f"The plan has more than {MOST_BYTES:,} values, the limit.")
    if isinstance(value, Mapping):
        items = ((key, item) for key, item in value.items() if item is not None)
        return {str(key): _plain(item, depth + 1, allowance) for key, item in items}
    if isinstance(value, list | tuple | range):
        return [_plain(item, depth + 1, allowance) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if type(value) is int and value.bit_length() > 64:
        raise InputError("The plan has a whole number of more than 64 bits, the limit of TOML.")
    return value.item() if isinstance(value, np.generic) else value


def _texts_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in (*value, *value.values()) if isinstance(value, dict) else value:
            yield from _texts_in(item)
