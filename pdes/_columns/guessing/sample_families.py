"""Finding the columns that describe samples: their means or events, with their sizes."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from pdes._columns.guessing.family import NEITHER, Family, Headers, Part, chosen
from pdes._columns.headers.words import (
    BACKGROUND,
    CONTROL,
    CORRELATIONS,
    NEGATIONS,
    OCCASIONS,
    PARTNERS,
    STATISTICS,
    TREATED,
    UNITS_OF_STUDY,
    Words,
    statistics_in,
)

_TIMES = ("post", "change", "pre")
_SPREADS = ("sd", "se", "spread", "lower", "upper", "q1", "q3", "min", "max")
_SPREADS_NEEDED = {
    "mean": [{"sd"}, {"se"}, {"spread"}, {"lower", "upper"}],
    "median": [{"q1", "q3"}, {"min", "max"}],
}
_OF_A_SIZE = UNITS_OF_STUDY | (STATISTICS["n"] - {"no"})
# A column named so numbers its rows, and does not count them.
_SINGULAR = {"sample", "plot", "rep", "replicate", "patient", "participant", "subject"}
# Pairs are sought among this many candidates, so that a very wide table stays quick.
_MOST = 120
_NOT_AN_OUTCOME = BACKGROUND | {TREATED, CONTROL, "1", "2"}


@dataclass(frozen=True)
class _Pair:
    """Two sets of words that differ only in their group, with the treated one first."""

    first: Words
    second: Words
    named: bool

    @property
    def stem(self) -> Words:
        return _without(self.first, _without(self.first, self.second))

    @property
    def groups(self) -> tuple[Words, Words]:
        return _without(self.first, self.second), _without(self.second, self.first)

    @property
    def rank(self) -> int:
        """Lower is likelier to be the outcome."""
        words = {*self.stem, *(() if not self.named else self.first + self.second)}
        return 8 * bool(words & BACKGROUND) + 4 * (not self.named) + bool(self.stem)


def _without(words: Words, others: Iterable[str]) -> Words:
    return tuple(sorted((Counter(words) - Counter(others)).elements()))


def _is_treated(first: Words, second: Words) -> bool:
    """Whether the words that tell two groups apart show the first to be the treated one."""
    if len(first) == len(second) == 1 and (first[0], second[0]) in PARTNERS:
        return True
    if not first:
        return len(second) == 1 and second[0] in NEGATIONS
    if CONTROL in first or not second or max(len(first), len(second)) > 2:
        return False
    return second == (CONTROL,) or (first == (TREATED,) and len(second) == 1 and len(second[0]) > 1)


def _are_occasions(first: Words, second: Words) -> bool:
    """Whether two headers differ in their only number, which counts visits or the like."""
    numbers = [[word for word in words if word.isdecimal()] for words in (first, second)]
    alike = _without(first, numbers[0]) == _without(second, numbers[1])
    return alike and len(numbers[0]) == len(numbers[1]) == 1 and bool(OCCASIONS & set(first))


def _pairs(candidates: Iterable[Words]) -> Iterator[_Pair]:
    for one, other in combinations(list(dict.fromkeys(candidates))[:_MOST], 2):
        in_one, in_other = _without(one, other), _without(other, one)
        if _are_occasions(one, other):
            yield _Pair(one, other, False)
        elif _is_treated(in_one, in_other):
            yield _Pair(one, other, True)
        elif _is_treated(in_other, in_one):
            yield _Pair(other, one, True)
        elif len(in_one) == len(in_other) == 1 and not {TREATED, CONTROL} & {*in_one, *in_other}:
            yield _Pair(one, other, False)


def _timed(words: Words) -> tuple[str, Words]:
    """Return a header's time, or "", and its other words."""
    times = [time for time in ("change", "pre", "post") if time in words]
    return next(iter(times), ""), tuple(word for word in words if word not in _TIMES)


def _only(positions: Iterable[int]) -> int | None:
    distinct = set(positions)
    return distinct.pop() if len(distinct) == 1 else None


def _size(headers: Headers, group: Words, stem: Words, taken: Collection[int]) -> int | None:
    """Return the n of a group: that of this outcome before a general one, and the last count."""
    ranked: dict[int, tuple[bool, int, int, bool]] = {}
    for at in headers.sizes_within(group + stem):
        time, rest = _timed(headers.words[at])
        counting = set(rest) & _OF_A_SIZE
        # "No" is "number" only where no other word counts.
        counting = counting or ({"no"} & set(rest)) - set(group)
        extra = _without(tuple(word for word in rest if word not in counting), group)
        # Alone, these number the rows as often as they count participants.
        if not counting - _SINGULAR - (set() if group else {"no", "nr", "num", "number"}):
            continue
        fits = not _without(group, rest) and not _without(extra, stem) and at not in taken
        if fits and headers.evidence.could_be(at, "n"):
            entered = not {"analysed", "analyzed", "completers"} & set(rest)
            is_a_mean = bool(STATISTICS["mean"] & set(extra)) and not headers.evidence.is_whole(at)
            ranked[at] = (
                is_a_mean,
                -len(extra),
                ("post", "", "change", "pre").index(time),
                entered,
            )
    best = min(ranked.values(), default=None)
    return _only(at for at, rank in ranked.items() if rank == best)


