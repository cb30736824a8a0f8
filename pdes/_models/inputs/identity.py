"""Which rows of a table come from one study."""

import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdes._arrays import Integers
from pdes._cells import to_floats
from pdes._columns.headers import labels
from pdes._columns.rows.lookalikes import of_one_type
from pdes._columns.table import Columns
from pdes._columns.values import Column, blank, filled_codes

# The rows whose names are looked at.
_READ = 1000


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
        at = next((i for i in rivals if _stands_for_papers(table, i, at)), at)
    elif at not in named and _holds_authors(table, at):
        at = next((i for i in rivals if _tells_papers_apart(table, i, at)), at)
    if rivals and at not in named and 10 * blank(table.at(at)).sum() > len(table.frame):
        whole = (i for i in rivals if not blank(table.at(i)).any())
        at = next((i for i in whole if _stands_for_papers(table, i, at)), at)
    if rivals and at not in named and _mostly_small(table.at(at)):
        # "Study 1" and "Study 2" may be those of each paper.
        papers = sorted(merits, key=lambda i: (labels.names_authors(table.names[i]), merits[i]))
        at = next((i for i in papers if _numbers_within(table, at, i)), at)
    codes = _codes(table, at)
    years = (i for i, name in enumerate(table.names) if labels.names_a_year(name))
    by_authors = labels.names_authors(table.names[at]) or _holds_authors(table, at, "et al")
    if by_authors and (year := next(years, None)) is not None:
        codes = pd.factorize(codes * (len(codes) + 1) + pd.factorize(table.at(year))[0])[0]
    return Identity(table.labels[at], codes)


def _stands_for_papers(table: Columns, at: int, authors: int) -> bool:
    """A column with far fewer values than there are authors holds a placeholder, such as 0."""
    is_fine = 2 * len(pd.unique(_codes(table, at))) > table.at(authors).nunique()
    return labels.identifies_studies(table.names[at]) and is_fine


def _mostly_small(column: Column) -> bool:
    cells = column.dropna()
    numbers = to_floats(cells if cells.dtype.kind in "iuf" else cells.head(_READ))[0]
    known = numbers[np.isfinite(numbers)]
    return 3 * len(known) > len(numbers) and bool(known.max() < 10 or np.median(known) <= 2)


def _holds_authors(table: Columns, at: int, words: str = "") -> bool:
    """Whether a column's first names have no year or number, and some have these words."""
    if table.at(at).dtype.kind not in "OU":
        return False
    text = " ".join(map(str, table.at(at).head(_READ).dropna()))
    return words in text and re.search(r"\d", text) is None


def _tells_papers_apart(table: Columns, codes: int, names: int) -> bool:
    """Whether a column such as `paper_id` parts the names, and does not just number the rows."""
    if not labels.identifies_studies(table.names[codes]):
        return False
    inner, outer = _codes(table, codes), _codes(table, names)
    count = len(pd.unique(inner))
    is_within = len(pd.unique(inner.astype(np.int64) * (outer.max(initial=0) + 1) + outer)) == count
    if not is_within or not len(pd.unique(outer)) < count < len(inner):
        return False
    # Where the year is told, it must show that one name has several papers.
    years = [at for at, name in enumerate(table.names) if labels.names_a_year(name)]
    return not years or bool(table.at(years[0]).groupby(outer).nunique().max() > 1)


def _numbers_within(table: Columns, inner: int, outer: int) -> bool:
    """Whether a column's numbers start again under the values of another that names papers."""
    name = table.names[outer]
    papers = labels.names_authors(name) or labels.identifies_studies(name)
    return papers and table.at(outer).nunique() > table.at(inner).nunique()


def _codes(table: Columns, at: int) -> Integers:
    """Number a column's values; a row with none is a study of its own."""
    codes = filled_codes(of_one_type(table.at(at)))
    unnamed = codes < 0
    return np.where(unnamed, codes.max(initial=-1) + np.cumsum(unnamed), codes)
