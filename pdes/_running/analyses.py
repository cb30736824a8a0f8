"""All that one specification gave, as JSON, as text and as a report."""

import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, cast

import pandas as pd

from pdes._columns.rows.groups import group_rows, members_of
from pdes._columns.table import Columns
from pdes._models.gate import Setup
from pdes._models.pooled.grouped_pooling import ordinary_groups
from pdes._reports.data import as_json
from pdes._reports.description import Summary
from pdes._reports.notes import said_once, with_names
from pdes._reports.text import as_text
from pdes._reports.writing import is_page, write_chapters
from pdes._results.base.result import Presented, notes_of_result, summary_of
from pdes._running.rows import group_name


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
        """Return each result's summary, and then the notes that several have."""
        having = said_once((name, presented.result.notes) for name, presented in self.done)
        shared = {note: names for note, names in having.items() if len(names) > 1}
        texts = [(name, presented.to_text(without=shared)) for name, presented in self.done]
        if shared:
            notes = Summary("", [], with_names(shared, len(self.done)))
            texts.append(("Notes on several analyses", as_text(notes)))
        return "\n\n".join(f"== {name} ==\n{text}" if name else text for name, text in texts)

    def notes(self) -> list[str]:
        """Return every note once, with the names of the analyses that have it."""
        if len(self.attempts) == 1 and not self.attempts[0].name:
            return list(summary_of(self.done[0][1].result).notes)
        having = said_once((name, notes_of_result(presented)) for name, presented in self.done)
        return with_names(having, len(self.done))

    def report(self, path: str | os.PathLike[str], title: str) -> None:
        """Write all the results as one report."""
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
    """The table of `pool_by`, the effects behind it, and the way to fit one group by itself."""

    table: pd.DataFrame
    setup: Setup
    attempt: Callable[[str, pd.DataFrame], Attempt]

    @property
    def effects(self) -> pd.DataFrame:
        """The rows of all the groups."""
        return self.setup.frame

    def to_data(self) -> list[dict[str, Any]]:
        """Return the objects that `Analyses` would. Ordinary groups need no fit of their own."""
        with warnings.catch_warnings():
            # These were given when the table was pooled.
            warnings.simplefilter("ignore", UserWarning)
            codes, groups = group_rows(
                Columns(self.effects), self.setup.model.options["keys"], "keys"
            )
        ordinary, members = ordinary_groups(self.setup, codes, groups), members_of(codes)
        # One ordinary fit gives the keys, and the settings that all of them share.
        singly = [at for at in range(len(groups)) if at not in ordinary] + [*ordinary][:1]
        fits = {
            at: self.attempt(group_name(groups[at]), self.effects.iloc[members[at]])
            for at in singly
        }
        done = {at: fit.presented.to_dict() for at, fit in fits.items() if fit.presented}
        shared = done[singly[-1]] if ordinary else next(iter(done.values()), {})
        objects = []
        for at, row in enumerate(self.table.to_dict("records")):
            if at in ordinary:
                figures = shared | ordinary[at]
            else:
                figures = done.get(at) or dict.fromkeys(shared) | {"notes": [fits[at].failure]}
            objects.append({"analysis": group_name(groups[at])} | figures | row)
        return cast(list[dict[str, Any]], as_json(objects))
