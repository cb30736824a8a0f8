"""What each header says that its column holds, where its values agree."""

from dataclasses import dataclass

import numpy as np

from pdes._cells import interval
from pdes._columns.evidence import SAMPLE
from pdes._columns.headers.labels import study_merit
from pdes._columns.headers.words import (
    BACKGROUND,
    CONTROL,
    CORRELATIONS,
    EFFECTS,
    LOGS,
    NEGATIONS,
    OCCASIONS,
    RATIOS,
    STATISTICS,
    TREATED,
    UNITS_OF_STUDY,
    VAGUE_EFFECTS,
    names_a_ratio,
    names_person_time,
    split,
    words_of,
)
from pdes._columns.table import Columns

_MOST_COLUMNS = 300
_SIDES = dict.fromkeys((TREATED, "t", "e", "i", "1"), "1") | dict.fromkeys((CONTROL, "c", "2"), "2")
_TIMES = ("change", "pre", "post")
_SIZE = STATISTICS["n"] | UNITS_OF_STUDY
_PERCENT = {"percent", "pct", "perc", "percentage"}
_OF_A_RISK = {"prevalence", "proportion", "risk", "events", "event"}
# The first that a header names in full is the one that it holds: `se_mean` is an SE.
_IN_ORDER = ("sd", "se", "variance", "lower", "upper", "nonevents", "events", "median", "mean")
_NAMES = EFFECTS | VAGUE_EFFECTS | RATIOS | LOGS


@dataclass(frozen=True)
class Meaning:
    """A column's statistic, group and time, each "" if it names none, and its other words."""

    statistic: str
    side: str
    time: str
    stem: frozenset[str]

    @property
    def role(self) -> str:
        """The role that it would have."""
        timed = self.time and self.statistic in ("mean", "sd", "se")
        return self.statistic + (f"_{self.time}" if timed else "") + self.side


def meanings(table: Columns) -> dict[int, Meaning]:
    """Return the columns that could hold a result: not labels, years or the participants' ages."""
    found = {}
    for at, name in list(table.output.input_names.items())[:_MOST_COLUMNS]:
        words = set(words_of(name))
        # Beside a word such as "visit", a number counts those.
        marks = set(_SIDES) - ({"1", "2"} if words & OCCASIONS else set())
        sides = {_SIDES[word] for word in words & marks}
        time = next((time for time in _TIMES if time in words), "")
        rest = words - {*marks, *_TIMES}
        statistic, spent = _statistic(table, at, rest)
        if study_merit(name) is None and _could_hold(table, at, statistic, rest - spent):
            side = sides.pop() if len(sides) == 1 else ""
            found[at] = Meaning(statistic, side, time, frozenset(rest - spent - _NAMES))
    return found


def _statistic(table: Columns, at: int, words: set[str]) -> tuple[str, set[str]]:
    """Return the statistic that some words name, and the words that this accounts for."""
    name = table.names[at]
    if {"ci", "confidence", "interval"} & set(split(name)) and _holds_intervals(table, at):
        return "interval", {"interval"}
    if names_person_time(name):
        return "time", words
    if words & _PERCENT and words & _OF_A_RISK and words <= _PERCENT | _OF_A_RISK:
        return "percent", words
    for statistic in _IN_ORDER:
        named = {w for w in words & STATISTICS[statistic] if len(w) > 1 or w == "m"}
        # "No" before a count may deny it, or be its number.
        if named and statistic == "events" and words & NEGATIONS:
            return "", set()
        if named and not (statistic == "mean" and words & _NAMES):
            return statistic, {*named, *_SIZE, *STATISTICS["mean"]}
    if names_a_ratio(name):
        return "estimate", set()
    if words and words <= CORRELATIONS:
        return "r", words
    if {word for word in words & (EFFECTS | VAGUE_EFFECTS) if len(word) > 1}:
        return "effect", {"mean"}
    is_size = "n" in words or (words and words <= _SIZE - {"no"})
    return ("n", words & _SIZE) if is_size else ("", set())


def _holds_intervals(table: Columns, at: int) -> bool:
    cells = table.sample.iloc[:SAMPLE, at].dropna()
    return 2 * sum(interval(cell) is not None for cell in cells) > len(cells)


def _could_hold(table: Columns, at: int, statistic: str, rest: set[str]) -> bool:
    if statistic == "interval":
        return True
    evidence, known = table.evidence, table.evidence.known(at)
    if rest & (BACKGROUND - {"dropout", "dropouts"}) or "p" in rest or evidence.is_empty(at):
        return False
    years = ((known >= 1900) & (known <= 2100)).all() and evidence.is_whole(at)
    counts_up = (known == np.arange(len(known)) + 1).all()
    is_flag = np.isin(known, (0, 1)).all()
    return evidence.could_be(at, statistic) and not (
        len(known) > 2 and (years or counts_up or is_flag)
    )
