"""The noncentral t distribution, T = (Z + λ)/S with S = √(χ²_f/f), by quadrature over S.

SciPy's `nctdtr` returns NaN for some ordinary arguments, and `nctdtrinc` is good to six digits.
"""

from collections.abc import Callable

import numpy as np
import scipy

from pdes._arrays import Floats, blocks

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(80)
# Mass below exp(−_TAIL) is left out, of S and of Z alike.
_TAIL = 42


def cdf(t: Floats, dof: Floats, noncentrality: Floats) -> Floats:
    """Return P(T ≤ t), for one-dimensional arrays of one length."""
    return _expectation(lambda s, z: scipy.special.ndtr(z), t, dof, noncentrality)


def pdf(t: Floats, dof: Floats, noncentrality: Floats) -> Floats:
    """Return the density at t, for one-dimensional arrays of one length."""
    kernel = _expectation(lambda s, z: s * np.exp(-z * z / 2), t, dof, noncentrality)
    density: Floats = kernel / np.sqrt(2 * np.pi)
    return density


def normal_score(t: Floats, dof: Floats, noncentrality: Floats) -> Floats:
    """Return Φ⁻¹(P(T > t)), the pivot of the exact interval; it rises with the noncentrality."""
    # P(T > t) is computed itself, since 1 − cdf would lose the digits of a small tail.
    score: Floats = scipy.special.ndtri(np.clip(cdf(-t, dof, -noncentrality), 1e-300, 1 - 1e-16))
    return score


def _expectation(
    integrand: Callable[[Floats, Floats], Floats], t: Floats, dof: Floats, noncentrality: Floats
) -> Floats:
    """Return the mean over S of `integrand(S, tS − λ)`."""
    result = np.empty(len(t))
    for block in blocks(len(t), 128):
        s, weight = _rule(t[block], dof[block], noncentrality[block])
        values = integrand(s, t[block, None] * s - noncentrality[block, None])
        result[block] = (weight * values).sum(axis=1) / weight.sum(axis=1)
    return result


def _rule(t: Floats, dof: Floats, noncentrality: Floats) -> tuple[Floats, Floats]:
    """Return nodes for S, and weights in proportion to its density, one row a problem.

    At large t, Φ(tS − λ) is nearly a step, so the step gets a panel of its own. The panels are
    laid out in ∛S, which smooths the density's S^(f − 1) at zero.
    """
    # Chernoff's bounds on the tails of χ². A looser one would spend the nodes on empty space.
    reach = np.sqrt(_TAIL / dof)
    least = np.maximum(1 - reach, np.exp(-0.5 - reach**2))
    most = np.sqrt(1 + 2 * reach + 2 * reach**2)
    slope = np.where(np.abs(t) < 1e-100, 1e-100, t)
    step = [(noncentrality + side * np.sqrt(2 * _TAIL)) / slope for side in (-1, 1)]
    edges = np.cbrt(np.sort(np.clip([least, *step, most], least, most), axis=0)).T
    half = np.diff(edges)[:, :, None] / 2
    root = edges[:, :-1, None] + half * (1 + _NODES)
    s, f = root * root * root, dof[:, None, None]
    density = np.exp((f - 1) * np.log(s) - f * (s - 1) * (s + 1) / 2)
    shape = (len(t), 3 * len(_NODES))
    return s.reshape(shape), (half * _WEIGHTS * root * root * density).reshape(shape)
