"""Finding a column of effects, with the variance, SE or limits that belong to it."""

from collections.abc import Iterator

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
_MOST = 200


def _candidates(headers: Headers) -> dict[int, int]:
    """Return the columns that could be effects, each with a rank: lower is surer."""
    found = {}
    for at, words in headers.words.items():
        own = set(words)
        other = statistics_in(words) - ({"mean"} if own & _NAMES else set())
        if not words or other or own & (_ABOUT | {"v", "n"}):
            continue
        named = own & (_NAMES | LOGS | CORRELATIONS) or names_a_ratio(headers.names[at])
        found[at] = 0 if named else 4
    likeliest = sorted(found, key=found.__getitem__)[: 2 * _MOST]
    evidence = headers.evidence
    return {
        at: found[at] for at in likeliest if evidence.is_numeric(at) and not evidence.is_empty(at)
    }


def _owner(headers: Headers, rest: Words, ranks: dict[int, int], statistic: str) -> Iterator[int]:
    """Yield the effects that a column of precision may belong to."""
    own = set(rest)
    words = {at: set(headers.words[at]) for at in ranks}
    named = [at for at in ranks if not ranks[at]]
    if own:
        exact = [at for at in ranks if words[at] == own]
        # `se_kg` beside `md_kg`; `SE_F` beside `Fisher`.
        wider = [at for at in named if own < words[at] and words[at] - own <= _NAMES | {"mean"}]
        initial = [at for at in named if [*rest] == [word[0] for word in words[at]][:2]]
        vague = named if own <= VAGUE_EFFECTS | {"es"} and len(named) == 1 else []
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
    for at, found in attached.items():
        own = {}
        for statistic, columns in found.items():
            best = {column for bare, column in columns if bare == min(columns)[0]}
            if len(best) == 1:
                own[statistic] = best.pop()
        words = set(headers.words[at])
        doubt = "its header does not say that it is an effect" if ranks[at] else ""
        # A correlation has a form of its own, and is pooled as Fisher's z.
        rank = ranks[at] + 2 * (words <= CORRELATIONS)
        is_ratio = names_a_ratio(headers.names[at])
        spread: dict[str, int] = {role: own[role] for role in ("variance", "se") if role in own}
        if spread and not is_ratio:
            pooled.append((rank, Family("effect", {"effect": at, **spread}, ("effect",), doubt)))
        roles = {"estimate": at} | ({"std_error": own["se"]} if "se" in own else {})
        limits = {"lower", "upper"} <= set(own)
        if limits and headers.evidence.surround(own["lower"], at, own["upper"]):
            roles |= {"lower": own["lower"], "upper": own["upper"]}
        if "lower" in roles or (is_ratio and "se" in own):
            reported.append((rank, Family("estimate", roles, ("estimate",), doubt)))
    return chosen(pooled, "effects", headers.names) + chosen(reported, "estimates", headers.names)
