"""Numbers as people type them, under either decimal mark."""

import re
from typing import NamedTuple

from pdes._cells import LONGEST_NUMBER

MISSING = frozenset(
    {"", "nr", "n.r.", "n/r", "na", "n.a.", "n/a", "#n/a", "#nv", "nan", "null", "nd", "n.d.", "."}
    | {"not reported", "not available", "not applicable", "missing", "<na>", "?"}
    | {"-", "--", "---", "–", "—", "−", "‐", "‑", "‒"}
)
FOOTNOTE_MARKS = "*†‡§"

# Not NFKC, which would turn a footnote's superscript into a digit of the number.
_TO_ASCII = str.maketrans("−–‐‑‒’－＋．，０１２３４５６７８９", "-----'-+.,0123456789")
_MONTH = "jan|feb|mar|mär|mrz|apr|may|mai|jun|jul|aug|sep|oct|okt|nov|dec|dez"
_DATE = re.compile(
    rf"\d{{1,2}}[-./ ]+(?:{_MONTH})\w*\.?(?:[-./ ]+\d{{2,4}})?|(?:{_MONTH})\w*[-./ ]+\d{{1,4}}"
    r"|\d{4}-\d\d-\d\d.*|\d{1,2}([./])\d{1,2}\1\d{2}(?:\d{2})?",
    re.IGNORECASE,
)


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}([{thousands} '])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    return re.compile(
        rf"[+-]? ?(?:(?:{whole})(?:[{decimal}·][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )


_WITH_POINT, _WITH_COMMA = _grammar(".", ","), _grammar(",", ".")
_FROM_POINT, _FROM_COMMA = str.maketrans("·", ".", ", '"), str.maketrans(",·", "..", ". '")


class Readings(NamedTuple):
    """A text's value with a decimal point, and with a decimal comma; None where it has none."""

    point: float | None
    comma: float | None

    @property
    def is_number(self) -> bool:
        """Whether there is any reading."""
        return self.point is not None or self.comma is not None

    @property
    def mark(self) -> str | None:
        """The decimal mark, if this text alone shows it."""
        if (self.point is None) == (self.comma is None):
            return None
        return "," if self.point is None else "."

    @property
    def is_ambiguous(self) -> bool:
        """Whether there are two different readings, as for `1,234`."""
        return self.mark is None and self.point != self.comma

    def under(self, mark: str) -> float | None:
        """Return the value under one decimal mark."""
        return self.point if mark == "." else self.comma


def readings(text: str) -> Readings:
    """Read a text both ways."""
    if len(text) > LONGEST_NUMBER:
        return Readings(None, None)
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    text = text.rstrip(FOOTNOTE_MARKS + " ").removeprefix("'")
    return Readings(
        float(text.translate(_FROM_POINT)) if _WITH_POINT.fullmatch(text) else None,
        float(text.translate(_FROM_COMMA)) if _WITH_COMMA.fullmatch(text) else None,
    )


def is_number(cell: object) -> bool:
    """Whether a cell is a number, or a text that can be read as one."""
    if isinstance(cell, str):
        return readings(cell).is_number
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def looks_like_date(text: str) -> bool:
    """Whether a text is what a spreadsheet writes for a date."""
    return len(text) < LONGEST_NUMBER and _DATE.fullmatch(text) is not None
