"""Turning a sheet's columns of cells into numbers or text."""

import datetime
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import next_step, option
from pdes._columns.guessing.spellings import roles_of
from pdes._columns.headers.labels import study_rank
from pdes._columns.headers.words import EFFECTS, RATIOS, VAGUE_EFFECTS, statistics_in, words_of
from pdes._columns.table import Columns
from pdes._files import numerals
from pdes._files.codes import codes_among, without_codes
from pdes._files.grid import ERRORS, UNSAVED, text_of
from pdes._files.numerals import Readings
from pdes._measures import forms
from pdes._problems import listing, problem, refusal

_COUNTS = frozenset(
    {stem + side for stem in ("n", "events", "nonevents") for side in ("", "1", "2")}
    | {"n_ab", "n_ba"}
)
# These often run into thousands, and seldom have three decimals.
_AMOUNTS = _COUNTS | {"time", "time1", "time2"}
_CODE = re.compile(r"0\d+|\d{16,}")
_PLAIN_INTEGER = re.compile(r"0|[1-9]\d{0,14}")
_DOTTED = re.compile(r"[1-9]\d*\.[1-9]\d?")
_IDENTIFYING = {"id", "code", "no", "nr", "number", "outcome", "analysis", "comparison", "item"}
_MARK_NAMES = {".": "point", ",": "comma"}


def is_amount(name: str) -> bool:
    """Whether a header is that of a count, or of person-time."""
    return bool(roles_of(name) & _AMOUNTS)


@dataclass
class RawColumn:
    """One column's cells, and the letter and row numbers by which the user knows them."""

    name: str
    letter: str
    cells: list[Any]
    rows: list[Any]
    missing: Collection[str]

    @cached_property
    def texts(self) -> dict[str, Readings]:
        """Each distinct text that is not a word for "missing", read both ways."""
        distinct = dict.fromkeys(cell for cell in self.cells if isinstance(cell, str))
        return {t: numerals.readings(t) for t in distinct if t.casefold() not in self.missing}

    @property
    def is_statistic(self) -> bool:
        """Whether the header is one that a method may look for."""
        return bool(roles_of(self.name))

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that the column's own cells prove."""
        return {mark for reading in self.texts.values() if (mark := reading.mark)}

    def is_numeric(self) -> bool:
        """Whether to read the column as numbers."""
        words = {text for text, reading in self.texts.items() if not reading.is_number}
        numbers = others = 0
        for cell in self.cells:
            if isinstance(cell, str):
                others += cell in words
                numbers += cell in self.texts and cell not in words
            else:
                numbers += (number := numerals.is_number(cell))
                others += not number
        if self.is_statistic:
            return bool(numbers or not others or self.dates() or UNSAVED in words)
        if not numbers and not others:
            # "NA" throughout could well be North America.
            return "NA" not in self.cells
        return numbers > others and not any(map(_CODE.fullmatch, self.texts))

    def holds_identifiers(self) -> bool:
        """Whether the cells are like the outcome numbers 1.1 and 1.10, which are not one."""
        padded = (text for text in self.texts if text[-1:] == "0" and text[-3:-2] == ".")
        if self.is_statistic or not any(map(_DOTTED.fullmatch, padded)):
            return False
        dotted = [text for text in self.texts if _DOTTED.fullmatch(text)]
        words = set(words_of(self.name))
        if statistics_in(tuple(words - _IDENTIFYING)) or words & (EFFECTS | VAGUE_EFFECTS | RATIOS):
            return bool(words & {"id", "code"})
        merged = len({float(text) for text in dotted}) < len(dotted)
        plain = all(_DOTTED.fullmatch(text) or text.isdigit() for text in self.texts)
        return plain and (merged or bool(words & (_IDENTIFYING - {"outcome"})))

    def dates(self) -> list[int]:
        """Return the places of cells that hold a date or a time."""
        typed = {
            t for t, r in self.texts.items() if not r.is_number and numerals.looks_like_date(t)
        }
        kinds = (datetime.date, datetime.time, datetime.timedelta)
        return [
            at for at, cell in enumerate(self.cells) if isinstance(cell, kinds) or cell in typed
        ]

    def address(self, at: int) -> str:
        """Return a cell's address, such as "C5"."""
        return f"{self.letter}{self.rows[at]}"

    def problem(self, at: int, rule: str) -> pd.DataFrame:
        """Describe a cell that cannot be read."""
        description = problem(
            f"(cell {self.address(at)}) {rule}", self.rows[at], self.name, self.cells[at]
        )
        return description.set_axis([at])


