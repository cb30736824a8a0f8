"""A header as text."""

import re
import unicodedata
from collections.abc import Hashable
from functools import lru_cache


def header_text(label: Hashable) -> str:
    """Return a column's label as text; the levels of a MultiIndex are joined."""
    return " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)


@lru_cache(maxsize=65536)
def squash(text: str) -> str:
    """Drop case, spacing and punctuation. A percentage keeps its sign: it is not a count."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    return re.sub(r"[^\w%]|_", "", re.sub(r"95\s*%", "95", folded))