def _samples(headers: Headers) -> dict[Words, dict[str, dict[str, int]]]:
    """Return each sample's statistics, by its words and then by its time."""
    samples: dict[Words, dict[str, dict[str, int]]] = {}
    for centre, enough in _SPREADS_NEEDED.items():
        for part in headers.parts(centre)[: 3 * _MOST]:
            matches = {centre: _only(headers.matching(centre, part.rest))}
            matches |= {name: _only(headers.matching(name, part.rest)) for name in _SPREADS}
            columns = {name: at for name, at in matches.items() if at is not None}
            has = set(columns)
            if centre in has and any(needs <= has for needs in enough):
                time, rest = _timed(part.rest)
                samples.setdefault(rest, {}).setdefault(time, {}).update(columns)
    return samples


def _by_role(times: dict[str, dict[str, int]], side: str) -> dict[str, int]:
    """Name a sample's statistics. A last measurement with no baseline is simply the mean."""
    roles = {}
    for time, columns in times.items():
        plain = not time or (time == "post" and not {"", "pre"} & set(times))
        for statistic, at in columns.items():
            if plain:
                roles[statistic + side] = at
            elif statistic in ("mean", "sd", "se", "spread"):
                roles[f"{statistic}_{time}{side}"] = at
    return roles


def _centres(roles: dict[str, int]) -> tuple[str, ...]:
    return tuple(role for role in roles if role.startswith(("mean", "median")))


def means(headers: Headers) -> list[Family]:
    """Return the readings as two groups' means, else as one sample's."""
    samples = _samples(headers)
    outcomes = [rest for rest, times in samples.items() if set(times) != {"pre"}]
    ranked = []
    for pair in _pairs(outcomes):
        first, second = (_by_role(samples[rest], "") for rest in (pair.first, pair.second))
        if set(_centres(first)) != set(_centres(second)) or not _centres(first):
            continue
        roles = _by_role(samples[pair.first], "1") | _by_role(samples[pair.second], "2")
        sizes = [_size(headers, group, pair.stem, roles.values()) for group in _group_words(pair)]
        if sizes[0] is not None and sizes[1] is not None and sizes[0] != sizes[1]:
            roles |= {"n1": sizes[0], "n2": sizes[1]}
            doubt = _doubt(pair)
            family = Family("means", roles, _centres(roles), doubt, pair.rank >= 8)
            ranked.append((pair.rank, family))
    if ranked and min(rank for rank, _ in ranked) < 8:
        return chosen(ranked)
    for rest in outcomes:
        roles = _by_role(samples[rest], "")
        if not _centres(roles) or set(rest) & _NOT_AN_OUTCOME:
            continue
        if (n := _size(headers, (), rest, roles.values())) is not None:
            # With a name of its own, a lone mean may as well describe the participants.
            repeated = {"pre", "post"} <= set(samples[rest])
            doubt = "it may not be the outcome" if rest and not repeated else ""
            family = Family("means", roles | {"n": n}, _centres(roles), doubt)
            ranked.append((bool(rest) + 6, family))
    return chosen(ranked)


def _group_words(pair: _Pair) -> tuple[Words, Words]:
    """Return the words that name each group; `HIV` against `no HIV` needs the shared one too."""
    return pair.groups if all(pair.groups) else (pair.first, pair.second)


def _doubt(pair: _Pair) -> str:
    if _are_occasions(pair.first, pair.second):
        return "these are two times, and no groups"
    if not pair.named:
        return NEITHER if pair.rank < 8 else "these may describe the participants"
    return "these may describe the participants" if pair.rank >= 8 else ""


def _events(headers: Headers, statistic: str) -> list[Part]:
    """Return the columns of events, with "number of" dropped from their words."""
    return [
        Part(at, tuple(word for word in rest if word not in _OF_A_SIZE))
        for at, rest in headers.parts(statistic)
        if headers.evidence.is_whole(at) and not statistics_in(rest) - {"n", "events"}
    ]


def _column(parts: list[Part], rest: Words) -> int | None:
    return _only(part.at for part in parts if part.rest == rest)


