"""The likeliest columns for the roles that a table lacks. They are offered, and never used."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from pdes._advice import next_step
from pdes._columns.headers.labels import study_merit
from pdes._columns.headers.words import (
    BACKGROUND,
    CONTROL,
    EFFECTS,
    STATISTICS,
    TREATED,
    VAGUE_EFFECTS,
    statistics_in,
    words_of,
)
from pdes._columns.table import Columns
from pdes._measures import forms
from pdes._measures.catalog import KNOWN_ROLES
from pdes._measures.forms import Form
from pdes._options.values import ColumnMap
from pdes._problems import listing

_MOST_COLUMNS, _FEW = 300, 4
_UNNAMED = re.compile(r"(?:col(?:umn)?|unnamed|var)?\W*[a-z]{0,2}\d*", re.IGNORECASE)
_ROLE_WORDS = STATISTICS | {
    "std_error": STATISTICS["se"],
    **dict.fromkeys(("effect", "estimate"), EFFECTS | VAGUE_EFFECTS),
}
# The orders in which people lay out unnamed columns.
_LAYOUTS = (
    ("events1", "n1", "events2", "n2"),
    ("n1", "events1", "n2", "events2"),
    ("mean1", "sd1", "n1", "mean2", "sd2", "n2"),
    ("n1", "mean1", "sd1", "n2", "mean2", "sd2"),
    ("estimate", "lower", "upper"),
)


def advice_for(table: Columns, form: Form, positions: Mapping[str, int], given: ColumnMap) -> str:
    """Say what a table has of a form, and end with the likeliest way to name the rest."""
    words = f"The columns are {listing(table.labels)}. "
    lacking = form.lacking(set(positions))
    if _derivable(table, lacking):
        words += "es.effects() derives an SD from an SE, an interval or quartiles. "
    if guess := best_guess(table, form, positions):
        return words + offer(table, guess, given)
    blanks = dict.fromkeys(lacking, "<your column>")
    return words + next_step("Name yours", columns={**(given or {}), **blanks})


def _derivable(table: Columns, lacking: Sequence[str]) -> bool:
    sources = [s + role[2:] for role in lacking if role[:2] == "sd" for s in ("se", "lower", "q1")]
    return bool(table.roles.available(sources))


def offer(table: Columns, guess: Mapping[str, int], given: ColumnMap, words: str = "") -> str:
    """End a message with a guess."""
    labels: dict[str, Hashable] = {role: table.labels[at] for role, at in guess.items()}
    kept = {role: label for role, label in (given or {}).items() if label not in labels.values()}
    return next_step(words or "If this guess is right, use it", columns=kept | labels)


def best_guess(table: Columns, form: Form, positions: Mapping[str, int]) -> dict[str, int]:
    """Return columns that complete a form, or nothing if some role has no likely column."""
    for family in table.guesser.families:
        roles = {role.replace("_post", ""): at for role, at in family.roles.items()}
        roles = {role: at for role, at in (roles | family.roles).items() if role in form.roles}
        if not form.lacking(set(roles)):
            return roles
    if not positions:
        return next(_by_layout(table, form), {})
    guess: dict[str, int] = {}
    for role in _likeliest_gap(table, form, positions):
        taken = {**positions, **guess}
        free = _free(table, taken)
        merits = {at: _merit(table, form, role, at, taken, len(free) <= _FEW) for at in free}
        if not (likely := [at for at in merits if merits[at] > -np.inf]):
            return {}
        guess[role] = max(likely, key=merits.__getitem__)
    return guess


def _likeliest_gap(table: Columns, form: Form, positions: Mapping[str, int]) -> list[str]:
    """Return the roles to guess. Of a variance and an SE, it is the one that some header names."""
    free = _free(table, positions)
    named = set().union(*(statistics_in(words_of(table.names[at])) for at in free))
    needed = [role for role in form.required if role not in positions]
    gaps = [[role for role in group if role not in positions] for group in form.alternatives]
    return needed + min(
        gaps,
        key=lambda gap: sum(role.replace("std_error", "se") not in named for role in gap),
        default=[],
    )


def _free(table: Columns, taken: Mapping[str, int]) -> list[int]:
    """Return the numeric columns that have no role yet, and describe no study's background."""
    return [
        at
        for at, name in list(table.output.input_names.items())[:_MOST_COLUMNS]
        if at not in taken.values()
        and not set(words_of(name)) & BACKGROUND
        and study_merit(name) is None
        and table.evidence.is_numeric(at)
        and not table.evidence.is_empty(at)
        and not _numbers_rows_or_years(table, at)
    ]


def _numbers_rows_or_years(table: Columns, at: int) -> bool:
    known = table.evidence.known(at)
    years = ((known >= 1900) & (known <= 2100)).all() and table.evidence.is_whole(at)
    return len(known) > 2 and bool(years or (known == np.arange(len(known)) + 1).all())


