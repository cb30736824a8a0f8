"""Finding a column of effects, with the variance, SE or limits that belong to it."""

from collections.abc import Iterator
from dataclasses import replace

from pdes._columns.guessing.family import Family, Headers, chosen
from pdes._columns.headers.words import (
    BACKGROUND,
    CONTROL,
    CORRELATIONS,
    EFFECTS,
    LOGS,
    TREATED,
    VAGUE_EFFECTS,
    Words,
    names_a_ratio,
    statistics_in,
)

_PRECISION = ("variance", "se", "lower", "upper")
_NAMES = EFFECTS | VAGUE_EFFECTS
# Words that say a column is about an effect, and is not the effect.
_ABOUT = BACKGROUND | {"p", "type", "direction", "sign", "weight", "w", "df", TREATED, CONTROL}
_WEIGHED = {"mass", "biomass", "bodymass", "birthweight", "bw", "dw", "intake", "yield"}
_MOST = 200


def _candidates(headers: Headers) -> dict[int, int]:
    """Return the columns that could be effects, each with a rank: lower is surer."""
    ranks = {}
    every = {words: at for at, words in headers.words.items() if words}
    for at, words in headers.words.items():
        word_set = set(words)
        other = statistics_in(words) - ({"mean"} if word_set & _NAMES else set())
        if not words or other or word_set & (_ABOUT | {"v", "n"}):
            continue
        named = word_set & (_NAMES | LOGS | CORRELATIONS) or names_a_ratio(headers.names[at])
        # Beside `alpha`, the letter in `alpha_y` only marks a variant of it.
        stem = tuple(word for word in words if len(word) > 1)
        if stem != words and not set(stem) & _NAMES and _has_numbers(headers, every.get(stem)):
            named = False
        # After a mass, a g is grams.
        if word_set & _NAMES == {"g"} and word_set & _WEIGHED:
            named = False
        ranks[at] = 0 if named else 4
    likeliest = sorted(ranks, key=ranks.__getitem__)[: 2 * _MOST]
    evidence = headers.evidence
    return {
        at: ranks[at] for at in likeliest if evidence.is_numeric(at) and not evidence.is_empty(at)
    }


def _has_numbers(headers: Headers, at: int | None) -> bool:
    return at is not None and not headers.evidence.is_whole(at)


def _owner(headers: Headers, rest: Words, ranks: dict[int, int], statistic: str) -> Iterator[int]:
    """Yield the effects that a column of precision may belong to."""
    rest_words = set(rest)
    words = {at: set(headers.words[at]) for at in ranks}
    named = [at for at in ranks if not ranks[at]]
    if rest_words:
        exact = [at for at in ranks if words[at] == rest_words]
        # `se_kg` beside `md_kg`; `SE_F` beside `Fisher`.
        wider = [at for at in named if rest_words < words[at] <= rest_words | _NAMES | {"mean"}]
        initial = [at for at in named if [*rest] == [word[0] for word in words[at]][:2]]
        vague = named if rest_words <= VAGUE_EFFECTS | {"es"} and len(named) == 1 else []
        yield from exact or wider or initial or vague
        return
    ratios = [at for at in named if names_a_ratio(headers.names[at])]
    pooled = [at for at in named if at not in ratios and not words[at] <= CORRELATIONS]
    plain = [at for at in pooled if words[at] <= _NAMES | LOGS | {"or", "rr", "hr", "r"}]
    # Bare limits are printed on a ratio's own scale, and a bare SE is that of its log.
    if statistic in ("lower", "upper"):
        yield from ratios or plain or pooled or named
    else:
        yield from plain or pooled or ratios


def _with_rivals(headers: Headers, ranked: list[tuple[int, Family]]) -> list[tuple[int, Family]]:
    """Put a column such as `effect_original` level with one that has an SE under its own name."""
    named = [family for rank, family in ranked if not rank]
    words = set(headers.words[named[0].roles["effect"]]) if len(named) == 1 else set()
    if not words & VAGUE_EFFECTS or words <= VAGUE_EFFECTS or words & EFFECTS:
        return ranked
    return [(0, replace(family, doubt="")) for _, family in ranked]


def effects(headers: Headers) -> list[Family]:
    """Return the readings as effects with a variance or SE, and as estimates as reported."""
    ranks = _candidates(headers)
    attached: dict[int, dict[str, list[tuple[bool, int]]]] = {at: {} for at in ranks}
    for statistic in _PRECISION:
        for part in headers.parts(statistic)[:_MOST]:
            if statistics_in(part.rest) & {"se", "sd", "variance"}:
                continue
            for at in _owner(headers, part.rest, ranks, statistic):
                attached[at].setdefault(statistic, []).append((not part.rest, part.at))

    pooled, reported = [], []
    for at, by_statistic in attached.items():
        precision = {}
        for statistic, columns in by_statistic.items():
            best = {column for bare, column in columns if bare == min(columns)[0]}
            if len(best) == 1:
                precision[statistic] = best.pop()
        words = set(headers.words[at])
        doubt = "its header does not say that it is an effect" if ranks[at] else ""
        # A correlation has a form of its own, and is pooled as Fisher's z.
        rank = ranks[at] + 2 * (words <= CORRELATIONS)
        is_ratio = names_a_ratio(headers.names[at])
        spread: dict[str, int] = {r: precision[r] for r in ("variance", "se") if r in precision}
        if spread and not is_ratio:
            pooled.append((rank, Family("effect", {"effect": at, **spread}, ("effect",), doubt)))
        roles = {"estimate": at} | ({"std_error": precision["se"]} if "se" in precision else {})
        limits = {"lower", "upper"} <= set(precision)
        if limits and headers.evidence.surround(precision["lower"], at, precision["upper"]):
            roles |= {"lower": precision["lower"], "upper": precision["upper"]}
        if "lower" in roles or (is_ratio and "se" in precision):
            reported.append((rank, Family("estimate", roles, ("estimate",), doubt)))
    return chosen(_with_rivals(headers, pooled)) + chosen(reported)
