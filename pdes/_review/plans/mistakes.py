"""A plan's mistakes, each with its place, gathered so that all are told at once."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice
from typing import TypeAlias

import pandas as pd

from pdes._columns.rows.lookalikes import folded
from pdes._problems import InputError, counted, listing, problem, shorten

# The keys that lead to a value, with positions in lists from 0.
Place: TypeAlias = tuple[str | int, ...]

_MOST_COMPARED, _MOST_SHOWN = 2_000, 100
_KEY = r"""[\w-]++|"(?:[^"\\]|\\.)*+"|'[^']*+'"""
_KEYS = rf"(?:{_KEY})(?:\s*\.\s*(?:{_KEY}))*+"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_KEYS})\s*\]\]?\s*(?:#|$)")
_ENTRY = re.compile(rf"\s*({_KEYS})\s*=")


def nearest(word: object, known: Iterable[object], likeness: float = 0.6) -> str | None:
    """Return the known spelling that a word was most likely meant for."""
    spellings = {str(folded(str(name)))[:200]: str(name) for name in islice(known, _MOST_COMPARED)}
    matches = get_close_matches(str(folded(str(word)))[:200], spellings, 1, likeness)
    return spellings[matches[0]] if matches else None


def did_you_mean(word: object, known: Iterable[object], others: str = "") -> str:
    """Offer the nearest spelling. With none, list the known ones after the words `others`."""
    names = list(islice(known, _MOST_COMPARED))
    if (match := nearest(word, names)) is not None:
        return f" Did you mean {shorten(match)!r}?"
    return f" {others} {listing(names, 25)}." if others and names else ""


def lines_of(text: str) -> dict[Place, int]:
    """Return the line on which each key first stands. tomllib does not tell."""
    lines: dict[Place, int] = {}
    counts: dict[Place, int] = {}
    section: Place = ()
    in_text = False
    for number, line in enumerate(text.split("\n"), start=1):
        place: Place = ()
        if not in_text and (header := _HEADER.match(line)):
            keys = _parts(header[2])
            for depth, key in enumerate(keys, start=1):
                place = (*place, key)
                if header[1] == "[[" and depth == len(keys):
                    counts[place] = counts.get(place, -1) + 1
                place = (*place, counts[place]) if place in counts else place
            section = place
        elif not in_text and (entry := _ENTRY.match(line)):
            place = (*section, *_parts(entry[1]))
        for depth in range(1, len(place) + 1):
            lines.setdefault(place[:depth], number)
        in_text ^= bool((line.count('"""') + line.count("'''")) % 2)
    return lines


def _parts(keys: str) -> list[str]:
    return [key[1:-1] if key[0] in "\"'" else key for key in re.findall(_KEY, keys)]


class Mistakes:
    """Those of one plan. `names` are its analyses', in order."""

    def __init__(self, source: str = "The plan", text: str = "") -> None:
        self._source, self._text = source, text
        self._found: dict[tuple[Place, str], None] = {}
        self._within: set[Place] = set()
        self.names: Sequence[object] = ()

    def add(self, place: Place, words: str) -> None:
        """Record a mistake. One that several analyses inherit is told once."""
        self._found[place, words] = None
        self._within.update(place[:depth] for depth in range(len(place) + 1))

    @contextmanager
    def at(self, place: Place) -> Iterator[None]:
        """Record a refusal as a mistake, and go on."""
        try:
            yield
        except ValueError as error:
            self.add(place, str(error))

    def within(self, place: Place) -> bool:
        """Whether there is one at a place, or in any key below it."""
        return place in self._within

    def written(self, place: Place) -> str:
        """Return a place as in `analyses["Symptoms"].model.test`."""
        words = ""
        for depth, key in enumerate(place):
            if isinstance(key, int):
                name = self.names[key] if (depth, place[0]) == (1, "analyses") else None
                words += f"[{_quoted(name) if isinstance(name, str) and name else key + 1}]"
            else:
                words += "." + (key if re.fullmatch(r"[\w-]{1,80}", key) else _quoted(key))
        return words.removeprefix(".")

    def refuse(self) -> None:
        """Raise one error for all of them, if there are any."""
        if not self._found:
            return
        lines = lines_of(self._text)

        def line_of(place: Place) -> int:
            outward = (place[:depth] for depth in range(len(place), 0, -1))
            return next((lines[part] for part in outward if part in lines), 0)

        found = sorted(self._found, key=lambda mistake: line_of(mistake[0]))
        told = []
        for place, words in found[:_MOST_SHOWN]:
            line = f"line {line_of(place)}" if line_of(place) else ""
            start = ", ".join(filter(None, (line, self.written(place))))
            told.append(f"  {start}{': ' if start else ''}{words}".replace("\n", "\n    "))
        if len(found) > _MOST_SHOWN:
            told.append(f"  and {len(found) - _MOST_SHOWN:,} more")
        rows = [
            (line_of(place) or None, self.written(place), None, words) for place, words in found
        ]
        problems = pd.DataFrame(rows, columns=problem("").columns, dtype=object)
        heading = f"{self._source} has {counted(len(found), 'mistake')}, so nothing was fitted:"
        raise InputError("\n".join([heading, *told]), problems)


def _quoted(text: str) -> str:
    return json.dumps(shorten(text), ensure_ascii=False)
