"""All that a run of a plan gave, and its notes, each said once."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pdes._pooling.independent.subsets import STATISTICS
from pdes._reports.notes import said_once, short_names
from pdes._review.analyses.entries import Entry
from pdes._review.analyses.jobs import Title
from pdes._version import __version__

_KINDS = {"": "pooled results", "subgroups": "subgroup analyses", "moderators": "regressions"}


@dataclass(frozen=True)
class Record:
    """`paths` are those of this process's inputs, and are never stored or shown."""

    title: str
    entries: Sequence[Entry]
    # Those on the plan and its tables.
    general_notes: Sequence[str]
    hashes: Mapping[str, str]
    plan_text: Callable[[], str]
    paths: Sequence[Path] = ()
    version: str = __version__

    @property
    def pooled(self) -> list[Entry]:
        """The analyses and their variants, without their subgroups and regressions."""
        return [entry for entry in self.entries if not entry.title.key]

    @property
    def failures(self) -> dict[str, str]:
        """Why each analysis that has no result has none."""
        return {str(entry.title): entry.failure for entry in self.entries if entry.failure}

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Every note once, after the names of the analyses that have it."""
        lines = self.grouped((entry.title, entry.notes) for entry in self.entries)
        return (*self.general_notes, *(f"{names}: {note}" for names, note in lines))

    def grouped(self, texts: Iterable[tuple[Title, Iterable[str]]]) -> list[tuple[str, str]]:
        """Return each text once, with the fewest names that say whose it is."""
        return [(self.names(titles), text) for text, titles in said_once(texts).items()]

    def names(self, titles: Sequence[Title]) -> str:
        """Name some fits. An analysis's name alone stands for all of its fits that ran."""
        chosen = set(titles)
        if len(self._members) > 1 and chosen >= self._members[()] and len(self._members[()]) > 1:
            return "All analyses"
        whole: dict[tuple[Any, ...], bool] = {}
        names = []
        for title in titles:
            short = title._replace(
                analysis=self._short[title.analysis],
                each=tuple(self._short[value] for value in title.each),
            )
            for (key, _), (_, name) in zip(_families(title), _families(short), strict=True):
                if key not in whole:
                    members = self._members.get(key, set())
                    whole[key] = len(members) > 1 and members <= chosen
                if whole[key]:
                    names.append(name)
                    break
            else:
                names.append(str(short))
        return "; ".join(dict.fromkeys(names))

    @cached_property
    def _short(self) -> dict[str, str]:
        titles = [entry.title for entry in self.entries]
        return short_names(name for title in titles for name in (title.analysis, *title.each))

    @cached_property
    def _members(self) -> dict[tuple[Any, ...], set[Title]]:
        members: dict[tuple[Any, ...], set[Title]] = {(): set()}
        for entry in (entry for entry in self.entries if not entry.failure):
            for key in ((), *(key for key, _ in _families(entry.title))):
                members.setdefault(key, set()).add(entry.title)
        return members

    def frame(self) -> pd.DataFrame:
        """Return one row a pooled estimate."""
        rows = [
            {**title_columns(entry.title), **estimate.numbers, "term": estimate.term}
            for entry in self.pooled
            for estimate in entry.estimates
        ]
        terms = ["term"] if any(row["term"] for row in rows) else []
        return pd.DataFrame(rows, columns=["analysis", "each", "variant", *STATISTICS, *terms])


def title_columns(title: Title) -> dict[str, str]:
    """Return a fit's name as the cells of a table."""
    return {"analysis": title.analysis, "each": ", ".join(title.each), "variant": title.variant}


def _families(title: Title) -> list[tuple[tuple[Any, ...], str]]:
    """Return the sets of fits that one belongs to, with their names, the largest first."""
    families: list[tuple[tuple[Any, ...], str]] = [
        (("kind", title.key), f"All {_KINDS[title.key]}"),
        (("analysis", title.analysis), f"{title.analysis} (all)"),
    ]
    if title.key:
        families.append(
            (("parts", title.analysis, title.key), f"{title.analysis} (all {_KINDS[title.key]})")
        )
    if title.each:
        across = title._replace(each=("each value",))
        families += [
            (("value", *title[:2]), f"{title.heading} (all)"),
            (("across", across), str(across)),
        ]
    return families
