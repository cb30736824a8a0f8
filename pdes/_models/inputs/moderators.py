"""Turning moderators into a design matrix."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import option
from pdes._arrays import Floats
from pdes._cells import to_floats
from pdes._columns.headers.text import header_text
from pdes._columns.rows.lookalikes import lookalike_notes
from pdes._columns.table import Columns
from pdes._columns.values import Column, blank
from pdes._formatting import name_text
from pdes._models.inputs.formula import MOST_COEFFICIENTS, Term, parse
from pdes._models.inputs.studies import Studies, sorted_codes
from pdes._options.values import as_list
from pdes._problems import InputError, bad_cells, counted, listing, refusal

_MOST_CELLS = 50_000_000


@dataclass(frozen=True)
class Design:
    """How moderators are coded. `levels` is None for a number; a first level is the reference."""

    terms: list[Term]
    levels: dict[str, list[Any] | None]
    intercept: bool = True

    def _factors(self, term: Term) -> list[list[tuple[str, int | None]]]:
        """Return each moderator's columns in a term, as a name and the place of a level."""
        lower = {frozenset(), *map(frozenset, self.terms)}
        # With no intercept, the first categories have a mean each, and stand in for one.
        categories = (main for main in self.terms if len(main) == 1 and self.levels[main[0]])
        if not self.intercept and term == next(categories, None):
            lower.remove(frozenset())
        return [
            [(name, None)]
            if (levels := self.levels[name]) is None
            # The reference level is dropped only where a lower term stands in for it.
            else [(name, at) for at in range(frozenset(term) - {name} in lower, len(levels))]
            for name in term
        ]

    @property
    def _columns(self) -> list[tuple[tuple[str, int | None], ...]]:
        slopes = [parts for term in self.terms for parts in product(*self._factors(term))]
        return [(), *slopes] if self.intercept else slopes

    @property
    def width(self) -> int:
        """The number of coefficients, found without building them."""
        sizes = ([float(len(factor)) for factor in self._factors(term)] for term in self.terms)
        return self.intercept + int(sum(np.prod(size) for size in sizes))

    @property
    def names(self) -> list[str]:
        """The name of each coefficient."""

        def part(name: str, at: int | None) -> str:
            return name if at is None else f"{name}[{name_text((self.levels[name] or [])[at])}]"

        return [":".join(part(*p) for p in parts) or "intercept" for parts in self._columns]

    def places(self, name: str) -> list[int]:
        """Return where a coefficient is, or all those of a term such as "dose:region"."""
        if name in self.names:
            return [self.names.index(name)]
        wanted = {name.casefold()} if name in self.levels else set(name.casefold().split(":"))
        terms = [{moderator.casefold() for moderator, _ in parts} for parts in self._columns]
        if matching := [at for at, term in enumerate(terms) if term == wanted]:
            return matching
        raise InputError(f"{name!r} is not a term. The coefficients are {listing(self.names)}.")

    def matrix(self, table: Columns) -> Floats:
        """Return the design for any table; a row with a missing moderator is NaN."""
        values = {n: coded(table.named(n, "moderators"), lv) for n, lv in self.levels.items()}
        matrix = np.ones((len(table.frame), self.width), order="F")
        for column, parts in enumerate(self._columns):
            for name, at in parts:
                matrix[:, column] *= values[name] if at is None else values[name] == at
        matrix[np.isnan(list(values.values())).any(axis=0)] = np.nan
        return matrix


