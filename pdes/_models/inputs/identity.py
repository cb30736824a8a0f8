"""Which rows of a table come from one study."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdes._arrays import Integers
from pdes._columns.headers import labels
from pdes._columns.table import Columns
from pdes._columns.values import filled_codes


@dataclass(frozen=True)
class Identity:
    """Each row's study, and the column that says so."""

    column: Hashable
    codes: Integers

    def count(self, rows: Integers) -> int:
        """Return the number of studies among some rows."""
        return int(np.count_nonzero(np.bincount(self.codes[rows])))

    def with_more(self, studies: int) -> "Identity":
        """Add rows, each a study of its own."""
        return Identity(self.column, np.r_[self.codes, self.codes.max() + 1 + np.arange(studies)])


def identify(table: Columns, label: Hashable | None) -> Identity | None:
    """Return the rows' studies, or None if no column names them."""
    named = table.positions(label) if label is not None else []
    at = named[0] if named else table.studies.position
    if at is None:
        return None
    if not table.guesses:
        return Identity(table.labels[at], _codes(table, at))
    merits = table.studies.merits
    rivals = sorted((i for i in merits if i != at), key=merits.__getitem__)
    if labels.names_authors(table.names[at]):
        # One author may have several studies.
        at = next((i for i in rivals if labels.identifies_studies(table.names[i])), at)
    if table.at(at).dtype.kind in "iuf" and at not in named and table.at(at).max() < 10:
        # "Study 1" and "Study 2" may be those of each paper.
        papers = sorted(merits, key=lambda i: (labels.names_authors(table.names[i]), merits[i]))
        at = next((i for i in papers if _numbers_within(table, at, i)), at)
    codes = _codes(table, at)
    years = (i for i, name in enumerate(table.names) if labels.names_a_year(name))
    if labels.names_authors(table.names[at]) and (year := next(years, None)) is not None:
        codes = pd.factorize(codes * (len(codes) + 1) + pd.factorize(table.at(year))[0])[0]
    return Identity(table.labels[at], codes)


def _numbers_within(table: Columns, inner: int, outer: int) -> bool:
    """Whether a column's numbers start again under the values of another that names papers."""
    name = table.names[outer]
    papers = labels.names_authors(name) or labels.identifies_studies(name)
    return papers and table.at(outer).nunique() > table.at(inner).nunique()


def _codes(table: Columns, at: int) -> Integers:
    """Number a column's values; a row with none is a study of its own."""
    codes = filled_codes(table.at(at))
    unnamed = codes < 0
    return np.where(unnamed, codes.max(initial=-1) + np.cumsum(unnamed), codes)
