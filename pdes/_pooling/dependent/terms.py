"""The terms of a mixed model. Each adds a variance, times its own matrix, to the covariance."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from pdes._arrays import Floats, Integers

# A NumPy array or a sparse one; only `@` and `.T` are asked of it.
Matrix: TypeAlias = Any


def dense(matrix: Matrix) -> Floats:
    """Return a matrix as a NumPy array."""
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)


def diagonal(values: Floats) -> Matrix:
    """Return a sparse diagonal matrix."""
    return one_a_row(values, np.arange(len(values)), len(values))


def one_a_row(values: Floats, columns: Integers, width: int) -> Matrix:
    """Return a sparse matrix with one entry in each row."""
    size = len(values)
    return sparse.csr_array((values, columns, np.arange(size + 1)), shape=(size, width))


def contains(outer: Integers, inner: Integers) -> bool:
    """Whether every inner group lies within one outer group."""
    parents = np.empty(inner.max() + 1, dtype=outer.dtype)
    parents[inner] = outer
    return bool((parents[inner] == outer).all())


@dataclass(frozen=True, eq=False)
class Within:
    """A sparse matrix that links only a few rows at a time, such as those of one study."""

    matrix: Matrix

    def times(self, other: Matrix) -> Matrix:
        """Return the term's matrix times another."""
        return self.matrix @ other

    def gram(self, other: Matrix) -> Floats:
        """Return W'AW, for this matrix A."""
        return dense(other.T @ (self.matrix @ other))

    def entries(self, rows: Integers, columns: Integers) -> Floats:
        """Return some entries."""
        return np.asarray(self.matrix[rows, columns]).ravel()


@dataclass(frozen=True, eq=False)
class Grouping:
    """An effect for each level of a column. The levels are independent, or have a correlation."""

    codes: Integers
    correlation: Floats | None = None

    @cached_property
    def count(self) -> int:
        """The number of levels, which are numbered with no gaps."""
        return int(self.codes.max()) + 1

    @cached_property
    def indicator(self) -> Matrix:
        """Z, with a column for each level."""
        return one_a_row(np.ones(len(self.codes)), self.codes, self.count)

    @cached_property
    def _summing(self) -> Matrix:
        return self.indicator.T.tocsr()

    def _correlated(self, sums: Matrix) -> Matrix:
        return sums if self.correlation is None else self.correlation @ sums

    def times(self, other: Floats) -> Floats:
        """Return the term's matrix times another."""
        product: Floats = self._correlated(self._summing @ other)[self.codes]
        return product

    def gram(self, other: Matrix) -> Floats:
        """Return W'AW, for this matrix A."""
        sums = self._summing @ other
        return dense(sums.T @ self._correlated(sums))

    def entries(self, rows: Integers, columns: Integers) -> Floats:
        """Return some entries."""
        first, second = self.codes[rows], self.codes[columns]
        entries: Floats = (
            1.0 * (first == second) if self.correlation is None else self.correlation[first, second]
        )
        return entries

    def factor(self) -> Floats:
        """Return F, with a column for each level, such that the term's matrix is FF'."""
        root = np.eye(self.count) if self.correlation is None else square_root(self.correlation)
        return root[self.codes]


Term: TypeAlias = Within | Grouping


def square_root(matrix: Floats) -> Floats:
    """Return the symmetric root, which unlike Cholesky's does not depend on the order of rows."""
    values, vectors = np.linalg.eigh(matrix)
    root: Floats = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root
