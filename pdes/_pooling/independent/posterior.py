"""The Bayesian random-effects model with a half-normal prior on τ, by one integral over τ.

Given τ, the mean's posterior is normal. So every posterior is a mixture over the nodes of τ.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
from numpy.polynomial import legendre

from pdes._arrays import BLOCK, Floats, blocks
from pdes._distributions.roots import solve_between

# A density below exp(−_TAIL) of its peak is left out.
_TAIL = 40


@dataclass(frozen=True)
class Priors:
    """τ is half-normal with this scale, and the mean normal; flat if its SD is infinite."""

    tau_scale: float
    mean: float
    sd: float


@dataclass(frozen=True)
class Posterior:
    """τ = unit·sinh x, at Legendre's nodes on a `span` of x; and the mean's normal at each."""

    unit: float
    span: tuple[float, float]
    weights: Floats
    means: Floats
    sds: Floats

    def _tau_at(self, place: Floats) -> Floats:
        tau: Floats = self.unit * np.sinh(np.interp(place, [-1, 1], self.span))
        return tau

    @property
    def taus(self) -> Floats:
        """The nodes."""
        return self._tau_at(_rule()[0])

    def tau_density(self) -> Floats:
        """Return the density of τ at the nodes."""
        stretch = (self.span[1] - self.span[0]) / 2 * np.hypot(self.unit, self.taus)
        density: Floats = self.weights / _rule()[1] / stretch
        return density

    def tau_quantiles(self, shares: Floats) -> Floats:
        """Integrate the polynomial through the nodes."""
        nodes = _rule()[0]
        terms = self.weights @ legendre.legvander(nodes, len(nodes) - 1)
        total = legendre.legint(terms * (np.arange(len(nodes)) + 0.5), lbnd=-1)
        ends = np.ones(len(shares))
        places = solve_between(
            lambda x, at: legendre.legval(x, total) - shares[at], -ends, ends, 1e-11
        )
        return self._tau_at(places)

    def quantiles(self, shares: Floats, *, new_study: bool = False) -> Floats:
        """Return those of the mean, or of a new study's true effect."""
        sds = np.hypot(self.sds, self.taus) if new_study else self.sds
        each = self.means + sds * scipy.special.ndtri(shares)[:, None]
        centre, scale = self.weights @ self.means, self.weights @ sds

        def gap(x: Floats, at: Floats) -> Floats:
            below = (
                scipy.special.ndtr((centre - self.means + scale * x[:, None]) / sds) @ self.weights
            )
            return np.asarray(below - shares[at])

        low, high = ((end - centre) / scale for end in (each.min(axis=1), each.max(axis=1)))
        quantiles: Floats = centre + scale * solve_between(gap, low - 1e-3, high + 1e-3)
        return quantiles

    def above(self, value: float) -> float:
        """Return the probability that the mean exceeds a value."""
        return float(
            np.clip(scipy.special.ndtr((self.means - value) / self.sds) @ self.weights, 0, 1)
        )

    def density(self, values: Floats) -> Floats:
        """Return the mean's density."""
        z = (values[:, None] - self.means) / self.sds
        density: Floats = np.exp(-z * z / 2) @ (self.weights / self.sds) / np.sqrt(2 * np.pi)
        return density


@cache
def _rule() -> tuple[Floats, Floats]:
    return legendre.leggauss(128)


def _given(tau: Floats, effect: Floats, variance: Floats, priors: Priors) -> Floats:
    """Return the log of prior times likelihood, and the mean's mean and SD, at each τ."""
    given_tau = np.empty((3, len(tau)))
    precision = np.inf if not priors.sd else priors.sd**-2.0
    for part in blocks(len(tau), 16 * BLOCK // len(effect)):
        w, y = 1 / (variance + tau[part, None] ** 2), effect - priors.mean
        total = w.sum(axis=1) + precision
        mean = w @ y / total
        squares = (w * (y - mean[:, None]) ** 2).sum(axis=1)
        if 0 < precision < np.inf:
            squares += precision * mean**2 + np.log(total / precision)
        elif not precision:
            squares += np.log(total)
        log = (np.log(w).sum(axis=1) - squares - (tau[part] / priors.tau_scale) ** 2) / 2
        given_tau[:, part] = log, mean + priors.mean, total**-0.5
    return given_tau


def posterior(effect: Floats, variance: Floats, priors: Priors) -> tuple[Posterior, float]:
    """Return it, with the log of the marginal likelihood less a constant."""
    unit = float(min(np.sqrt(variance.min()), priors.tau_scale))
    origin = effect.mean() if np.isinf(priors.sd) else priors.mean
    most = 12 * priors.tau_scale + 2 * np.linalg.norm(effect - origin)
    low, high = 0.0, float(np.arcsinh(most / unit))

    def at(x: Floats) -> Floats:
        given_tau = _given(unit * np.sinh(x), effect, variance, priors)
        given_tau[0] += np.log(unit * np.cosh(x))
        return given_tau

    # Close in on the posterior, which many studies make narrow.
    for _ in range(30):
        heights = at(grid := np.linspace(low, high, 65))[0]
        first, last = np.flatnonzero(heights > heights.max() - _TAIL)[[0, -1]]
        low, high = grid[max(first - 1, 0)], grid[min(last + 1, 64)]
        if last - first > 32:
            break
    nodes, widths = _rule()
    logs, means, sds = at(np.interp(nodes, [-1, 1], [low, high]))
    weights = widths * np.exp(logs - logs.max())
    evidence = float(logs.max() + np.log(weights.sum() * (high - low) / 2))
    return Posterior(unit, (low, high), weights / weights.sum(), means, sds), evidence
