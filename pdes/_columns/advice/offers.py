"""What to say of a table that fits no form. A command is offered only if it is sure; else we ask.

A reading is sure when each role has one column, whose header names it and whose values suit it,
and no column that names a statistic is left over.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pdes._advice import next_step, option
from pdes._columns.advice.meanings import Meaning, meanings
from pdes._columns.headers import labels
from pdes._columns.headers.words import CONTROL, words_of
from pdes._columns.table import Columns
from pdes._measures import forms
from pdes._measures.catalog import KNOWN_ROLES
from pdes._measures.forms import Form
from pdes._options.values import ColumnMap
from pdes._problems import listing

_FORMS = forms.NAMED | {
    "two groups' events and non-events": forms.FOUR_CELLS,
    "two groups' rates": forms.TWO_RATES,
    "rates": forms.ONE_RATE,
    "percentages": forms.ONE_RISK[2],
}
_OTHER_FORMS = f"The forms are: {forms.ROLES_IN_BRIEF}"
_BLANK = "<your column>"
# Groups whose means lie more SDs apart than this were not measured on an outcome.
_IMPLAUSIBLE = 5


def advice_for(table: Columns, form: Form, positions: Mapping[str, int], given: ColumnMap) -> str:
    """Say what a table has, and end with the way to name what it lacks of a form."""
    words = f"The columns are {listing(table.labels)}. "
    if table.is_fully_named:
        words += "Those that you named close the reading, so no other is read. "
    lacking, read = form.lacking(set(positions)), _as_named(table, given)
    sources = [s + role[2:] for role in lacking if role[:2] == "sd" for s in ("se", "lower", "q1")]
    if table.roles.available(sources):
        words += "es.effects() derives an SD from an SE, an interval or quartiles. "
    if sure := _sure_reading(table, form, positions, read):
        return words + _offer(table, sure, given, "If that is what the headers mean, use")
    return words + _question(table, form, positions, given, read)


def nearest(table: Columns, given: ColumnMap) -> str:
    """Say what was found and what the nearest form lacks, and end with an offer or a question."""
    if not forms.DIAGNOSTIC.lacking(table.roles.available(forms.DIAGNOSTIC.roles, given)):
        return "It holds a diagnostic test's 2 × 2 tables, which es.diagnostic() pools."
    read = _as_named(table, given)
    found = _found_of_each_form(table, given)
    sure = {n: s for n, at in found.items() if (s := _sure_reading(table, _FORMS[n], at, read))}
    # An effect with its SE is also an estimate with its SE, and that is no doubt.
    if len({frozenset(reading.values()) for reading in sure.values()}) == 1:
        noun, reading = next(iter(sure.items()))
        return _offer(table, reading, given, f"The headers suggest {noun}. If so, use")
    columns = f"The columns are {listing(table.labels)}."
    if not table.is_fully_named and (about_sets := _on_whole_sets(table, given, read)):
        return f"{columns} {about_sets}"
    noun = max(found, key=lambda noun: _closeness(_FORMS[noun], found[noun], read, given))
    form, positions = _FORMS[noun], found[noun]
    if set(positions) <= {"n"} and {meaning.role for meaning in read.values()} <= {
        "",
        "1",
        "2",
        "n",
    }:
        numbers = f" Those with numbers are {listing(table.labels[at] for at in read)}."
        words = f"{columns}{numbers if read else ''} No header names a result. {_OTHER_FORMS}"
        return next_step(f"{words} Name each role of one", columns={"ROLE": _BLANK})
    has = ", ".join(f"{role} in {table.labels[at]!r}" for role, at in positions.items())
    lacks = ", ".join(_lacking(form, positions, read))
    words = f"The nearest form is {noun}: {f'found {has}; ' if has else ''}missing {lacks}."
    question = _question(table, form, positions, given, read)
    return f"{words} {columns} {_on_arms(table)}{_OTHER_FORMS} {question}"


def _found_of_each_form(table: Columns, given: ColumnMap) -> dict[str, dict[str, int]]:
    found = {noun: _positions(table, form, given) for noun, form in _FORMS.items()}
    # Only its sequences show that a trial's two groups are the same participants.
    if "n_ab" not in found["a crossover trial"]:
        del found["a crossover trial"]
    return found


def nearest_form(table: Columns) -> tuple[str, dict[str, list[str]], dict[str, list[str]]]:
    """Return the form that a table is nearest to, with the candidates for its roles.

    Those that the headers give come apart from those that are lacking.
    """
    read, found = meanings(table), _found_of_each_form(table, None)
    whole = [noun for noun in found if not _FORMS[noun].lacking(set(found[noun]))]
    noun = max(found, key=lambda noun: _closeness(_FORMS[noun], found[noun], read, None))
    noun = max(whole, key=lambda noun: len(found[noun]), default=noun)
    form, positions = _FORMS[noun], found[noun]

    def names(role: str, first: list[int]) -> list[str]:
        others = _candidates(table, form, role, read, list(positions.values()))
        return [table.names[at] for at in (*first, *others)]

    lacking = {role: names(role, []) for role in _lacking(form, positions, read)}
    return noun, {role: names(role, [at]) for role, at in positions.items()}, lacking


def _as_named(table: Columns, given: ColumnMap) -> dict[int, Meaning]:
    """Return the headers' meanings; with no groups, if the user named those the other way."""
    read = meanings(table)
    sides = [
        (role[-1], read[at].side)
        for role, name in (given or {}).items()
        for at in table.positions(name)
        if role[-1] in "12" and at in read and read[at].side
    ]
    if not sides or any(named == headed for named, headed in sides):
        return read
    return {at: replace(meaning, side="") for at, meaning in read.items()}


