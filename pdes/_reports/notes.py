"""The notes of many analyses, with each said once."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

Name = TypeVar("Name", bound=Hashable)
_NUMBERED = re.compile(r"\d+\.\d+(?= \w.{20})")


def said_once(notes: Iterable[tuple[Name, Iterable[str]]]) -> dict[str, list[Name]]:
    """Return each note, in the order in which they come, with the analyses that have it."""
    having: dict[str, dict[Name, None]] = {}
    for name, texts in notes:
        for text in texts:
            having.setdefault(text, {})[name] = None
    return {text: list(names) for text, names in having.items()}


def with_names(having: Mapping[str, Sequence[str]], count: int = 0) -> list[str]:
    """Return each note after its analyses' names. `count` is that of all, where it is known."""
    lines, short = [], short_names(name for names in having.values() for name in names)
    for note, names in having.items():
        names = [short[name] for name in names]
        whose = "All analyses" if len(names) == count > 3 else "; ".join(filter(None, names))
        lines.append(f"{whose}: {note}" if whose else note)
    return lines


def short_names(names: Iterable[str]) -> dict[str, str]:
    """Return "1.2" for "1.2 Deaths", as RevMan's users know it, where no other has that number."""
    numbers = {name: match[0] if (match := _NUMBERED.match(name)) else name for name in names}
    counts = Counter(numbers.values())
    return {name: number if counts[number] == 1 else name for name, number in numbers.items()}
