"""All that one specification gave, as JSON, as text and as a report."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pdes._files.writing import csv_bytes, replace_file
from pdes._reports.writing import is_page, is_table, write_chapters
from pdes._results.base.result import Presented


@dataclass(frozen=True)
class Attempt:
    """One analysis, with its result or the reason that it has none."""

    name: str
    presented: Presented | None = None
    failure: str = ""
    # The `note` that `pool_by` gives it, if it is one of many plain fits.
    brief: str | None = None


@dataclass(frozen=True)
class Analyses:
    """The analyses of one run. `grouped` says that there could have been several."""

    attempts: list[Attempt]
    grouped: bool = False
    # For very many plain fits: all their rows, which are then what a .csv report holds.
    effects: pd.DataFrame | None = None

    @property
    def done(self) -> list[tuple[str, Presented]]:
        """The results, by name."""
        return [(a.name, a.presented) for a in self.attempts if a.presented is not None]

    def to_data(self) -> Any:
        """Return one object, or a list in which every object has the same keys of a fit."""
        keys = self.done[0][1].to_dict() if len(self.done) < len(self.attempts) else {}
        objects = [_as_object(attempt, keys) for attempt in self.attempts]
        return objects if self.grouped or len(objects) > 1 else objects[0]

    def to_text(self) -> str:
        """Return each result's summary."""
        texts = ((name, presented.to_text()) for name, presented in self.done)
        return "\n\n".join(f"== {name} ==\n{text}" if name else text for name, text in texts)

    def report(self, path: str | os.PathLike[str], title: str) -> None:
        """Write all the results as one report."""
        if self.effects is not None and is_table(path):
            replace_file(path, csv_bytes(self.effects))
            return
        page = is_page(path)
        write_chapters([one.chapter(name, page=page) for name, one in self.done], path, title)


def _as_object(attempt: Attempt, keys: Iterable[str]) -> dict[str, Any]:
    if attempt.presented is None:
        data = dict.fromkeys(keys) | {"k": 0, "notes": [attempt.failure]}
    else:
        data = attempt.presented.to_dict()
    named = {"analysis": attempt.name} if attempt.name else {}
    return named | data | ({} if attempt.brief is None else {"note": attempt.brief})


@dataclass(frozen=True)
class PooledGroups:
    """The table of `pool_by`, and the effects behind it."""

    table: pd.DataFrame
    effects: pd.DataFrame