def read_values(
    columns: list[RawColumn],
    decimal: str | None,
    separator: str | None,
    text: Collection[str],
    notes: list[str],
) -> list[Any]:
    """Return each column's values. Text among numbers is kept, for validation to report."""
    labels = [c.name in text or study_rank(c.name) is not None for c in columns]
    for at, column in enumerate(columns):
        if not labels[at] and column.holds_identifiers():
            labels[at] = True
            notes.append(f"Column {column.name!r} was kept as text, so that 1.10 is not 1.1.")
    numeric = [not label and c.is_numeric() for c, label in zip(columns, labels, strict=True)]
    evidence = _Evidence([c for c, yes in zip(columns, numeric, strict=True) if yes], separator)
    values: list[Any] = []
    problems: list[pd.DataFrame] = []
    ambiguous, needed = False, cache(lambda: _needed(columns))
    codes = codes_among(columns[0].missing, decimal) if columns else []
    for column, is_numeric in zip(columns, numeric, strict=True):
        if not is_numeric or (decimal is None and evidence.is_a_list(column)):
            forced = column.name in text
            values.append(_as_text(column if forced else _known(column, notes), forced=forced))
            continue
        doubts: list[pd.DataFrame] = []
        mark = decimal or evidence.mark_for(column, notes, doubts)
        if (unread := doubts + _unusable(column)) and column.name in needed():
            problems += unread
            ambiguous |= bool(doubts)
        elif unread:
            notes.append(
                f"Column {column.name!r} has cells that were not read as numbers: "
                + str(refusal(unread[:1]))
            )
        if doubts:
            values.append(_as_text(column, forced=True))
        else:
            values.append(_as_numbers(column, mark, decimal is not None, codes, notes))
    if problems:
        raise refusal(problems, next_step("For a decimal point", decimal=".") if ambiguous else "")
    return values


def _needed(columns: list[RawColumn]) -> set[str]:
    """Return the columns of the first form that the table is in; with none, all statistics."""
    table = Columns(pd.DataFrame(columns=[column.name for column in columns]))
    for form in (*forms.NAMED.values(), forms.FOUR_CELLS):
        if not form.lacking(set(candidates := table.roles.candidates(form.roles))):
            roles = {*form.required, *(role for group in form.alternatives for role in group)}
            return {table.names[at] for role in roles - {"p"} for at in candidates.get(role, ())}
    return {column.name for column in columns if column.is_statistic}


class _Evidence:
    """What the whole table shows of its decimal mark."""

    def __init__(self, columns: list[RawColumn], separator: str | None) -> None:
        self.separator = separator
        self.of_statistics = _union(c.marks for c in columns if c.is_statistic)
        # A count cannot be 1.234, so there the mark must separate thousands.
        of_counts = {
            "." if reading.point % 1 == 0 else ","
            for column in columns
            if roles_of(column.name) & _COUNTS
            for reading in column.texts.values()
            if reading.point
            and reading.comma
            and (reading.point % 1 == 0) != (reading.comma % 1 == 0)
        }
        of_others = _union(c.marks for c in columns)
        if separator == ",":
            # Here a decimal comma is so unusual that only a statistic can prove it.
            of_counts, of_others = of_counts - {","}, of_others - {","}
        self.marks = self.of_statistics or of_counts or of_others
        # Only a column such as a section's number shows the mark.
        self.is_weak = separator != "," and not (self.of_statistics or of_counts)

    def is_a_list(self, column: RawColumn) -> bool:
        """Whether a column is like "1,2" for arms 1 and 2, in a table with decimal points."""
        return not column.is_statistic and "," in column.marks and self.of_statistics == {"."}

    def mark_for(self, column: RawColumn, notes: list[str], problems: list[pd.DataFrame]) -> str:
        """Return the mark by which to read a column's ambiguous cells."""
        if len(column.marks) > 1:
            notes.append(f"Column {column.name!r} mixes decimal points and decimal commas.")
        elif column.marks == {","}:
            notes.append("Commas in numbers were read as decimal marks.")
        doubtful = [text for text, reading in column.texts.items() if reading.is_ambiguous]
        if not doubtful:
            return "."
        marks = column.marks or self.marks
        doubtful.sort(key=lambda text: "," not in text)
        points_only = "," not in doubtful[0]
        if not marks and points_only and self.separator == ",":
            # Commas between cells go with decimal points, so 1.234 needs no other proof.
            marks = {"."}
        at, reading = column.cells.index(doubtful[0]), column.texts[doubtful[0]]
        # Beside sizes such as 30, nobody writes a group of two as 2.000.
        beside_whole = not column.marks and is_amount(column.name) and _has_whole(column)
        round_counts = all(text.endswith(".000") for text in doubtful)
        if len(marks) != 1 or (marks == {"."} and beside_whole and round_counts):
            rule = (
                f"is {reading.point:g} with {option('decimal', '.')} and {reading.comma:g} with "
                f"{option('decimal', ',')}."
            )
            if len(marks) == 1:
                thousands = {column.address(at): reading.comma}
                rule += f" For this cell alone, pass {option('cells', thousands)}."
            problems.append(column.problem(at, rule))
            return "."
        (mark,) = marks
        plain = mark == "." and points_only and not beside_whole
        if not (plain and (column.marks or not self.is_weak)) and column.marks != {","}:
            notes.append(
                f"The decimal mark was taken to be a {_MARK_NAMES[mark]}, so {doubtful[0]!r} in "
                f"cell {column.address(at)} is {reading.under(mark):g}."
            )
        return mark


