"""What the τ² estimators need to know of a model, and the two models that they serve.

With W the weights 1/(v + τ²) and X the design, P = W − WX(X'WX)⁻¹X'W. Each model holds many
problems at once and works in units in which its smallest variance is 1, so that no result depends
on the unit of the effects. τ² has one column a problem, and any number of rows.
"""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from pdes._arrays import Floats, Integers


class Surface(Protocol):
    """A likelihood in one variance component."""

    @property
    def cells(self) -> int:
        """The count of numbers that one evaluation passes over."""

    def take(self, problems: Integers) -> Self:
        """Return the model for some of the problems."""

    def score_ratio(self, tau2: Floats, restricted: bool) -> Floats:
        """Return y'PPy over tr P (or tr W, for ML). The likelihood rises where this exceeds 1."""

    def log_likelihood(self, tau2: Floats, restricted: bool) -> Floats:
        """Return twice the log likelihood, up to a constant."""


@dataclass(frozen=True)
class Moments:
    """Unweighted summaries, one a problem."""

    unit: Floats  # the smallest variance, in the user's units
    dof: Floats  # studies minus coefficients
    squares: Floats  # the residual sum of squares
    expected_squares: Floats  # its expectation at τ² = 0
    total_variance: Floats  # of the effects about their mean, divided by k
    largest: Floats  # the largest variance