def _positions(table: Columns, form: Form, given: ColumnMap) -> dict[str, int]:
    candidates = table.roles.candidates(form.roles, given)
    return {role: at[0] for role, at in candidates.items() if len(at) == 1}


def _role_in(form: Form, meaning: Meaning) -> str:
    """Return a column's role in a form, which may have its own name for it."""
    role = meaning.role
    if "estimate" in form.roles:
        return {"se": "std_error", "effect": "estimate"}.get(role, role)
    return role


def _sure_reading(
    table: Columns, form: Form, positions: Mapping[str, int], read: Mapping[int, Meaning]
) -> dict[str, int]:
    """Return the columns that complete a form, or nothing if there is any doubt."""
    stems = {read[at].stem for role, at in positions.items() if at in read and role[0] != "n"}
    reading = dict(positions)
    for at, meaning in read.items():
        role = _role_in(form, meaning)
        # Once an effect is named, another outcome's columns are no rivals.
        other_outcome = table.is_fully_named and meaning.stem not in stems
        is_total = role == "n" and "n" not in form.required
        if at in positions.values() or not meaning.statistic or other_outcome or is_total:
            continue
        if role == "interval" and "lower" in form.roles and "lower" not in reading:
            reading |= {"lower": at, "upper": at}
        elif role in form.roles and role not in reading:
            reading[role] = at
        else:
            return {}
        stems |= {meaning.stem} if meaning.stem or meaning.statistic not in ("n", "time") else set()
    if form.lacking(set(reading)) or reading == positions or len(stems) > 1:
        return {}
    # A lone mean, or a count of something, may as well describe the participants.
    is_vague = form in (forms.ONE_MEAN, forms.ONE_COUNT) and any(stems)
    return reading if _is_plausible(table, form, reading) and not is_vague else {}


