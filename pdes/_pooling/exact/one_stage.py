"""One-stage models: Σ ln ∫ Lᵢ(θ)·N(θ; xᵢβ, τ²) dθ, maximized for many reviews at once.

The search is in β and τ. The likelihood is even in τ, so τ = 0 is an ordinary point.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from pdes._arrays import Floats, Integers
from pdes._distributions.roots import solve_between
from pdes._pooling.exact.study_likelihoods import LARGEST_TAU, NONCENTRAL_T, marginal, rough
from pdes._pooling.search.newton import Summit, climb

# Why a review has no estimate; 0 if it has one.
ONE_SIDED, NO_SPREAD, NOT_FOUND = 1, 2, 3


@dataclass(frozen=True)
class Reviews:
    """Studies in the order of their reviews, none of which is empty. Only one has moderators."""

    studies: Floats
    design: Floats
    codes: Integers

    @property
    def count(self) -> int:
        """The number of reviews."""
        return int(self.codes[-1]) + 1

    def total(self, values: Floats) -> Floats:
        """Sum over each review's studies."""
        return np.bincount(self.codes, values, self.count)

    def height(self, points: Floats, which: Integers) -> tuple[Floats, Floats, Floats]:
        """Return the log likelihood of some reviews, with its gradient and Hessian."""
        places = np.full(self.count, -1)
        places[which] = np.arange(len(which))
        rows = np.flatnonzero(places[self.codes] >= 0)
        review, x = places[self.codes[rows]], self.design[rows]
        mu, tau = (x * points[review, :-1]).sum(axis=1), points[review, -1]
        parts = marginal(self.studies[:, rows], mu, tau)
        if self.count > 1:
            sums = np.array([np.bincount(review, part, len(which)) for part in parts]).T
            return sums[:, 0], sums[:, 1:3], sums[:, [3, 4, 4, 5]].reshape(-1, 2, 2)
        across = (x.T @ parts[4])[:, None]
        hessian = np.block([[(x.T * parts[3]) @ x, across], [across.T, parts[5].sum()]])
        return parts[:1].sum(axis=1), np.r_[x.T @ parts[1], parts[2].sum()][None], hessian[None]

    def _line(self, effect: Floats, weights: Floats) -> Floats:
        if self.count > 1:
            return np.array([self.total(weights * effect) / self.total(weights)]).T
        root = np.sqrt(weights)
        return np.atleast_2d(np.linalg.lstsq(self.design * root[:, None], effect * root, None)[0])

    def maximum(self) -> tuple[Summit, Integers]:
        """Return the highest point of each review, and the reason where there is none."""
        effect, variance, side = rough(self.studies)
        k, p = self.total(np.ones(len(effect))), self.design.shape[1]
        faults = np.where(self._one_sided(side), ONE_SIDED, 0)
        line = self._line(effect, 1 / variance)
        every = np.ones(p + 1, dtype=bool)
        with np.errstate(all="ignore"):
            start = np.column_stack([line, np.where(faults > 0, np.nan, 0)])
            flat = climb(self.height, start, np.arange(p + 1) < p)
            squares = (effect - (self.design * line[self.codes]).sum(axis=1)) ** 2
            typical = k / self.total(1 / variance)
            tau2 = np.maximum(self.total(squares) / k - typical, typical / 2)
            start = np.column_stack(
                [self._line(effect, 1 / (variance + tau2[self.codes])), np.sqrt(tau2)]
            )
            start[(faults > 0) | (k <= p)] = np.nan
            free = climb(self.height, start, every)
        inner = free.value > flat.value + 1e-10 * (1 + 1e-3 * np.abs(flat.value))
        # Quadrature alone can lift a τ that is all but zero above the exact value at zero.
        inner &= (flat.hessian[:, -1, -1] > 0) | (free.value > flat.value + 1e-8 * k)
        best = Summit(*(_where(inner, *pair) for pair in zip(free, flat, strict=True)))
        lost = ~best.converged | ((k > p) & ~inner & ~np.isfinite(free.value))
        faults = np.where((faults == 0) & lost, NOT_FOUND, faults)
        # If every study is all or nothing, the likelihood nears this as τ grows without end.
        highs, lows = self.total(side > 0), self.total(side < 0)
        limit = scipy.special.xlogy(highs, highs / k) + scipy.special.xlogy(lows, lows / k)
        endless = (highs + lows == k) & (lost | (p > 1) | ~(best.value > limit + 1e-5))
        return best, np.where(endless & (faults != ONE_SIDED), NO_SPREAD, faults)

    def _one_sided(self, side: Floats) -> Floats:
        """Whether some direction of the coefficients makes no study less likely."""
        if self.count > 1:
            return np.asarray(np.abs(self.total(side)) == self.total(np.ones(len(side))))
        x, held = self.design, side == 0
        if held.sum() >= x.shape[1] and np.linalg.matrix_rank(x[held]) == x.shape[1]:
            return np.array([False])
        from scipy.optimize import linprog  # slow to import

        gains = -side[:, None] * x
        level = {"A_eq": x[held], "b_eq": side[held]} if held.any() else {}
        solution = linprog(gains.sum(axis=0), gains, 0 * side, bounds=(-1, 1), **level)
        return np.array([solution.fun < -1e-7])

    def tau2_limits(self, best: Summit, level: float) -> tuple[float, float]:
        """Return the profile-likelihood interval of the one review."""
        reach = np.sqrt(scipy.special.chdtri(1, 1 - level))
        estimate = abs(best.point[0, -1])
        free = np.arange(best.point.shape[1]) < best.point.shape[1] - 1

        def excess(tau: Floats, _: object = None) -> Floats:
            with np.errstate(all="ignore"):
                value = climb(self.height, np.c_[best.point[:, :-1], tau], free).value
            gap: Floats = np.sqrt(2 * np.maximum(best.value - value, 0)) - reach
            return gap

        zero, near = np.zeros(1), np.array([estimate])
        low = solve_between(excess, zero, near, 1e-8)[0] if excess(zero)[0] > 0 else 0.0
        far = 2 * near + np.sqrt(rough(self.studies)[1].min())
        ceiling = 1e12 if (self.studies[0] <= NONCENTRAL_T).all() else LARGEST_TAU
        while not excess(far := np.minimum(far, ceiling))[0] > 0:
            if far[0] == ceiling:
                return float(low**2), np.inf
            near, far = far, 2 * far
        return float(low**2), float(solve_between(excess, near, far, 1e-8)[0] ** 2)


def _where(chosen: Floats, first: Floats, second: Floats) -> Floats:
    return np.where(chosen.reshape(-1, *[1] * (first.ndim - 1)), first, second)
