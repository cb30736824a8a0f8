"""A result as plain data. Its text, its page and its workbook are all made from these."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

from pdes._plots.shapes import Shape

# The first row is the header.
Rows: TypeAlias = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Summary:
    """A title, a table, named facts, and notes."""

    title: str
    facts: Sequence[tuple[str, str]]
    notes: Sequence[str] = ()
    table: Rows = ()


@dataclass(frozen=True)
class Sentence:
    """A sentence of the methods, with the full references of the works that it cites."""

    text: str
    references: Sequence[str] = ()


@dataclass(frozen=True)
class Section:
    """A part of a page: paragraphs, a table, a figure, and what the methods say of them."""

    heading: str
    paragraphs: Sequence[str] = ()
    table: Rows = ()
    figure: Shape | None = None
    methods: Sequence[Sentence] = ()
    numeric: bool = True


@dataclass(frozen=True)
class Chapter:
    """All that a report says of one result. It has a name where there are several."""

    name: str
    sentence: str
    summary: Summary
    cautions: Sequence[str]
    sections: Sequence[Section]
    methods: Sequence[Sentence]
    # Every row of the user's table, and what was skipped, left out, derived or assumed.
    studies: pd.DataFrame
    row_notes: pd.DataFrame
    # The numbers of each fit, by its title, and any further tables.
    quantities: Mapping[str, Mapping[str, Any]]
    sheets: Mapping[str, pd.DataFrame]

    @property
    def methods_text(self) -> str:
        """The methods as one paragraph."""
        return " ".join(dict.fromkeys(sentence.text for sentence in self.methods))

    @property
    def references(self) -> list[str]:
        """The works that the methods cite."""
        return sorted({work for sentence in self.methods for work in sentence.references})


@dataclass(frozen=True)
class Part:
    """An analysis of a review, or a part of one: its result, or why it has none, and its parts."""

    heading: str
    chapter: Chapter | None = None
    failure: str = ""
    sections: Sequence[Section] = ()
    parts: "Sequence[Part]" = ()
    # Whether a page shows only its sentence and its cautions, until the reader opens the rest.
    is_folded: bool = False


@dataclass(frozen=True)
class Book:
    """All that the report of a whole review says."""

    title: str
    overview: Section
    parts: Sequence[Part]
    notes: Sequence[str]
    methods: Sequence[str]
    references: Sequence[str]
    plan: str
    # The version of pdes, and each input's hash.
    provenance: Sequence[tuple[str, str]]
