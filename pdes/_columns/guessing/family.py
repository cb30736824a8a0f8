"""Columns that belong together, and the headers among which they are sought."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from pdes._columns.evidence import Evidence
from pdes._columns.headers.words import STATISTICS, UNITS_OF_STUDY, Words, beside, words_of

# No more columns than this are weighed for one statistic, so that a very wide table stays quick.
_MOST_PARTS = 500
NEITHER = "neither group is named as treatment or control"
_SEVERAL = "there are several sets"


@dataclass(frozen=True)
class Family:
    """One reading of some columns. Its `anchors` are the roles that say what was measured."""

    kind: str
    roles: dict[str, int]
    anchors: tuple[str, ...]
    # Why the reading is only a guess; empty if it is sure.
    doubt: str = ""
    # Whether it describes the participants, as their ages do.
    is_background: bool = False

    @property
    def has_rivals(self) -> bool:
        """Whether it would be sure, but for another set that is as good."""
        return self.doubt == _SEVERAL

    @property
    def lacks_order(self) -> bool:
        """Whether it would be sure, if one of its groups were known to be the control."""
        return self.doubt == NEITHER


class Part(NamedTuple):
    """A column taken for a statistic, and the other words of its header."""

    at: int
    rest: Words


class Headers:
    """The numeric columns of a table, as words."""

    def __init__(self, names: Mapping[int, str], evidence: Evidence) -> None:
        self.names, self.evidence = names, evidence
        self._parts: dict[str, list[Part]] = {}

    @cached_property
    def words(self) -> dict[int, Words]:
        """Each column's words."""
        words = {at: words_of(name) for at, name in self.names.items()}
        # Beside `Sc`, `Se` is the experimental group's SD, and no standard error.
        for first, second in (("se", "sc"), ("ee", "ec"), ("xe", "xc")):
            if {(first,), (second,)} <= set(words.values()):
                words = {
                    at: tuple(w[0]) if w in ((first,), (second,)) else w for at, w in words.items()
                }
        return words

    @cached_property
    def _sizes(self) -> dict[str, list[tuple[int, set[str]]]]:
        """The columns that may count participants, with their other words, under the rarest."""
        counting = STATISTICS["n"] | UNITS_OF_STUDY
        others = {
            at: set(words) - counting - {"pre", "post", "change"}
            for at, words in self.words.items()
            if not counting.isdisjoint(words)
        }
        times = Counter(word for words in others.values() for word in words)
        sizes: dict[str, list[tuple[int, set[str]]]] = {}
        for at, words in others.items():
            sizes.setdefault(min(words, key=times.__getitem__, default=""), []).append((at, words))
        return sizes

    def sizes_within(self, words: Words) -> list[int]:
        """Return the columns that may count participants, and have no other words than these."""
        allowed = {"", *words}
        found = (size for word in allowed for size in self._sizes.get(word, ()))
        return [at for at, others in found if others <= allowed]

    def parts(self, statistic: str) -> list[Part]:
        """Return the columns that could hold a statistic, by their words and their values."""
        if statistic not in self._parts:
            named = (
                Part(at, tuple(sorted(rest)))
                for at, words in self.words.items()
                for rest in beside(words, statistic)
            )
            self._parts[statistic] = [
                part
                for part in islice(named, _MOST_PARTS)
                if self.evidence.could_be(part.at, statistic)
            ]
        return self._parts[statistic]

    def matching(self, statistic: str, rest: Words) -> Iterator[int]:
        """Yield the columns of a statistic whose other words are exactly these."""
        return iter(dict.fromkeys(part.at for part in self.parts(statistic) if part.rest == rest))


def chosen(ranked: list[tuple[int, Family]]) -> list[Family]:
    """Return the readings, best first. The best is sure only if no other ranks as well."""
    distinct: dict[tuple[int, ...], tuple[int, Family]] = {}
    for rank, family in sorted(ranked, key=lambda entry: (entry[0], bool(entry[1].doubt))):
        distinct.setdefault(tuple(family.roles[role] for role in family.anchors), (rank, family))
    readings = list(distinct.values())
    rivals = [family for rank, family in readings if rank == readings[0][0]]
    if len(rivals) == 1:
        doubts = [rivals[0].doubt]
    else:
        doubts = [family.doubt or _SEVERAL for family in rivals]
    doubts += ["other columns fit better"] * (len(readings) - len(doubts))
    return [
        replace(family, doubt=doubt) for (_, family), doubt in zip(readings, doubts, strict=True)
    ]