def counts(headers: Headers) -> list[Family]:
    """Return the readings as two groups' events, else as one sample's."""
    events, others = _events(headers, "events"), _events(headers, "nonevents")
    ranked, taken = [], {part.at for part in events}
    for pair in _pairs(part.rest for part in events):
        positions: dict[str, int | None] = {}
        rests = (pair.first, pair.second)
        for side, rest, group in zip("12", rests, _group_words(pair), strict=True):
            positions[f"events{side}"] = _column(events, rest)
            positions[f"nonevents{side}"] = _column(others, rest)
            positions[f"n{side}"] = _size(headers, group, pair.stem, taken)
        if family := _count_family(headers, positions, _doubt(pair)):
            ranked.append((pair.rank, replace(family, is_background=pair.rank >= 8)))
    ranked = ranked or list(_counts_beside_totals(headers))
    if not ranked:
        for at, rest in events:
            n = _size(headers, (), rest, taken)
            # One letter says too little with no partner to confirm it.
            plain = not rest and max(map(len, headers.words[at])) > 1
            doubt = "" if plain else "it may not count the events"
            is_outcome = not set(rest) & _NOT_AN_OUTCOME
            if n is not None and is_outcome and headers.evidence.at_most(at, n):
                family = Family("counts", {"events": at, "n": n}, ("events",), doubt)
                ranked.append((int(not plain), family))
    return chosen(ranked)


def _count_family(headers: Headers, positions: dict[str, int | None], doubt: str) -> Family | None:
    roles = {role: at for role, at in positions.items() if at is not None}
    has = set(roles)
    if len(set(roles.values())) < len(roles) or not {"events1", "events2"} <= has:
        return None
    if {"n1", "n2"} <= has:
        whole = all(headers.evidence.at_most(roles[f"events{s}"], roles[f"n{s}"]) for s in "12")
    else:
        whole = {"nonevents1", "nonevents2"} <= has
    return Family("counts", roles, ("events1", "events2"), doubt) if whole else None


def _counts_beside_totals(headers: Headers) -> Iterator[tuple[int, Family]]:
    """Find events that go by the outcome's name, as `Relapse_drug` beside `Total_drug`."""
    named = {
        at: tuple(sorted(word for word in words if word not in _OF_A_SIZE))
        for at, words in list(headers.words.items())[: 4 * _MOST]
        if not statistics_in(words) - {"n"} and not set(words) & {"m", "s", *_TIMES}
    }
    sizes = [rest for at, rest in named.items() if set(headers.words[at]) & _OF_A_SIZE]
    for totals in (pair for pair in _pairs(sizes) if pair.named and pair.rank < 8):
        groups = (totals.first, totals.second)
        n1, n2 = (_size(headers, group, (), ()) for group in groups)
        for at, words in named.items():
            outcome = _without(words, groups[0])
            if _without(groups[0], words) or not outcome or set(outcome) & (BACKGROUND | NEGATIONS):
                continue
            other = _only(i for i, w in named.items() if w == tuple(sorted(outcome + groups[1])))
            if other is None or n1 is None or not headers.evidence.is_whole(at):
                continue
            # Whole numbers below n could be scores, unless the headers speak of counting.
            counted = "total" in headers.words[n1] or bool(set(headers.words[at]) & _OF_A_SIZE)
            doubt = "" if counted else "they may not count events"
            roles = {"events1": at, "n1": n1, "events2": other, "n2": n2}
            if headers.evidence.is_numeric(at) and (family := _count_family(headers, roles, doubt)):
                yield int(not counted), family


def correlations(headers: Headers) -> list[Family]:
    """Return the readings as a correlation with its sample's size."""
    ranked = []
    for at, words in headers.words.items():
        rest = {*words} - CORRELATIONS - {"coefficient", "coef", "es", "effect", "observed"}
        if not set(words) & CORRELATIONS or statistics_in(words) or "log" in words:
            continue
        n = _size(headers, (), words, [at])
        if n is not None and headers.evidence.could_be(at, "r"):
            doubt = "it may not be the studies' correlation" if rest else ""
            family = Family("correlation", {"r": at, "n": n}, ("r",), doubt)
            ranked.append((1 if rest else 0, family))
    return chosen(ranked)


def diagnostic(headers: Headers) -> list[Family]:
    """Return the reading as a test's 2 × 2 table."""
    cells = ("tp", "fp", "fn", "tn")
    roles = {
        cell: at
        for cell in cells
        if (at := _only(i for i, w in headers.words.items() if {*w} - _OF_A_SIZE == {cell}))
        is not None
    }
    return [Family("diagnostic", roles, tuple(roles))] if len(roles) > 1 else []