def _is_valid(table: Columns, form: Form, columns: Mapping[str, int]) -> bool:
    """Whether the rows that have these cells keep the form's rules."""
    absent = np.full(len(table.evidence.values(next(iter(columns.values())))), np.nan)
    values = dict.fromkeys(form.roles, absent)
    values |= {role: table.evidence.values(at) for role, at in columns.items()}
    with np.errstate(all="ignore"):
        broken = [form.roles[role].broken(values[role]) for role in columns]
        broken += [rule.broken(values) for rule in form.rules]
    complete = np.isfinite(sum(values[role] for role in columns))
    if len(absent) and not complete.any():
        return False
    return bool(10 * np.count_nonzero(np.logical_or.reduce(broken)) <= len(absent))


def _merit(
    table: Columns, form: Form, role: str, at: int, taken: Mapping[str, int], few: bool
) -> float:
    """Return how likely a column is for a role; −∞ where its header or its values rule it out."""
    words, statistic = words_of(table.names[at]), role.rstrip("12")
    statistic = statistic if statistic in _ROLE_WORDS else statistic.partition("_")[0]
    named = bool(set(words) & _ROLE_WORDS.get(statistic, {statistic}))
    # "Number of deaths" may be events, but an SE is never offered as an SD or a variance.
    others = statistics_in(words) - ({"n"} if statistic == "events" else set())
    group = {"1": TREATED, "2": CONTROL}.get(role[-1])
    opposite = {TREATED, CONTROL} - {group} if group else set()
    needs_name = statistic in ("variance", "se", "std_error", "p", "t", "r", "lower", "upper")
    # Among many columns with no telling name, any choice would be chance.
    needs_name |= not few and not (group and group in words)
    if (not named and (others or needs_name)) or set(words) & opposite or "p" in words:
        return -np.inf
    if not table.evidence.could_be(at, role) or not _is_valid(table, form, {**taken, role: at}):
        return -np.inf
    partners = [i for other, i in taken.items() if not group or other[-1] == role[-1]]
    partners = partners or [*taken.values()]
    shared = max(len(set(words) & set(words_of(table.names[i]))) for i in partners)
    return 4 * named + 2 * (group in words) + shared + 1 / (1 + min(abs(at - i) for i in partners))


def _by_layout(table: Columns, form: Form) -> Iterator[dict[str, int]]:
    """Yield runs of neighbouring columns whose values fit a usual order of the form's roles."""
    free = [at for at in _free(table, {}) if _UNNAMED.fullmatch(table.names[at])]
    for layout in (roles for roles in _LAYOUTS if set(roles) <= set(form.roles)):
        for start in free:
            columns = dict(zip(layout, range(start, start + len(layout)), strict=True))
            if set(columns.values()) <= set(free) and _is_valid(table, form, columns):
                yield columns


def nearest(table: Columns, given: ColumnMap) -> str:
    """Say what was found and what the nearest form lacks, and end with the best guess."""
    if not forms.DIAGNOSTIC.lacking(table.roles.available(forms.DIAGNOSTIC.roles, given)):
        return "It holds a diagnostic test's 2 × 2 tables, which es.diagnostic() pools."
    readings = []
    for place, (noun, form) in enumerate(forms.NAMED.items()):
        positions = {role: at[0] for role, at in table.roles.candidates(form.roles, given).items()}
        lacking = form.lacking(set(positions))
        if lacking and len(lacking) <= len(positions):
            guess = best_guess(table, form, positions)
            rank = (not guess, len(lacking) / (len(positions) + len(lacking)), place)
            readings.append((rank, noun, form, positions))
    # A whole family is the best guess, unless more of another form is sure.
    nearly = max((len(positions) for rank, _, _, positions in readings if not rank[0]), default=0)
    for family in sorted(table.guesser.families, key=lambda family: len(family.roles) < 4):
        if family.doubt and len(family.roles) >= nearly:
            headers = listing(table.labels[at] for at in family.roles.values())
            roles = {role: at for role, at in family.roles.items() if role in KNOWN_ROLES}
            return f"Found {headers}, but {family.doubt}. " + offer(table, roles, given)
    if readings:
        _, noun, form, positions = min(readings, key=lambda reading: reading[0])
        has = ", ".join(f"{role} in {table.labels[at]!r}" for role, at in positions.items())
        lacks = ", ".join(form.lacking(set(positions)))
        advice = advice_for(table, form, positions, given)
        return f"The nearest form is {noun}: found {has}; missing {lacks}. {advice}"
    words = f"The columns are {listing(table.labels)}. "
    for noun, form in forms.NAMED.items():
        if guess := best_guess(table, form, {}):
            return words + offer(table, guess, given, f"If they hold {noun} in this order, use")
    blanks = dict.fromkeys(forms.TWO_MEANS.roles, "<your column>")
    others = "events1 n1 events2 n2; effect se; estimate lower upper; r n; events n"
    return words + next_step(f"Name the means, or another form ({others})", columns=blanks)