def _is_plausible(table: Columns, form: Form, columns: Mapping[str, int]) -> bool:
    """Whether the rows that have these cells keep the form's rules."""
    numeric = {
        r: at for r, at in columns.items() if r in form.roles and table.evidence.is_numeric(at)
    }
    absent = np.full(len(table.evidence.values(next(iter(columns.values())))), np.nan)
    values = dict.fromkeys([*KNOWN_ROLES, *form.roles], absent)
    values |= {role: table.evidence.values(at) for role, at in numeric.items()}
    with np.errstate(all="ignore"):
        broken = [form.roles[role].broken(values[role]) for role in numeric]
        broken += [rule.broken(values) for rule in form.rules]
        gaps = np.abs(values["mean1"] - values["mean2"]) / np.fmax(values["sd1"], values["sd2"])
    if 2 * np.count_nonzero(gaps > _IMPLAUSIBLE) > np.isfinite(gaps).sum():
        return False
    if "percent" in numeric and not (values["percent"] > 1).any():
        return False
    if len(absent) and not np.isfinite(sum(values[role] for role in numeric)).any():
        return False
    return bool(10 * np.count_nonzero(np.logical_or.reduce(broken)) <= len(absent))


def _offer(table: Columns, reading: Mapping[str, int], given: ColumnMap, words: str) -> str:
    names: dict[str, Hashable] = {role: table.labels[at] for role, at in reading.items()}
    if "lower" in names and names["lower"] == names.get("upper"):
        names["interval"] = names.pop("lower")
        del names["upper"]
    return next_step(words, columns=dict(given or {}) | names)


def _on_whole_sets(table: Columns, given: ColumnMap, read: Mapping[int, Meaning]) -> str:
    """Ask which of several outcomes is meant, or which of two groups is the reference."""
    doubtful = [
        family
        for family in table.guesser.families
        if family.doubt and not table.evidence.is_empty(family.roles[family.anchors[0]])
    ]
    rivals = [family for family in doubtful if family.has_rivals]
    if not rivals and not given and not any(m.statistic == "mean" for m in read.values()):
        rivals = [family for family in doubtful if family.kind in ("effect", "estimate")]
    if rivals:
        anchors = {family.anchors[0] for family in rivals}
        sets = [
            (f"{family.anchors[0]}: " if len(anchors) > 1 else "")
            + listing(table.labels[at] for at in family.roles.values())
            for family in rivals[:12]
        ]
        anchor = anchors.pop() if len(anchors) == 1 else "ROLE"
        words = "These columns go together, and may be results:\n  " + "\n  ".join(sets)
        noun = "first" if anchor == "ROLE" else anchor
        words += f"\nName the {noun} of the one to pool, and the rest of its set follows"
        return next_step(words, columns={**(given or {}), anchor: _BLANK})
    stated = {at for at, meaning in read.items() if meaning.statistic not in ("", "n")}
    for family in (family for family in doubtful if family.lacks_order and not given):
        roles = {role: at for role, at in family.roles.items() if role in KNOWN_ROLES}
        # Two counts with their totals are as often two outcomes of one group.
        whole = family.kind == "means" and stated <= set(roles.values())
        if whole and _is_plausible(table, forms.GROUP_SUMMARIES, roles):
            swapped = {role[:-1] + "21"[int(role[-1]) - 1]: at for role, at in roles.items()}
            first, second = (table.labels[roles[family.anchors[0][:-1] + side]] for side in "12")
            offers = [
                _offer(
                    table, dict(sorted(order.items(), key=lambda item: item[0][-1])), given, words
                )
                for order, words in (
                    (swapped, f"If {first!r} is of the control group, use"),
                    (roles, f"If {second!r} is of the control group, use"),
                )
            ]
            return "If these are two groups, neither group is named as the control.\n" + "\n".join(
                offers
            )
    return "" if given else _on_two_groups(table)


def _on_two_groups(table: Columns) -> str:
    """Ask which of two sets of means, SDs and sizes is the treated group's."""
    for family in table.guesser.families:
        is_outcome = family.lacks_order and family.kind == "means" and not family.is_background
        if is_outcome and _is_plausible(table, forms.GROUP_SUMMARIES, family.roles):
            sides = [
                listing(table.labels[at] for role, at in family.roles.items() if role[-1] == side)
                for side in "12"
            ]
            words = "These columns go together, and may be two groups:\n  " + "\n  ".join(sides)
            words += (
                f"\n{_OTHER_FORMS} If they are, name the {family.anchors[0][:-1]} of the treated"
            )
            return next_step(
                f"{words} one, and the rest follows", columns={family.anchors[0]: _BLANK}
            )
    return ""


