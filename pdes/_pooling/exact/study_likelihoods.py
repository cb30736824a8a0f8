"""Each kind of study's own likelihood, integrated over a true effect θ ~ N(μ, τ²).

A kind for counts is one function of θ, which `integrated` takes from there. Rows are columns of an
array: the kind's number, and then its four data.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from pdes._arrays import BLOCK, Floats, blocks
from pdes._distributions import hypergeometric
from pdes._distributions.hypergeometric import Curve

NORMAL, NONCENTRAL_T, BINOMIAL, POISSON, HYPERGEOMETRIC = range(5)
# Beyond this τ, on a log or logit scale, the integrals are not taken.
LARGEST_TAU = 40.0

# Mass below exp(−_TAIL) of the peak is left out.
_TAIL = 23.0
_REACH = np.sqrt(2 * _TAIL)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


def binomial(theta: Floats, events: Floats, n: Floats, offset: Floats, *_: Floats) -> Curve:
    """Events among n, with log odds θ + offset."""
    eta = theta + offset
    small = np.exp(-np.abs(eta))
    larger = 1 / (1 + small)
    ways = -np.log1p(n) - scipy.special.betaln(events + 1, n - events + 1)
    value = ways - np.where(eta > 0, (n - events) * eta, -events * eta) - n * np.log1p(small)
    slope = np.where(eta > 0, events - n + n * small * larger, events - n * small * larger)
    return value, slope, -n * small * larger**2


def poisson(theta: Floats, events: Floats, time: Floats, *_: Floats) -> Curve:
    """Events in some person-time, at the log rate θ."""
    eta = np.minimum(theta + np.log(time), 200)
    expected = np.exp(eta)
    return events * eta - expected - scipy.special.gammaln(events + 1), events - expected, -expected


def integrated(curve: Callable[..., Curve], mu: Floats, tau: Floats, *data: Floats) -> Floats:
    """Integrate a log-concave likelihood over u, where θ = μ + τu.

    The rule is adaptive: each study's nodes span its own posterior, and are as dense as its
    narrowest feature. They are evenly spaced, since Gauss–Hermite's miss the sharp edge that a
    study with no events has when τ is large.
    """
    mu, tau, cells = mu[:, None], tau[:, None], [cell[:, None] for cell in data]
    if not tau.any():
        value, slope, curvature = (part[:, 0] for part in curve(mu, *cells))
        return np.array([value, slope, 0 * slope, curvature, 0 * slope, curvature + slope**2])
    tau = np.where(np.abs(tau) > LARGEST_TAU, np.nan, tau)

    def posterior(u: Floats, rows: Floats | slice = slice(None)) -> Curve:
        t = tau[rows]
        value, slope, curvature = curve(mu[rows] + t * u, *(cell[rows] for cell in cells))
        return value - u * u / 2, t * slope - u, t * t * curvature - 1

    mode, peak, width = _mode(posterior, tau)
    sides = _REACH * width * [-1, 1]
    for _ in range(2):
        # A tangent of a concave curve overshoots, so the ends are safe after any step.
        value, slope, _ = posterior(mode + sides)
        sides = np.clip(sides - (value - peak + _TAIL) / slope, -_REACH, _REACH)
    span = np.diff(sides)
    needed = span * np.hypot(1.2 / width, 2 * tau)
    counts = np.ceil(20 * 1.3 ** np.ceil(np.log(np.maximum(needed[:, 0] / 20, 1)) / np.log(1.3)))
    if len(counts) * counts.max() < BLOCK / 4:
        # For a few studies, spare nodes cost less than a further pass.
        counts[:] = counts.max()
    integrals = np.full((6, len(mu)), np.nan)
    for count in np.unique(counts[counts < 5000]).astype(int):
        members = np.flatnonzero(counts == count)
        for rows in (members[block] for block in blocks(len(members), BLOCK // count)):
            u = mode[rows] + sides[rows, :1] + span[rows] * np.linspace(0, 1, count)
            value, slope, curvature = curve(mu[rows] + tau[rows] * u, *(c[rows] for c in cells))
            weights = np.exp(value - u * u / 2 - peak[rows])
            total = weights.sum(axis=1)
            scale = span[rows, 0] / (count - 1) / np.sqrt(2 * np.pi)
            integrals[0, rows] = peak[rows, 0] + np.log(total * scale)
            integrals[1:, rows] = _derivatives(weights / total[:, None], u, slope, curvature)
    return integrals


def _mode(posterior: Callable[..., Curve], tau: Floats) -> Curve:
    """Return where each posterior peaks, its height there, and its SD; roughly is enough."""
    mode, peak, width = np.zeros((3, *tau.shape))
    low, high = np.full(tau.shape, -np.inf), np.full(tau.shape, np.inf)
    rows, reach = np.flatnonzero(np.isfinite(tau)), 2 / np.maximum(np.abs(tau), 1e-9)
    for _ in range(200):
        here = mode[rows]
        peak[rows], slope, curvature = posterior(here, rows)
        width[rows] = (-curvature) ** -0.5
        low[rows] = np.where(slope > 0, here, low[rows])
        high[rows] = np.where(slope < 0, here, high[rows])
        limit = reach[rows] + np.abs(here)
        trial = here + np.clip(-slope / curvature, -limit, limit)
        inside = (low[rows] < trial) & (trial < high[rows])
        trial = np.where(inside, trial, (low[rows] + high[rows]) / 2)
        going = (np.abs(slope) * width[rows] > 0.2)[:, 0]
        if not (rows := rows[going]).size:
            break
        mode[rows] = trial[going]
    peak[rows] = np.nan
    return mode, peak, width


def _derivatives(weights: Floats, u: Floats, slope: Floats, curvature: Floats) -> Floats:
    """The gradient is the posterior mean of the scores; the Hessian adds their covariance."""

    def mean(values: Floats) -> Floats:
        means: Floats = np.einsum("ij,ij->i", weights, values)
        return means

    along = u * slope
    by_mu, by_tau = mean(slope), mean(along)
    first, second, bend = slope - by_mu[:, None], along - by_tau[:, None], u * curvature
    hessian = [curvature + first * first, bend + first * second, u * bend + second * second]
    return np.array([by_mu, by_tau, *map(mean, hessian)])


def noncentral_t(mu: Floats, tau: Floats, b: Floats, k: Floats, f: Floats, *_: Floats) -> Floats:
    """b/√(k + τ²) is noncentral t on f. Its density is a mean over s, the SD's ratio to σ."""
    v = k + tau * tau
    # The log of the integrand is f ln s − As²/2 + Bs.
    big_a, big_b = f + b * b / v, b * mu / v
    root = np.sqrt(big_b**2 + 4 * big_a * f)
    mode = np.where(big_b > 0, (big_b + root) / (2 * big_a), 2 * f / (root + np.abs(big_b)))
    right = left = _REACH / np.sqrt(big_a + f / mode**2)
    drop = big_a * right**2 / 2 + f * (right / mode - np.log1p(right / mode))
    right = right + (_TAIL - drop) / (big_a * right + f * right / (mode * (mode + right)))
    low = np.maximum(mode - left, 0)
    half = (mode + right - low) / 2
    s = low[:, None] + half[:, None] * (1 + _NODES)
    z = (b[:, None] * s - mu[:, None]) / np.sqrt(v)[:, None]
    logs = f[:, None] * (np.log(s) - (s - 1) * (s + 1) / 2) - z * z / 2
    top = logs.max(axis=1)
    weights = _WEIGHTS * np.exp(logs - top[:, None])
    total = weights.sum(axis=1)
    constant = np.log(2) + f / 2 * (np.log(f / 2) - 1) - scipy.special.gammaln(f / 2)
    moments = []
    for _power in range(4):
        weights *= z
        moments.append(weights.sum(axis=1) / total)
    return _from_moments(constant + top + np.log(total * half), moments, v, tau)


