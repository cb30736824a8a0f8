"""What a header says of a column of labels: that it names studies, outcomes, arms or the like."""

import re
from collections.abc import Sequence
from functools import lru_cache

from pdes._columns.headers.text import squash
from pdes._columns.headers.words import RATIOS, split

_STUDY = ("study", "studies", "paper", "article", "trial", "publication", "pub", "estudio")
_AUTHOR = ("author", "authors", "autor", "lastname", "surname")
_SOURCE = ("citation", "reference", "references", "ref", "source", "pmid", "doi", "title")
_NAMING = ("name", "nam", "label", "lab", "info", "first", "last", "and", "year", "yr", "short")
_NUMBERING = ("id", "no", "nr", "num", "number", "code", "key", "identifier", "unique", "ident")
_JOINING = ("of", "et", "al", "s", "the", "full", "date", "y")
_OUTCOMES = {"outcome", "outcomes", "endpoint", "endpoints", "biomarker", "trait", "variable"}
_OUTCOMES |= {"response", "parameter"}
_CONSTRUCTS = {"construct", "constructs", "domain", "domains", "subdomain", "instrument", "scale"}
_CONSTRUCTS |= {"instruments", "scales", "subscale", "questionnaire", "inventory", "task", "tool"}
_ARMS = {"arm", "group", "condition", "treatment", "treat", "trt", "intervention"}
_TIMES = {"timepoint", "timepoints", "time", "followup", "visit", "wave"}
_QUALIFIERS = {"name", "label", "specific", "measure", "measured", "measures", "point", "id"}
_LIMITS = {"ci", "cis", "cl", "lci", "uci", "lcl", "ucl", "lb", "ub", "conf", "confidence"}
_LIMITS |= {"lower", "upper", "low", "high", "lo", "hi", "limit", "bound", "interval"}
_LIMITS |= {"ll", "ul", "x"}
_AFTER_A_LEVEL = {"ile", "c", "cr", "cri", "credible", *RATIOS, *_LIMITS}
_PERCENTAGE = re.compile(r"(?<![\d.])(\d\d?(?:\.\d+)?)[ ._]?(?:%|percent)", re.IGNORECASE)
# In order of preference.
_STUDY_NAMES = (
    *("study", "studyname", "studylabel", "studlab", "slab", "authoryear", "author", "authors"),
    *("firstauthor", "studyid", "trial", "trialname", "citation", "reference", "label", "name"),
)


def study_rank(text: str) -> int | None:
    """Return how good a header is as the name of studies: 0 is best, and None is not one."""
    name = squash(text)
    return _STUDY_NAMES.index(name) if name in _STUDY_NAMES else None


def _pieces(header: str) -> list[str]:
    """Return a header's words, with those such as `studyauthor` taken apart."""
    known = {*_STUDY, *_AUTHOR, *_SOURCE, *_NAMING, *_NUMBERING}
    pieces: list[str] = []
    for word in split(header):
        cuts = ((word[:at], word[at:]) for at in range(2, len(word) - 1))
        pieces += (word,) if word in known else next((c for c in cuts if {*c} <= known), (word,))
    return [piece for piece in pieces if piece not in _JOINING]


@lru_cache(maxsize=65536)
def study_merit(header: str) -> tuple[int, int] | None:
    """Return how well a header names the studies: lower is better, and None is not at all."""
    if (rank := study_rank(header)) is not None:
        return 0, rank
    words = _pieces(header)
    rest = set(words) - {*_NAMING, *_NUMBERING}
    numbered = bool(set(words) & set(_NUMBERING))
    dated = bool({"year", "yr", "date"} & {*words, *split(header)})
    if rest and rest <= {*_STUDY, *_AUTHOR, *_SOURCE}:
        if rest & set(_AUTHOR):
            return 1, numbered
        # "First" belongs to an author. Beside "publication", it is a date.
        if not dated and "first" not in words:
            return (2, numbered) if rest & set(_STUDY) and "title" not in rest else (3, numbered)
    if not rest and {"last", "name"} <= set(words):
        return 1, 1
    return (4, 0) if words in (["id"], ["identifier"]) else None


def identifies_studies(header: str) -> bool:
    """Whether equal values in this column mean one study, as equal authors do not."""
    words = set(_pieces(header))
    if words & set(_AUTHOR):
        return bool(words & {"year", "yr", *_STUDY})
    named = bool(words & {*_STUDY, *_SOURCE, "studlab", "slab"})
    return named and study_merit(header) is not None