@dataclass(frozen=True)
class Groups:
    """Meta-analyses without moderators, one a column. An infinite variance pads a short column.

    Row 0 is the most precise study and the origin of the effects. It is kept out of the sums, so
    that no digits are lost when it has nearly all the weight.
    """

    y: Floats
    v: Floats

    @classmethod
    def build(cls, effect: Floats, variance: Floats) -> tuple["Groups", Moments, Floats]:
        """Return the model, its moments, and the origin of each column."""
        best, columns = variance.argmin(axis=0), np.arange(effect.shape[1])
        origin, unit = effect[best, columns], variance[best, columns]
        v = variance / unit
        real = np.isfinite(v)
        y = np.where(real, (effect - origin) / np.sqrt(unit), 0)
        k, finite = real.sum(axis=0), np.where(real, v, 0)
        squares = (y * y).sum(axis=0) - y.sum(axis=0) ** 2 / k
        expected = finite.sum(axis=0) * (1 - 1 / k)
        moments = Moments(unit, k - 1.0, squares, expected, squares / k, finite.max(axis=0))
        y[best, columns], v[best, columns] = y[0], v[0]
        return cls(y[1:], v[1:]), moments, origin

    @property
    def cells(self) -> int:
        return self.y.size

    def take(self, problems: Integers) -> "Groups":
        if len(problems) == self.y.shape[1] == 1:
            return self
        return Groups(self.y.take(problems, axis=1), self.v.take(problems, axis=1))

    def _fit(self, tau2: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the first weight, the other weights, their sum, and the weighted mean."""
        first = 1 / (1 + tau2)
        others = np.reciprocal(self.v + tau2[..., None, :])
        rest = others.sum(axis=-2)
        return first, others, rest, _dot(others, self.y) / (first + rest)

    def mean(self, tau2: Floats) -> tuple[Floats, Floats]:
        """Return the weighted mean and the total weight."""
        first, _, rest, mean = self._fit(tau2)
        return mean, first + rest

    def weighted_squares(self, tau2: Floats) -> Floats:
        """Return y'Py, the generalized Q."""
        first, others, _, mean = self._fit(tau2)
        squares: Floats = first * mean**2 + _dot(others, (self.y - mean[..., None, :]) ** 2)
        return squares

    def squares_and_fall(self, tau2: Floats) -> tuple[Floats, Floats]:
        """Return y'Py, and y'PPy, which is how fast that falls with τ²."""
        first, others, _, mean = self._fit(tau2)
        residual = self.y - mean[..., None, :]
        others *= residual
        return first * mean**2 + _dot(others, residual), (first * mean) ** 2 + _dot(others, others)

    def trace(self, tau2: Floats) -> Floats:
        """Return tr P."""
        first, others, rest, _ = self._fit(tau2)
        return _trace(first, others, rest)

    def information(self, tau2: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the variance of the mean, its slope in τ², and tr P²."""
        first, others = 1 / (1 + tau2), np.reciprocal(self.v + tau2)
        squared = others * others
        rest, squares, cubes = others.sum(axis=0), squared.sum(axis=0), _dot(squared, others)
        total = first + rest
        trace = first**2 * (rest**2 + 2 * squares) + squares**2 - 2 * cubes * total
        return 1 / total, (first**2 + squares) / total**2, squares + trace / total**2

    def score_ratio(self, tau2: Floats, restricted: bool) -> Floats:
        first, others, rest, mean = self._fit(tau2)
        residual = self.y - mean[..., None, :]
        residual *= others
        trace = _trace(first, others, rest) if restricted else first + rest
        ratio: Floats = ((first * mean) ** 2 + _dot(residual, residual)) / trace
        return ratio

    def log_likelihood(self, tau2: Floats, restricted: bool) -> Floats:
        first, others, rest, _ = self._fit(tau2)
        logs = np.log(first) + np.log(np.where(others > 0, others, 1)).sum(axis=-2)
        value: Floats = logs - self.weighted_squares(tau2) - restricted * np.log(first + rest)
        return value


def _dot(left: Floats, right: Floats) -> Floats:
    total: Floats = np.einsum("...ij,...ij->...j", left, right)
    return total


def _trace(first: Floats, others: Floats, rest: Floats) -> Floats:
    trace: Floats = (rest * (2 * first + rest) - _dot(others, others)) / (first + rest)
    return trace


def spans_a_constant(basis: Floats) -> bool:
    """Whether a design has an intercept, or columns that add up to one."""
    return bool(np.abs(basis @ basis.sum(axis=0) - 1).max() < 1e-9)


@dataclass(frozen=True)
class Moderated:
    """One meta-regression. `basis` is an orthonormal basis of the design."""

    y: Floats
    v: Floats
    basis: Floats

    @classmethod
    def build(cls, effect: Floats, variance: Floats, basis: Floats) -> tuple["Moderated", Moments]:
        """Return the model and its moments."""
        unit = variance.min()
        origin = effect.mean() if spans_a_constant(basis) else 0
        y, v = (effect - origin) / np.sqrt(unit), variance / unit
        residual = y - basis @ (basis.T @ y)
        expected = v @ (1 - (basis * basis).sum(axis=1))
        values = [unit, len(y) - basis.shape[1], residual @ residual, expected, y.var(), v.max()]
        return cls(residual, v, basis), Moments(*np.array(values)[:, None])

    @property
    def cells(self) -> int:
        return self.basis.size

    def take(self, problems: Integers) -> "Moderated":
        return self

    def _terms(self, tau2: Floats) -> Floats:
        """Return y'Py, y'PPy, tr P, tr W, ln|W| and ln|X'WX|, each in the shape of τ²."""
        terms = np.empty((6, tau2.size))
        for position, value in enumerate(tau2.flat):
            w = 1 / (self.v + value)
            weighted = self.basis * w[:, None]
            gram = self.basis.T @ weighted
            residual = self.y - self.basis @ np.linalg.solve(gram, weighted.T @ self.y)
            py = w * residual
            trace = w.sum() - np.trace(np.linalg.solve(gram, weighted.T @ weighted))
            log_gram = np.linalg.slogdet(gram)[1]
            terms[:, position] = py @ residual, py @ py, trace, w.sum(), np.log(w).sum(), log_gram
        return terms.reshape(6, *tau2.shape)

    def weighted_squares(self, tau2: Floats) -> Floats:
        """Return y'Py, the generalized Q."""
        squares: Floats = self._terms(tau2)[0]
        return squares

    def lines(self, tau2: Floats) -> tuple[Floats, Floats]:
        """Return the coefficients of `y` and their covariance, for each of a list of τ²."""
        weighted = self.basis.T / (self.v + tau2[:, None, None])
        covariance = np.linalg.inv(weighted @ self.basis)
        return np.einsum("nij,nj->ni", covariance, weighted @ self.y), covariance

    def squares_and_fall(self, tau2: Floats) -> tuple[Floats, Floats]:
        """Return y'Py, and y'PPy, which is how fast that falls with τ²."""
        residual = self.y - self.lines(tau2.ravel())[0] @ self.basis.T
        py = residual / (self.v + tau2.reshape(-1, 1))
        squares, fall = ((py * other).sum(axis=1).reshape(tau2.shape) for other in (residual, py))
        return squares, fall

    def trace(self, tau2: Floats) -> Floats:
        """Return tr P."""
        traces = []
        for value in tau2.flat:
            # Leverages from a QR keep their digits where one row has nearly all the weight.
            w = 1 / (self.v + value)
            leverage = (np.linalg.qr(self.basis * np.sqrt(w)[:, None])[0] ** 2).sum(axis=1)
            traces.append(w @ np.maximum(1 - leverage, 0))
        return np.reshape(traces, tau2.shape)

    def score_ratio(self, tau2: Floats, restricted: bool) -> Floats:
        terms = self._terms(tau2)
        ratio: Floats = terms[1] / terms[2 if restricted else 3]
        return ratio

    def log_likelihood(self, tau2: Floats, restricted: bool) -> Floats:
        terms = self._terms(tau2)
        value: Floats = terms[4] - terms[0] - restricted * terms[5]
        return value
