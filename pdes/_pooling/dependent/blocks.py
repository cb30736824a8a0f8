"""Block-diagonal matrices, kept as stacks of blocks of one size that NumPy takes at once."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pdes._arrays import Floats, Integers
from pdes._pooling.dependent.terms import Matrix

# More cells than this would take several gigabytes.
MOST_CELLS = 40_000_000


def linked(matrix: Matrix) -> Integers:
    """Number the sets of rows that a matrix's entries connect."""
    codes: Integers = csgraph.connected_components(matrix != 0, directed=False)[1]
    return codes


class Blocks:
    """Where the entries of such a matrix lie. A matrix is then one flat array of their values."""

    def __init__(self, codes: Integers) -> None:
        sizes = np.bincount(codes)
        if (sizes.astype(float) ** 2).sum() > MOST_CELLS:
            raise ValueError(
                f"Up to {sizes.max():,} rows are correlated with each other, which is too many: "
                f"the limit is {MOST_CELLS:,} for the sum of the squares of the groups' sizes."
            )
        order, starts = np.argsort(codes, kind="stable"), np.cumsum(sizes) - sizes
        self.codes = codes
        # For each size, the rows of each block.
        self.members = [
            order[starts[sizes == size, None] + np.arange(size)]
            for size in np.unique(sizes[sizes > 0])
        ]
        self.rows = np.concatenate([np.repeat(rows, rows.shape[1]) for rows in self.members])
        self.columns = np.concatenate(
            [np.tile(rows, rows.shape[1]).ravel() for rows in self.members]
        )

    def stacks(self, values: Floats) -> Iterator[Floats]:
        """Yield the blocks of each size, as one array."""
        start = 0
        for count, size in (rows.shape for rows in self.members):
            yield values[start : start + count * size * size].reshape(count, size, size)
            start += count * size * size

    @cached_property
    def _compressed(self) -> tuple[Integers, Integers, Integers]:
        order = np.argsort(self.rows, kind="stable")
        return order, self.columns[order], np.r_[0, np.cumsum(np.bincount(self.rows))]

    def matrix(self, values: Floats) -> Matrix:
        """Return the sparse matrix with these entries."""
        order, columns, starts = self._compressed
        size = len(self.codes)
        return sparse.csr_array((values[order], columns, starts), shape=(size, size))

    def inverted(self, values: Floats) -> tuple[Floats, float]:
        """Return the inverse of a positive definite matrix, and the log of its determinant."""
        parts, total = [], 0.0
        for stack in self.stacks(values):
            single = stack.shape[1] == 1
            root = np.sqrt(stack) if single else np.linalg.cholesky(stack)
            total += 2 * np.log(np.diagonal(root, axis1=1, axis2=2)).sum()
            parts.append((1 / stack if single else np.linalg.inv(stack)).ravel())
        return np.concatenate(parts), total

    def root(self, values: Floats) -> Matrix:
        """Return the Cholesky factor."""
        parts = [np.linalg.cholesky(stack).ravel() for stack in self.stacks(values)]
        return self.matrix(np.concatenate(parts))

    def whitener(self, values: Floats) -> Matrix:
        """Return the inverse of the Cholesky factor."""
        parts = [np.linalg.inv(np.linalg.cholesky(stack)).ravel() for stack in self.stacks(values)]
        return self.matrix(np.concatenate(parts))

    def least_eigenvalues(self, values: Floats) -> Floats:
        """Return, for each row, the least eigenvalue of its block."""
        least = np.empty(len(self.codes))
        for members, stack in zip(self.members, self.stacks(values), strict=True):
            least[members] = np.linalg.eigvalsh(stack)[:, :1]
        return least
