"""A named result brings its own columns: `pain_sd` with `pain_mean`, `n3` with `events3`."""

from collections import Counter
from collections.abc import Mapping

from pdes._columns.guessing.spellings import roles_of
from pdes._columns.headers.words import CONTROL, STATISTICS, TREATED, words_of

_RESULTS = ("mean", "median", "events", "percent", "share", "r", "tp", "fp", "fn", "tn")
_SPREADS = ("sd", "se", "spread", "lower", "upper", "q1", "q3", "min", "max")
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
    columns: dict[str, list[int]], named: Mapping[str, int], headers: Mapping[int, str]
) -> dict[str, list[int]]:
    """Return the candidates, with the named results' own columns in the place of others'."""
    results = {
        role: at
        for role, at in named.items()
        if _unsided(role).partition("_")[0] in _RESULTS
        and at in headers
        and not _spells(headers[at], role)
    }
    if not results:
        return columns
    free = {at: name for at, name in headers.items() if at not in named.values()}
    own: dict[str, list[int]] = {}
    for role, at in list(results.items()):
        twins = _twins(headers[at], free) if other_side(role) not in named else []
        if len(twins) == 1:
            own[other_side(role)], results[other_side(role)] = twins, twins[0]
    for result, at in results.items():
        side = side_of(result)
        spreads = [stem + side for stem in _SPREADS]
        wanted = [role for role in {*columns, *spreads} - {*named, *own} if side_of(role) == side]
        found = _siblings(headers[at], result, wanted, free)
        own |= {role: ats for role, ats in found.items() if columns.get(role)}
        # Beside `pain_mean` and `pain_se`, a plain `sd` goes with the plain `mean`.
        has_rival = any(
            _spells(name, result) for i, name in free.items() if i not in results.values()
        )
        if has_rival and {*found, *named} & set(spreads):
            own |= {role: found.get(role, []) for role in spreads if role not in named}
    taken = {at for ats in own.values() for at in ats}
    rest = {role: [at for at in ats if at not in taken] for role, ats in columns.items()}
    return rest | {
        role: columns[role] if len(ats) > 1 and {*columns[role]} < {*ats} and columns[role] else ats
        for role, ats in own.items()
        if role in columns
    }


def _twins(header: str, free: Mapping[int, str]) -> list[int]:
    """Return the columns headed alike, but for the other group."""
    words = words_of(header)
    mirrored = sorted(_OTHER_GROUP.get(word, word) for word in words)
    if mirrored == sorted(words):
        return []
    return [at for at, name in free.items() if sorted(words_of(name)) == mirrored]


def _siblings(
    header: str, result: str, roles: list[str], free: Mapping[int, str]
) -> dict[str, list[int]]:
    """Return the columns whose headers are the result's own words and the name of a role."""
    statistic, _, time = _unsided(result).partition("_")
    words = words_of(header)
    naming = {time, *STATISTICS.get(statistic, ()), *(w for w in words if _spells(w, statistic))}
    found: dict[str, list[int]] = {}
    # The closer match comes last, and wins: for `deaths1`, `deaths_n1` before `n1`.
    for marks in ([word for word in words if word not in naming], words):
        rests = {
            at: " ".join((Counter(words_of(name)) - Counter(marks)).elements())
            for at, name in free.items()
            if marks and set(marks) < set(words_of(name))
        }
        for role in roles:
            if ats := [at for at, rest in rests.items() if _spells(rest, _unsided(role))]:
                found[role] = ats
    return found
