"""The notes of many analyses, with each said once."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

Name = TypeVar("Name", bound=Hashable)


def said_once(notes: Iterable[tuple[Name, Iterable[str]]]) -> dict[str, list[Name]]:
    """Return each note, in the order in which they come, with the analyses that have it."""
    having: dict[str, dict[Name, None]] = {}
    for name, texts in notes:
        for text in texts:
            having.setdefault(text, {})[name] = None
    return {text: list(names) for text, names in having.items()}


def with_names(having: Mapping[str, Sequence[str]], count: int = 0) -> list[str]:
    """Return each note after its analyses' names. `count` is that of all, where it is known."""
    lines = []
    for note, names in having.items():
        whose = "All analyses" if len(names) == count > 3 else "; ".join(filter(None, names))
        lines.append(f"{whose}: {note}" if whose else note)
    return lines