def read_design(
    studies: Studies,
    moderators: Hashable | Sequence[Hashable] | None,
    formula: str | None,
    *,
    intercept: bool = True,
    within: tuple[str, list[Any]] | None = None,
) -> tuple[Studies, Design]:
    """Return the studies that have every moderator, and their coding.

    `within` is a column and its levels, each of which gets all the coefficients.
    """
    if bool(as_list(moderators)) == (formula is not None) and within is None:
        raise ValueError("Give either a list of moderators or formula=, but not both.")
    if formula is None:
        terms: list[Term] = [(header_text(name),) for name in dict.fromkeys(as_list(moderators))]
    else:
        terms = parse(formula, studies.table.names)
    names = list(dict.fromkeys(name for term in terms for name in term))
    for name in names:
        column = studies.column(name, "moderators")
        values, unread = to_floats(column)
        missing = blank(column) if unread.any() else np.isnan(values)
        studies = studies.without(missing, f"missing {name}")
    coding = {name: _levels(studies.column(name, "moderators")) for name in names}
    if within is not None:
        terms = [(within[0], *term) for term in [(), *terms]]
        coding = dict([within]) | coding
    design, names = Design(terms, coding, intercept), list(coding)
    for name, levels in design.levels.items():
        studies = studies.noting(lookalike_notes(name, levels or ()))
    if design.width >= len(studies.rows):
        raise InputError(
            f"The model has {design.width} coefficients, from {listing(names)}, and "
            f"{counted(len(studies.rows), 'study', 'studies')}. It needs more studies than "
            "coefficients."
        )
    if design.width > MOST_COEFFICIENTS or design.width * len(studies.rows) > _MOST_CELLS:
        raise InputError(
            f"The model has {design.width:,} coefficients, from {listing(names)}. The limit is "
            f"{MOST_COEFFICIENTS}, and {_MOST_CELLS:,} for coefficients times rows. A column with "
            f"many levels is better used with {option('nested')}."
        )
    matrix = design.matrix(Columns(studies.table.frame.iloc[studies.rows]))
    refuse_collinear(matrix, design.names)
    return studies, design


def _levels(column: Column) -> list[Any] | None:
    """Return the levels of a categorical moderator, or None for a numeric one."""
    if column.dtype.kind in "Mm":
        raise InputError(
            f"The moderator {column.name!r} holds dates or times: give it as a number."
        )
    if not isinstance(column.dtype, pd.CategoricalDtype):
        unread = to_floats(column)[1]
        if unread.mean() <= 0.5:
            return None
    levels = sorted_codes(column)[1]
    if len(levels) < 2:
        raise InputError(f"The moderator {column.name!r} is {levels[0]!r} in every study.")
    return levels


def coded(column: Column, levels: list[Any] | None) -> Floats:
    """Return a numeric moderator's values, or the place of each value among `levels`."""
    if levels is None:
        values, unread = to_floats(column)
        bad = unread | np.isinf(values)
        rule = "is not a finite number, as the others are (for categories, use astype('category'))"
    else:
        values = pd.Index(levels, dtype=object).get_indexer(pd.Index(column.astype(object)))
        if (values < 0).any():
            # The text "1" is the level 1.
            places = {name_text(level): at for at, level in enumerate(levels)}
            numbers = {text: at for text, at in places.items() if not isinstance(levels[at], str)}
            cells = column.to_numpy(dtype=object)[values < 0]
            values[values < 0] = [numbers.get(c, -1) if isinstance(c, str) else -1 for c in cells]
        bad = (values < 0) & ~blank(column)
        values = np.where(values < 0, np.nan, values)
        rule = f"is not one of {listing(levels)}"
    if bad.any():
        raise refusal([bad_cells(column, bad, rule)])
    return values


def refuse_collinear(matrix: Floats, names: list[str]) -> None:
    length = np.linalg.norm(matrix, axis=0)
    triangle = np.asarray(np.linalg.qr(matrix / np.where(length > 0, length, 1), mode="r"))
    if (dependent := np.flatnonzero(np.abs(np.diag(triangle)) < 1e-10)).size:
        first = dependent[0]
        mix = np.linalg.solve(triangle[:first, :first], triangle[:first, first])
        partners = [names[at] for at in np.flatnonzero(np.abs(mix) > 1e-7)]
        cause = f"follows from {listing(partners)}" if partners else "is zero in every study"
        raise InputError(f"The moderators are collinear: {names[first]!r} {cause}. Remove one.")
