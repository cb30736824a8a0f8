"""Parsing a formula of moderators. Names are matched as text: nothing is ever evaluated.

Formula libraries treat a name as Python code, which is why none is used here.
"""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from pdes._problems import InputError, listing

Term = tuple[str, ...]

_OPERATORS = "+*:()"
MOST_COEFFICIENTS = 500
_DEEPEST = 50


def parse(formula: str, names: Sequence[str], listed: Sequence[str] = ()) -> list[Term]:
    """Return the terms, main effects first. `a * b` is `a + b + a:b`.

    `listed` are the names that a refusal offers, if not all.
    """
    tokens = _tokens(formula, names, listed or names)
    if tokens.count("(") > _DEEPEST:
        raise InputError(f"The formula has more than {_DEEPEST} pairs of brackets, the limit.")

    def refuse() -> InputError:
        return InputError(
            f"The formula {formula!r} is not column names joined by +, * or :, with brackets."
        )

    def accept(operator: str) -> bool:
        return bool(tokens and tokens[0] == operator and tokens.pop(0))

    def crossed(left: list[Term], right: list[Term]) -> list[Term]:
        if len(left) * len(right) > MOST_COEFFICIENTS:
            raise InputError(f"The formula has more than {MOST_COEFFICIENTS} terms, the limit.")
        return [tuple(dict.fromkeys(a + b)) for a in left for b in right]

    def operand() -> list[Term]:
        if accept("("):
            terms = total()
            if accept(")"):
                return terms
        elif tokens and isinstance(name := tokens.pop(0), tuple):
            return [name]
        raise refuse()

    def interaction() -> list[Term]:
        terms = operand()
        while accept(":"):
            terms = crossed(terms, operand())
        return terms

    def product() -> list[Term]:
        terms = interaction()
        while accept("*"):
            right = interaction()
            terms = terms + right + crossed(terms, right)
        return terms

    def total() -> list[Term]:
        terms = product()
        while accept("+"):
            terms += product()
        return terms

    distinct: dict[frozenset[str], Term] = {}
    for term in total():
        distinct.setdefault(frozenset(term), term)
    if tokens:
        raise refuse()
    return sorted(distinct.values(), key=len)


def _tokens(formula: str, names: Sequence[str], listed: Sequence[str]) -> list[str | Term]:
    """Split into operators and names; the longest name that fits wins, so it may hold any sign."""
    ordered = sorted(filter(None, map(str.strip, names)), key=len, reverse=True)
    known = "|".join(map(re.escape, ordered)) or "(?!)"
    pattern = re.compile(rf"(?:`({known})`|({known}))(?=\s*(?:[+*:)]|$))", re.IGNORECASE)
    exact = {name.strip().lower(): name for name in names} | {name.strip(): name for name in names}
    rest = formula.strip().removeprefix("~").lstrip()
    tokens: list[str | Term] = []
    while rest:
        if match := pattern.match(rest):
            word = match[1] or match[2]
            tokens.append((exact.get(word) or exact.get(word.lower(), word),))
            rest = rest[match.end() :].lstrip()
        elif rest[0] in _OPERATORS:
            tokens.append(rest[0])
            rest = rest[1:].lstrip()
        else:
            word = re.split(r"[+*:]", rest)[0].strip()
            advice = "".join(
                f" Did you mean {one!r}?" for one in get_close_matches(word, listed, 1)
            )
            raise InputError(
                f"formula: {word!r} is not a column.{advice} Names are joined by +, * or :, and a "
                "transformed moderator needs a column of its own. "
                f"The columns are {listing(listed)}."
            )
    return tokens
