"""Text whose formatting changes what it says: a raised footnote number, or a struck-out value."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

Style: TypeAlias = Literal["plain", "raised", "lowered", "struck"]

_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def as_seen(runs: Iterable[tuple[str, Style]]) -> tuple[str | None, bool]:
    """Return a cell as it looks, or None if that is its plain text; and whether any is struck out.

    A raised digit stays raised, so that 45² is never read as 452. Struck-out text is dropped where
    something else stands beside it.
    """
    parts = [(text, style) for text, style in runs if text]
    struck = any(style == "struck" and text.strip() for text, style in parts)
    tables = {"raised": _RAISED, "lowered": _LOWERED}
    seen = "".join(
        text.translate(tables.get(style, {})) for text, style in parts if style != "struck"
    )
    changed = seen.strip() and seen != "".join(text for text, _ in parts)
    return seen.strip() if changed else None, struck
