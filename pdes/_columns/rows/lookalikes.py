"""Values of a grouping column that were probably meant to be one, as `Smith` and `smith `."""

import unicodedata
from collections.abc import Collection, Hashable

from pdes._problems import listing

# More groups than this were not typed by hand, and comparing them would take noticeable time.
_MOST_GROUPS = 10_000


def folded(value: object) -> object:
    """Drop a text's case, spacing, final full stop and choice of Unicode form."""
    if not isinstance(value, str):
        return value
    return " ".join(unicodedata.normalize("NFKC", value).casefold().split()).rstrip(".")


def lookalike_notes(column: Hashable, distinct: Collection[object]) -> tuple[str, ...]:
    """Return a note if some values look alike. They are kept apart, since they may be meant to."""
    spellings: dict[object, list[str]] = {}
    for value in distinct if len(distinct) <= _MOST_GROUPS else ():
        if isinstance(value, str):
            spellings.setdefault(folded(value), []).append(value)
    alike = [value for values in spellings.values() if len(values) > 1 for value in values]
    if not alike:
        return ()
    return (f"Column {column!r} has values that look alike and were kept apart: {listing(alike)}.",)
