"""The result of a plan."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any, SupportsIndex

import pandas as pd

from pdes._listener import Listener
from pdes._plots.figures import draw
from pdes._problems import InputError
from pdes._reports.text import as_html
from pdes._review.analyses.entries import Entry
from pdes._review.analyses.jobs import MAIN, Title
from pdes._review.expressions.values import text_of
from pdes._review.plans.mistakes import did_you_mean
from pdes._review.presenting import data, overview
from pdes._review.presenting.record import Record
from pdes._review.presenting.reporting import write_report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Review:
    """All the analyses of a plan. It prints as one line an analysis, and can be pickled.

    `review["Symptoms"]` is an analysis's result. After its name come its values of `each`, then the
    name of a sensitivity analysis, then a column of `subgroups` or a formula of `moderators`, as in
    `review["Symptoms", "12 weeks", "Setting"]`. A name that is both means the subgroups; for the
    regression, put `"moderators"` before it.
    """

    __module__ = "pdes"
    # Without this, Python would iterate by asking for review[0].
    __iter__ = None

    def __init__(self, record: Record) -> None:
        self._record = record
        self._entries: dict[tuple[str, ...], Entry] = {}
        for entry in record.entries:
            for key in _keys(entry.title):
                self._entries.setdefault(key, entry)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return restore, (data.FORMAT, data.stored(self._record))

    def __repr__(self) -> str:
        return overview.text_of(self._record)

    def _repr_html_(self) -> str:
        return as_html(overview.summary_of(self._record))

    def __contains__(self, name: object) -> bool:
        return _as_key(name) in self._entries

    def __getitem__(self, name: object) -> Any:
        if (entry := self._entries.get(key := _as_key(name))) is None:
            raise KeyError(self._on_unknown(key))
        if entry.failure:
            raise InputError(f"{entry.title} could not be run: {entry.failure}")
        return entry.presented.result

    def _on_unknown(self, key: tuple[str, ...]) -> str:
        for depth in range(len(key), -1, -1):
            ways = (other for other in self._entries if other[:depth] == key[:depth])
            if following := list(dict.fromkeys(way[depth] for way in ways if len(way) > depth)):
                break
        if depth == len(key):
            return f"{key[-1]!r} has several results. Add one of {following[:20]} to its name."
        advice = did_you_mean(key[depth], following, "It has")
        return f"The review has no {key[depth]!r} there.{advice}"

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know. Each note stands once, after the analyses that have it."""
        return self._record.notes

    @property
    def failures(self) -> dict[str, str]:
        """Each analysis that could not be run, with the reason."""
        return self._record.failures

    def to_frame(self) -> pd.DataFrame:
        """Return one row a pooled estimate, on the analysis scale.

        The columns are `analysis`, `each`, `variant` and those of `Fit.to_frame()`. If a network or
        another model has several estimates, a last column, `term`, names them.
        """
        return self._record.frame()

    def to_dict(self) -> dict[str, Any]:
        """Return what `pdes run --json` prints, and what `--against` reads."""
        return data.as_dict(self._record)

    def forest(self) -> "Figure":
        """Return one figure, with a row for each pooled estimate and a panel for each measure."""
        return draw(overview.figure_of(self._record.pooled))

    def report(self, path: str | os.PathLike[str], *, title: str | None = None) -> None:
        """Write a self-contained page (`.html`), a workbook (`.xlsx`) or the overview (`.csv`).

        Args:
            title: In place of the plan's.
        """
        record = self._record if title is None else replace(self._record, title=title)
        write_report(record, path, Listener())


def _keys(title: Title) -> list[tuple[str, ...]]:
    """Return the names under which a fit is found."""
    starts = [(title.analysis, *title.each), (title.analysis, ", ".join(title.each))]
    variants = [(title.variant,), *([()] if title.variant == MAIN else [])]
    parts = [(title.part,), (title.key, title.part)] if title.key else [()]
    return [
        (*a, *b, *c) for a in starts[: 1 + (len(title.each) > 1)] for b in variants for c in parts
    ]


def _as_key(name: object) -> tuple[str, ...]:
    if isinstance(name, tuple | list):
        return tuple(part for item in name for part in _as_key(item))
    return () if name == "" else (text_of(name),)


def restore(version: int, stored: dict[str, Any]) -> Review:
    """Open a pickle."""
    return Review(data.restored(version, stored))


restore.__module__, restore.__qualname__ = "pdes", "_restore_review"