def names_authors(header: str) -> bool:
    """Whether a column has authors' names, with nothing to tell their studies apart."""
    words = set(_pieces(header))
    has_authors = bool(words & set(_AUTHOR)) or {"last", "name"} <= words
    return has_authors and not identifies_studies(header)


def names_a_year(header: str) -> bool:
    """Whether a column is the year of publication."""
    words = set(_pieces(header)) - {"publication", "pub", "published", "study"}
    return words in ({"year"}, {"yr"})


def _is_one_of(header: str, nouns: set[str]) -> bool:
    words = set(split(re.sub(r"(?i)follow[ _.-]?up", "followup", header)))
    return bool(words & nouns) and words <= nouns | _QUALIFIERS


def names_outcomes(header: str) -> bool:
    """Whether a column says what each row measured."""
    return _is_one_of(header, _OUTCOMES)


def names_constructs(header: str) -> bool:
    """Whether a column names a kind of outcome or its instrument, which studies may differ in."""
    words = set(split(header))
    kinds = {"type", "category", "class", "kind", "used", "code"}
    is_kind = bool(words & _CONSTRUCTS or (words & _OUTCOMES and words & kinds))
    return is_kind and words <= _CONSTRUCTS | _OUTCOMES | _QUALIFIERS | kinds


def names_times(header: str) -> bool:
    """Whether a column says when each row was measured."""
    return _is_one_of(header, _TIMES)


def names_arms(header: str) -> bool:
    """Whether a column says which arm each row is."""
    return _is_one_of(header, _ARMS)


def pair_of_arms(headers: Sequence[str]) -> list[int]:
    """Return the columns such as `treat1` and `treat2`, if there are just those two."""
    stems = {at: header[:-1] for at, header in enumerate(headers) if header[-1:].isdigit()}
    positions = [at for at, stem in stems.items() if len(split(stem)) == 1 and names_arms(stem)]
    positions.sort(key=lambda at: headers[at][-1])
    return positions if [headers[at][-1] for at in positions] == ["1", "2"] else []


def names_kinds_of_spread(header: str) -> bool:
    """Whether a column is named like `dispersion_type`."""
    words = set(split(header))
    spread = {"spread", "dispersion", "error", "variance", "variation", "variability", "var"}
    kind = {"type", "kind", "metric", "measure", "statistic"}
    return bool(words & spread and words & kind) and words <= spread | kind | {"of"}


def _level_in(header: str) -> str | None:
    """With no per cent sign, a level stands among words for limits: PASI 90 is an outcome."""
    for stated in _PERCENTAGE.finditer(header):
        # What follows "90% adherence" shows that it is no level.
        if set(split(header[stated.end() :])[:1]) <= _AFTER_A_LEVEL:
            return stated[1]
    words = ("ci", *split(header), "ci")
    for before, word, after in zip(words, words[1:], words[2:], strict=False):
        is_placed = before in {*_LIMITS, *RATIOS} and (after in _LIMITS or after in ("1", "2"))
        if word in ("80", "90", "95", "99") and is_placed and f"{word}+" not in header:
            return word
    return None


def level_in_headers(limits: Sequence[str], centres: Sequence[str]) -> float | None:
    """Return the level that the headers of some limits state, as `lower 90% CI` does.

    A number that the header of their estimate has as well, as `hr_90` does, is part of its name.
    """
    stated = [float(level) for header in limits if (level := _level_in(header))]
    if len(stated) == 2 and sum(stated) == 100:
        # They are the quantiles themselves, as R's confint heads them.
        return round(abs(stated[1] - stated[0]) / 100, 6)
    on_centres = [_level_in(name) for name in centres if set(split(name)) & _LIMITS]
    levels = set(stated) or {float(level) for level in on_centres if level}
    if len(levels) != 1 or (only := levels.pop()) < 60 or stated == [97.5]:
        return None
    words = [set(split(name)) for name in centres]
    return None if any(f"{only:g}" in own and not own & _LIMITS for own in words) else only / 100


def numbered_arms(headers: Sequence[str]) -> dict[int, int]:
    """Return the columns such as `T.1` or `t[,2]`, by the number of the arm that each names."""
    arms = {}
    for at, words in enumerate(map(split, headers)):
        is_arm = len(words) == 2 and words[0] in (*_ARMS, "t") and words[1].isdecimal()
        # Beside `trt1`, `t1` is a total or a time.
        if is_arm and (words[0] != "t" or int(words[1]) not in arms):
            arms[int(words[1])] = at
    return dict(sorted(arms.items()))


def names_a_constant(header: str) -> bool:
    """Whether a column is named like the value that a mean is tested against."""
    return bool(set(split(header)) & {"chance", "constant", "null", "norm", "benchmark"})