def _has_whole(column: RawColumn) -> bool:
    """Whether some cell is a whole number with no mark in it."""
    return any(text_of(cell).isdigit() for cell in column.cells)


def _union(sets: Iterable[set[str]]) -> set[str]:
    return set[str]().union(*sets)


def _unusable(column: RawColumn) -> list[pd.DataFrame]:
    """Describe the dates and the formulas with no value among a statistic's cells."""
    if not column.is_statistic:
        return []
    problems = [
        column.problem(
            at,
            "is a date, which a spreadsheet makes of entries such as 3.4 or 3/12. "
            f"Correct it there, or pass {option('cells', {column.address(at): 'VALUE'})}.",
        )
        for at in column.dates()
    ]
    if UNSAVED in column.texts:
        at = column.cells.index(UNSAVED)
        rule = "cannot be read. Open the file in a spreadsheet program, recalculate it and save it."
        problems.append(column.problem(at, rule))
    return problems


def _known(column: RawColumn, notes: list[str]) -> RawColumn:
    """Empty the formulas that gave no value in a column of text, which would be a group."""
    failed = {UNSAVED, *ERRORS}
    places = [
        at for at, cell in enumerate(column.cells) if isinstance(cell, str) and cell in failed
    ]
    if not places:
        return column
    notes.append(
        f"In column {column.name!r}, a formula has failed or has no saved value in the cells "
        f"{listing(map(column.address, places), 12)}. They were read as missing."
    )
    cells = ["" if isinstance(cell, str) and cell in failed else cell for cell in column.cells]
    return replace(column, cells=cells)


def _as_numbers(
    column: RawColumn, mark: str, strict: bool, codes: list[float], notes: list[str]
) -> Any:
    lookup: dict[str, Any] = {}
    for text, reading in column.texts.items():
        value = reading.under(mark if strict else reading.mark or mark)
        lookup[text] = text if value is None else value
        if value is not None and text[-1] in numerals.FOOTNOTE_MARKS:
            notes.append(f"Footnote marks after numbers in column {column.name!r} were ignored.")
    cells = [lookup.get(cell, np.nan) if isinstance(cell, str) else cell for cell in column.cells]
    if not set(map(type, cells)) <= {int, float}:
        cells = [np.nan if numerals.is_number(cell) and cell in codes else cell for cell in cells]
        return pd.Series(cells, dtype=object)
    return whole_if_possible(without_codes(np.array(cells, dtype=float), codes))


def whole_if_possible(values: Any) -> Any:
    """Return floats as integers, if all of them are."""
    for part in (values[:100], values):
        if not ((np.abs(part) < 2**53) & (np.floor(part) == part)).all():
            return values
    return values.astype(np.int64)


def _as_text(column: RawColumn, *, forced: bool) -> Any:
    kinds = {type(cell) for cell in column.cells if cell != ""}
    if not forced and kinds <= {bool, datetime.date, datetime.datetime}:
        return pd.Series([np.nan if cell == "" else cell for cell in column.cells])
    texts = [text_of(cell) for cell in column.cells]
    if not forced and all(map(_PLAIN_INTEGER.fullmatch, texts)):
        return np.array(texts).astype(np.int64)
    if not forced and set(map(str.casefold, texts)) <= {"true", "false"}:
        return np.array([text.casefold() == "true" for text in texts])
    return pd.Series([text or np.nan for text in texts])
