"""How free parameters give the multipliers of a mixed model's terms.

A variance is searched as ln(1 + σ²), in units of a typical sampling variance, so that it can reach
zero and a large one is not far away. The structures of several outcomes have a term for each entry
in the lower triangle of their covariance.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pdes._arrays import Floats

LARGEST = 80.0


class Parameters(Protocol):
    """A map from parameters to multipliers."""

    @property
    def bounds(self) -> Floats:
        """The least and the greatest value of each parameter."""

    def starts(self, total: float) -> list[Floats]:
        """Return places to search from, given a guess at the variance of true effects."""

    def multipliers(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the multipliers, and their derivatives with a column for each parameter."""


@dataclass(frozen=True)
class Variances:
    """The multipliers are sums of variances, with a column of `loadings` for each."""

    loadings: Floats

    @property
    def bounds(self) -> Floats:
        return np.tile([0, LARGEST], (self.loadings.shape[1], 1))

    def starts(self, total: float) -> list[Floats]:
        count = self.loadings.shape[1]
        shares = [np.full(count, 1 / max(count, 1)), np.zeros(count)]
        return [np.log1p(total * row) for row in (*shares, *(np.eye(count) if count > 1 else ()))]

    def multipliers(self, point: Floats) -> tuple[Floats, Floats]:
        return self.loadings @ np.expm1(point), self.loadings * np.exp(point)


def diagonal(size: int) -> Variances:
    """A variance for each outcome, and no correlation."""
    return Variances(np.array([np.diag(row)[np.tril_indices(size)] for row in np.eye(size)]).T)


def compound(size: int) -> Variances:
    """One variance and one correlation, searched as the matrix's two eigenvalues."""
    mean = np.full((size, size), 1 / size)
    projections = (mean, np.eye(size) - mean)
    return Variances(np.array([part[np.tril_indices(size)] for part in projections]).T)


@dataclass(frozen=True)
class Autoregressive:
    """One variance, and a correlation of ρ to the power of the outcomes' distance."""

    size: int

    @property
    def bounds(self) -> Floats:
        return np.array([[0, LARGEST], [-1, 1]])

    def starts(self, total: float) -> list[Floats]:
        return [np.array([np.log1p(total), rho]) for rho in (0.5, 0.95, 0, -0.9)]

    def multipliers(self, point: Floats) -> tuple[Floats, Floats]:
        lags, variance, rho = np.subtract(*np.tril_indices(self.size)), np.expm1(point[0]), point[1]
        slope = variance * lags * rho ** np.maximum(lags - 1, 0)
        return variance * rho**lags, np.column_stack([(1 + variance) * rho**lags, slope])


@dataclass(frozen=True)
class Unstructured:
    """Any covariance, as LL'. The parameters are the inverse sinh of L's lower triangle."""

    size: int

    @property
    def bounds(self) -> Floats:
        return np.tile([-LARGEST / 2, LARGEST / 2], (self.size * (self.size + 1) // 2, 1))

    def starts(self, total: float) -> list[Floats]:
        guesses = ((total, 0.0), (total, 0.9), (total, -0.9 / self.size), (0.05, 0.3))
        matrices = (size * (rho + (1 - rho) * np.eye(self.size)) for size, rho in guesses)
        return [np.arcsinh(np.linalg.cholesky(cov)[np.tril_indices(self.size)]) for cov in matrices]

    def multipliers(self, point: Floats) -> tuple[Floats, Floats]:
        i, j = np.tril_indices(self.size)
        factor = np.zeros((self.size, self.size))
        factor[i, j] = np.sinh(point)
        slopes = (i[:, None] == i) * factor[j][:, j] + (j[:, None] == i) * factor[i][:, j]
        return (factor @ factor.T)[i, j], slopes * np.cosh(point)