def normal(mu: Floats, tau: Floats, effect: Floats, variance: Floats, *_: Floats) -> Floats:
    """An effect with a known variance."""
    v = variance + tau * tau
    z = (effect - mu) / np.sqrt(v)
    return _from_moments(-z * z / 2, [z, z**2, z**3, z**4], v, tau)


def _from_moments(exponent: Floats, moments: list[Floats], v: Floats, tau: Floats) -> Floats:
    """Hermite's polynomials give the slopes in μ, and that in τ² is half the second of them."""
    m1, m2, m3, m4 = moments
    d1, d2, d3, d4 = m1 / np.sqrt(v), (m2 - 1) / v, (m3 - 3 * m1) / v**1.5, (m4 - 6 * m2 + 3) / v**2
    hessian = [d2 - d1 * d1, tau * (d3 - d1 * d2), d2 + tau * tau * (d4 - d2 * d2)]
    return np.array([exponent - np.log(2 * np.pi * v) / 2, d1, tau * d2, *hessian])


_KINDS: dict[int, Callable[..., Floats]] = {
    NORMAL: normal,
    NONCENTRAL_T: noncentral_t,
    BINOMIAL: partial(integrated, binomial),
    POISSON: partial(integrated, poisson),
    HYPERGEOMETRIC: partial(integrated, hypergeometric.log_likelihood),
}


def marginal(studies: Floats, mu: Floats, tau: Floats) -> Floats:
    """Return each study's log likelihood, and its derivatives in μ, τ, μμ, μτ and ττ."""
    curves = np.empty((6, len(mu)))
    for kind in np.unique(studies[0]):
        members = np.flatnonzero(studies[0] == kind)
        size = BLOCK // len(_NODES) if kind == NONCENTRAL_T else BLOCK
        for rows in (members[block] for block in blocks(len(members), size)):
            curves[:, rows] = _KINDS[int(kind)](mu[rows], tau[rows], *studies[1:, rows])
    return curves


def rough(studies: Floats) -> tuple[Floats, Floats, Floats]:
    """Return a rough effect and variance, and the side to which a likelihood rises without end."""
    kind, a, b, c, d = studies
    kinds = [kind == code for code in (BINOMIAL, POISSON, HYPERGEOMETRIC)]
    with np.errstate(all="ignore"):
        x, rest, y, z = a + 0.5, b - a + 0.5, c + 0.5, d + 0.5
        effects = [np.log(x / rest) - c, np.log(x / b), np.log(x * z / ((b + 0.5) * y))]
        variances = [1 / x + 1 / rest, 1 / x, 1 / x + 1 / (b + 0.5) + 1 / y + 1 / z]
        plain = np.where(kind == NONCENTRAL_T, b + a * a / (2 * c), b)
    falls = np.select(kinds, [a == 0, a == 0, a * d == 0], False)
    rises = np.select(kinds, [a == b, False, b * c == 0], False)
    return np.select(kinds, effects, a), np.select(kinds, variances, plain), 1.0 * rises - falls
