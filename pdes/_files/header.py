"""Finding a sheet's header, which may lie under titles and span several rows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, pairwise, zip_longest
from typing import Any

from pdes._columns.guessing.spellings import roles_of
from pdes._columns.headers.labels import study_rank
from pdes._columns.headers.text import squash
from pdes._columns.headers.words import words_of
from pdes._files.combined import combination
from pdes._files.grid import filled, text_of
from pdes._files.numerals import is_number
from pdes._measures.forms import ARM

_SEARCHED_ROWS = 60
_MOST_ROWS = 3
_SCORED = 500


@dataclass(frozen=True)
class Header:
    """The first and last row of a header, counted from 0, and the columns' names."""

    first: int
    last: int
    names: list[str]
    score: int


def recognized(name: str) -> bool:
    """Whether a name is that of a statistic, or of the studies."""
    return bool(roles_of(name) or combination(name)) or study_rank(name) is not None


def _reads_as_a_header(name: str) -> bool:
    """Whether a cell is a few words of which one is a statistic, as `exp_post_mean` is."""
    return len(name) < 40 and bool({"mean", "sd", "se", "sem"} & set(words_of(name)))


def header_score(cells: Sequence[Any]) -> int:
    """Return how much a row looks like a header that we know."""
    cells = cells[:_SCORED]
    known = {squash(cell) for cell in cells if isinstance(cell, str) and cell and recognized(cell)}
    worded = {cell for cell in cells if isinstance(cell, str) and _reads_as_a_header(cell)}
    return len(known | set(map(squash, worded))) - sum(map(is_number, cells))


def find_header(rows: list[list[Any]]) -> Header | None:
    """Return the row that names the most columns we know, else the first full row of text."""
    places = list(islice((at for at, row in enumerate(rows) if filled(row)), _SEARCHED_ROWS))
    candidates = [
        _with_rows_above(rows, places[: number + 1])
        for number, at in enumerate(places)
        if 2 * sum(map(is_number, rows[at])) < filled(rows[at])
    ]
    best = max(candidates, key=lambda header: header.score, default=None)
    if best is None or best.score >= 2:
        return best
    widest = max(filled(rows[at]) for at in places)
    full = next(at for at in places if filled(rows[at]) > 0.6 * widest)
    below = next((rows[at] for at in places if at > full), [])
    numbers = [at for at, cell in enumerate(rows[full]) if is_number(cell)]
    if len(numbers) > 1 and numbers == [at for at, cell in enumerate(below) if is_number(cell)]:
        return None
    return next((header for header in candidates if header.last == full), None)


def header_at(rows: list[list[Any]], places: list[int]) -> Header:
    """Return the header that the user pointed to."""
    names = _names(rows[places[-1]])
    for at in reversed(places[:-1]):
        names = _joined(_names(rows[at]), names, everywhere=True)
    return Header(places[0], places[-1], names, header_score(names))


def _names(row: list[Any]) -> list[str]:
    return [" ".join(text_of(cell).split()) for cell in row]


def _repeats(names: list[str]) -> int:
    return filled(names) - len({name.casefold() for name in names if name})


def _with_rows_above(rows: list[list[Any]], places: list[int]) -> Header:
    """Join rows above to the last of `places` for as long as that makes the names clearer."""
    header = header_at(rows, places[-1:])
    for at in reversed(places[-_MOST_ROWS:-1]):
        if any(map(is_number, rows[at])):
            break
        names = _joined(_names(rows[at]), header.names)
        score = header_score(names)
        if score <= header.score and _repeats(names) >= _repeats(header.names):
            break
        header = Header(at, header.last, names, score)
    return header


def _joined(upper: list[str], lower: list[str], *, everywhere: bool = False) -> list[str]:
    """Put each group's name before the names under it that need one."""
    upper, lower = map(list, zip(*zip_longest(upper, lower, fillvalue=""), strict=True))
    times = Counter(name.casefold() for name in lower if name)
    repeated = [times[name.casefold()] > 1 for name in lower]
    upper = _moved_left(upper, lower, repeated)
    names, start, width = [], -1, len(lower)
    for at, (above, name) in enumerate(zip(upper, lower, strict=True)):
        if above:
            grouped = start >= 0 and any(repeated[start:at])
            width = at - start if grouped else len(lower)
            start = at
        # A group is as wide as the one before it, so a column after the last belongs to none.
        inside = start >= 0 and (repeated[at] or at - start < width or any(upper[at:]))
        group = upper[start] if inside else ""
        both = f"{group} {name}".strip()
        statistic = combination(name) or roles_of(name) & {*ARM, "events"}
        needed = (
            repeated[at] or statistic or roles_of(both) or (everywhere and not recognized(name))
        )
        names.append(above if not name else both if needed and group != name else name)
    return names


def _moved_left(upper: list[str], lower: list[str], repeated: list[bool]) -> list[str]:
    """Move group names typed over the middle of identical blocks to the blocks' starts."""
    if not any(repeated):
        return upper
    first = lower[repeated.index(True)]
    starts = [at for at, name in enumerate(lower) if name == first]
    size = min((after - before for before, after in pairwise(starts)), default=0)
    blocks = [slice(start, start + size) for start in starts]
    if any(lower[block] != lower[blocks[0]] or filled(upper[block]) != 1 for block in blocks):
        return upper
    moved = list(upper)
    for block in blocks:
        moved[block] = sorted(upper[block], key=lambda name: not name)
    return moved
