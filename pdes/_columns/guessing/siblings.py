"""A named result brings its own columns: `pain_sd` with `pain_mean`, `n3` with `events3`."""

from collections import Counter
from collections.abc import Mapping
from typing import TypeAlias

from pdes._columns.guessing.spellings import roles_of
from pdes._columns.headers.words import CONTROL, STATISTICS, TREATED, split, words_of

Candidates: TypeAlias = dict[str, list[int]]

_RESULTS = ("mean", "median", "events", "percent", "share", "r", "tp", "fp", "fn", "tn")
_EXACT_SPREADS = ("sd", "se", "spread", "lower", "upper")
_SPREADS = (*_EXACT_SPREADS, "q1", "q3", "min", "max")
_SIZES = ("n", "time")
_WORDS_FOR_GROUPS = {TREATED, CONTROL, "t", "e", "c"}
_OTHER_GROUP = {"1": "2", "2": "1", TREATED: CONTROL, CONTROL: TREATED}


def side_of(role: str) -> str:
    """Return a role's group, or "". The quartile `q1` is no group's."""
    return role[-1] if role[-1] in "12" and role != "q1" else ""


def other_side(role: str) -> str:
    """Return the same role of the other group."""
    return role[:-1] + _OTHER_GROUP[role[-1]] if side_of(role) else role


def _unsided(role: str) -> str:
    return role.removesuffix(side_of(role))


def _spells(header: str, role: str) -> bool:
    return role in {header.replace(" ", "_"), *roles_of(header)}


def with_siblings(
    columns: Candidates, named: Mapping[str, int], headers: Mapping[int, str]
) -> Candidates:
    """Return the candidates, with the named results' own columns in the place of others'."""
    results = {
        role: at
        for role, at in named.items()
        if _unsided(role).partition("_")[0] in _RESULTS and not _spells(headers[at], role)
    }
    free = {at: name for at, name in headers.items() if at not in named.values()}
    own: Candidates = {}
    for role, at in list(results.items()):
        twins = _twins(headers[at], free) if other_side(role) not in named else []
        # `Deaths 1mg` has no twin in `Deaths 2mg`, where another column is the control's.
        usual = [headers.get(i, "") for i in columns.get(other_side(role), ())]
        has_control = CONTROL not in words_of(headers[at]) and any(
            CONTROL in words_of(name) for name in usual
        )
        if len(twins) == 1 and not (has_control and CONTROL not in words_of(free[twins[0]])):
            own[other_side(role)], results[other_side(role)] = twins, twins[0]
    for result in results:
        own |= {
            role: ats
            for role, ats in _own_columns(result, results, columns, named, headers).items()
            if role not in named and role not in results
        }
    own = {role: ats for role, ats in own.items() if role in columns}
    taken = Counter(at for ats in own.values() for at in ats)
    # A column that two results lay claim to is asked about.
    own = {role: [at for at in ats if taken[at] == 1] for role, ats in own.items()}
    rest = {role: [at for at in ats if at not in taken] for role, ats in columns.items()}
    return rest | own


def _own_columns(
    result: str,
    results: Mapping[str, int],
    columns: Candidates,
    named: Mapping[str, int],
    headers: Mapping[int, str],
) -> Candidates:
    """Return the columns that go with one result, where they are not the usual ones."""
    side, header = side_of(result), headers[results[result]]
    free = {
        at: name for at, name in headers.items() if at not in {*named.values(), *results.values()}
    }
    spreads = [stem + side for stem in _SPREADS]
    roles = [role for role in dict.fromkeys([*columns, *spreads]) if side_of(role) == side]
    found = _siblings(header, result, roles, free)
    own = _of_the_other_group(result, header, columns, headers)
    for role, ats in found.items():
        if not (usual := columns.get(role)):
            continue
        if set(usual) & set(ats):
            own[role] = usual
        elif _unsided(role) not in _SIZES:
            own[role] = ats
        elif role in own or any(_spells(name, result) for name in headers.values()):
            alike = [at for at in ats if _is_a_size(free[at], header, headers.get(usual[0], ""))]
            own[role] = alike or own.get(role) or [*usual, *ats]
    # Beside `pain_mean` and `pain_se`, a plain `sd` goes with the plain `mean`.
    has_rival = any(len(name) > 1 and _spells(name, result) for name in free.values())
    if has_rival and {*found, *named} & {stem + side for stem in _EXACT_SPREADS}:
        own |= {role: found.get(role, []) for role in spreads}
    return own


def _is_a_size(header: str, result: str, usual: str) -> bool:
    """`ae_total` beside `ae_events` is one. `Total severe` beside `Severe` may count cases."""
    words, of_result = set(words_of(header)), set(words_of(result))
    is_alike = words <= of_result | set(words_of(usual))
    return is_alike and (not of_result <= words or "n" in words)


def _of_the_other_group(
    result: str, header: str, columns: Candidates, headers: Mapping[int, str]
) -> Candidates:
    """Return the other group's columns, if the header is a usual spelling of that group's result.

    A word within a longer header shows nothing: "tight control" and "vitamin C" are treatments.
    """
    side = side_of(result)
    if not side or not _spells(header, other_side(result)):
        return {}
    by_word = bool(set(words_of(header)) & _WORDS_FOR_GROUPS)
    own = {}
    for role, usual in columns.items():
        if side_of(role) == side and usual and (others := columns.get(other_side(role))):
            ours = headers.get(usual[0], "")
            # Beside `placebo_events`, `n1` is group 1's, whichever group that is.
            if _spells(ours, role) and not (by_word and {"1", "2"} & set(words_of(ours))):
                own[role] = others
    return own


def _twins(header: str, free: Mapping[int, str]) -> list[int]:
    """Return the columns headed alike, but for the other group."""
    words = words_of(header)
    mirrored = sorted(_OTHER_GROUP.get(word, word) for word in words)
    if mirrored == sorted(words):
        return []
    return [at for at, name in free.items() if sorted(words_of(name)) == mirrored]


def _siblings(header: str, result: str, roles: list[str], free: Mapping[int, str]) -> Candidates:
    """Return the columns whose headers are the result's own words and the name of a role."""
    statistic, _, time = _unsided(result).partition("_")
    found: Candidates = {}
    # The closest match comes last, and wins. As they are written, `fu` and `post` are two times.
    for read in (words_of, split):
        words = read(header)
        naming = {
            time,
            *STATISTICS.get(statistic, ()),
            *(w for w in words if _spells(w, statistic)),
        }
        if any(len(word) > 1 for word in naming.intersection(words) - {time}):
            # The m of `mean_6m` is months.
            naming = {word for word in naming if len(word) > 1}
        for marks in ([word for word in words if word not in naming], words):
            rests = {
                at: " ".join((Counter(read(name)) - Counter(marks)).elements())
                for at, name in free.items()
                if marks and set(marks) < set(read(name))
            }
            for role in roles:
                names = {_unsided(role), _unsided(role).removesuffix(f"_{time}")}
                if ats := [at for at in rests if any(_spells(rests[at], name) for name in names)]:
                    found[role] = ats
    return found