def _could_play(form: Form, role: str, meaning: Meaning) -> bool:
    """Whether a header names a role's statistic, and no other group or time."""
    stem, side = role.rstrip("12"), role.removeprefix(role.rstrip("12"))
    unsided = _role_in(form, Meaning(meaning.statistic, "", meaning.time, meaning.stem))
    return stem in (unsided, unsided.removesuffix("_post")) and (
        meaning.side in ("", side) or not side
    )


def _lacking(form: Form, positions: Mapping[str, int], read: Mapping[int, Meaning]) -> list[str]:
    """Return the roles to ask for. Of a variance and an SE, it is the one that a header names."""
    free = [meaning for at, meaning in read.items() if at not in positions.values()]
    gaps = [[role for role in group if role not in positions] for group in form.alternatives]

    def cost(gap: list[str]) -> tuple[int, int]:
        return sum(not any(_could_play(form, r, m) for m in free) for r in gap), len(gap)

    return [r for r in form.required if r not in positions] + min(gaps, key=cost, default=[])


def _closeness(
    form: Form, positions: Mapping[str, int], read: Mapping[int, Meaning], given: ColumnMap
) -> float:
    lacking = _lacking(form, positions, read)
    if "n1" not in form.roles and {"1", "2"} <= {
        m.side for m in read.values() if m.statistic == "n"
    }:
        # The sizes of two groups speak against a form for one.
        read = {at: meaning for at, meaning in read.items() if not meaning.side}
    unnamed = [r for r in lacking if not any(_could_play(form, r, m) for m in read.values())]
    playing = [at for at, m in read.items() if any(_could_play(form, r, m) for r in lacking)]
    named = len(set(given or ()) & set(positions))
    likely = min(len(playing), len(lacking) - len(unnamed))
    score = 10 * named + len(positions) + likely - 0.6 * (len(lacking) - likely)
    return score if lacking else -np.inf


def _candidates(
    table: Columns, form: Form, role: str, read: Mapping[int, Meaning], taken: Sequence[int]
) -> list[int]:
    """Return the columns that name a role, or else those that name none and could hold it."""
    free = {at: meaning for at, meaning in read.items() if at not in taken}
    if named := [at for at, meaning in free.items() if _could_play(form, role, meaning)]:
        return named
    side, whole = role.removeprefix(role.rstrip("12")), form.roles[role].whole
    return [
        at
        for at, meaning in free.items()
        if not meaning.statistic
        and meaning.side in ("", side)
        and table.evidence.could_be(at, role)
        if table.evidence.is_whole(at) or not whole
    ]


def _question(
    table: Columns,
    form: Form,
    positions: Mapping[str, int],
    given: ColumnMap,
    read: Mapping[int, Meaning],
) -> str:
    lacking, lines = _lacking(form, positions, read), []
    for role in lacking:
        if candidates := _candidates(table, form, role, read, list(positions.values())):
            lines.append(
                f"\n  {role} could be {listing((table.labels[at] for at in candidates), 8)}"
            )
    words = f"Which is which?{''.join(lines)}\nName yours" if lines else "Name yours"
    return next_step(words, columns={**(given or {}), **dict.fromkeys(lacking, _BLANK)})


def _on_arms(table: Columns) -> str:
    """Point to a column of arms, with which a row is one group."""
    for at, name in table.output.input_names.items():
        values = table.sample.iloc[:50, at].dropna().astype(str).unique()
        if labels.names_arms(name) and any(CONTROL in words_of(value) for value in values):
            return (
                f"Column {name!r} names arms: if a row is one arm, name its mean, sd and n at one "
                f"time, or its events and n, and pair the arms with {option('arm', name)} and "
                f"{option('control')}. "
            )
    return ""
