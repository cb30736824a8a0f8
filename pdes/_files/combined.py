"""Cells that hold several numbers, such as `12.3 (4.5)` under "mean (SD)"."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


def _word(words: str) -> str:
    return rf"(?<![a-z])(?:{words})(?![a-z])"


def _beside(words: str) -> str:
    """Words in brackets, or after a ± sign."""
    bracketed = rf"[(\[]\s*(?:{_SIGN})?\s*(?:{words})\s*\d?\s*[)\]]"
    return rf"{bracketed}|(?:{_SIGN})\s*{_word(words)}(?:\s?\d\b)?"


_SIGN = r"±|\+/?[-−]"
_MEAN, _MEDIAN = _word("mean|m|average"), _word("median")
_ESTIMATE = _word("estimate|hr|or|rr|hazard ratio|odds ratio|risk ratio")
_INTERVAL = r"95\s?%\s?ci"

_BRACKETS = re.compile(r"([^(\[]*)[(\[]([^)\]]*)[)\]][*†‡§ ]*")
_PLUS_MINUS = re.compile(rf"([^±]+?)(?:{_SIGN})([^±]+)")
_FRACTION = re.compile(r"(n/a|[^/]+?)(?:/| of )(n/a|[^/(]+)(?:\([\d.,]+ ?%?\))?", re.IGNORECASE)
# A bare comma could be a decimal mark, so it separates only after a decimal point.
# A dash that follows a space and touches its number is that number's sign.
_TO = re.compile(
    r"\s+to\s+|\s*;\s*|,\s+|(?<=\d)(?:[-–—−]\s*|\s+[-–—−]\s+|\s+(?=[-–—−]?[\d.]))"
    r"|(?<=\.\d),|(?<=\.\d\d),"
)
_LONGEST = 100
_WIDE_BRACKETS = str.maketrans("（）［］／", "()[]/")


def _with_spread(text: str) -> list[str] | None:
    if match := _BRACKETS.fullmatch(text) or _PLUS_MINUS.fullmatch(text):
        return [match[1], re.sub(rf"^\s*(?:{_SIGN})", "", match[2])]
    return None


def _upper_limit(high: str, text: str) -> str:
    """In `1.05 -2.29` the dash is no sign, since an upper limit lies above a positive lower one."""
    is_dash = re.fullmatch(r"\s*\+?[\d.,]*\d\s+[-–—−][\d.,]+\s*", text)
    return high[1:] if is_dash else high


def _with_limits(text: str) -> list[str] | None:
    if (match := _BRACKETS.fullmatch(text)) and len(ends := _TO.split(match[2], maxsplit=1)) == 2:
        return [match[1], ends[0], _upper_limit(ends[1], match[2])]
    return None


def _fraction(text: str) -> list[str] | None:
    match = None if text.casefold() in ("n/a", "#n/a", "n/r") else _FRACTION.fullmatch(text)
    return [match[1], match[2]] if match else None


@dataclass(frozen=True)
class Combination:
    """The columns that one header stands for."""

    names: list[str]
    parse: Callable[[str], list[str] | None]

    def split(self, cell: Any) -> list[Any]:
        """Return a cell's parts. What cannot be split stays in the first, to be judged there."""
        short = isinstance(cell, str) and len(cell) < _LONGEST
        parts = self.parse(cell.translate(_WIDE_BRACKETS)) if short else None
        return [part.strip() for part in parts] if parts else [cell, *[""] * (len(self.names) - 1)]


_KINDS = [
    (re.compile(main, re.IGNORECASE), re.compile(_beside(other), re.IGNORECASE), names, parse)
    for main, other, names, parse in (
        (_MEAN, r"s\.?d\.?|standard deviation", ["SD"], _with_spread),
        (_MEAN, r"s\.?e\.?(?:m\.?)?|standard error", ["SE"], _with_spread),
        (_MEAN, _INTERVAL, ["lower", "upper"], _with_limits),
        (_MEDIAN, r"iqr|q1\W+q3", ["Q1", "Q3"], _with_limits),
        (_MEDIAN, r"range|min\W+max", ["min", "max"], _with_limits),
        (_ESTIMATE, _INTERVAL, ["lower", "upper"], _with_limits),
    )
]
_OUT_OF = re.compile(
    rf"{_word('events?|cases|n')}(\d?)\s*/\s*{_word('total|n')}\d?(?:\s*\(%\))?", re.IGNORECASE
)


def combination(header: str) -> Combination | None:
    """Return how to split the cells under a header, if it names several statistics."""
    if len(header) > 2 * _LONGEST:
        return None
    header = header.translate(_WIDE_BRACKETS)

    def spaced(text: str) -> str:
        return " ".join(text.split())

    if match := _OUT_OF.search(header):
        before, after = header[: match.start()].rstrip(" ("), header[match.end() :].lstrip(" )")
        names = [spaced(f"{before} {word}{match[1]} {after}") for word in ("events", "total")]
        return Combination(names, _fraction)
    for main, other, words, parse in _KINDS:
        first = spaced(other.sub(" ", header, count=1))
        if other.search(header) and main.search(first):
            return Combination([first, *(main.sub(word, first, count=1) for word in words)], parse)
    return None
