"""The fiducial distribution of τ².

The generalized Q(τ²) is χ² at the true τ², so H(τ²) = P(χ² > Q(τ²)) is a distribution for τ², with
the mass H(0) at zero. It is integrated by Gauss–Legendre in s = ln(1 + τ²), in the model's units.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from pdes._arrays import BLOCK, Floats, Integers, blocks
from pdes._pooling.estimates.fiducial import LEAST_P, LIMITS, Fiducial, intervals
from pdes._pooling.independent.likelihood import Groups, Moderated, Moments

_ORDERS = np.array([24, 32, 40, 48, 64, 96, 128, 192, 256, 512, 1024])
# The mass below the rule's first value, unless that is zero.
_NEAR_TAIL = 1e-9
# A rule whose masses miss a total of 1 by more than this is replaced by the next.
_MISSED = 2e-9
_MOST_STEPS = 200


class Rule(NamedTuple):
    """Values of τ² and their masses, with a column for each of some problems."""

    problems: Integers
    tau2: Floats
    mass: Floats


def rules(model: Groups | Moderated, dof: Floats) -> Iterator[Rule]:
    """Yield a rule for each problem that has degrees of freedom."""
    problems = np.flatnonzero(dof > 0)
    if not problems.size:
        return
    model, dof = model.take(problems), dof[problems]
    distinct, places = np.unique(dof, return_inverse=True)
    most = scipy.special.chdtri(distinct, _NEAR_TAIL)[places]
    least = 2 * scipy.special.gammaincinv(distinct / 2, LEAST_P)[places]
    first, at_first = _where_q_falls_to(model, most, np.zeros(len(dof)))
    last = _where_q_falls_to(model, least, first)[0]
    below = scipy.special.chdtrc(dof, at_first)
    # The integrand turns at most √(fall in Q × length in s) times, by Cauchy and Schwarz.
    span = np.log1p(last) - np.log1p(first)
    needed = 4 + 1.3 * np.sqrt(at_first * span * (1 - least / most)) + 2.5 * span
    grade = np.minimum(np.searchsorted(_ORDERS, needed), len(_ORDERS) - 1)
    for at, order in enumerate(_ORDERS):
        members = np.flatnonzero(grade == at)
        if not members.size:
            continue
        nodes, weights = _gauss_legendre(order)
        tau2 = np.expm1(np.log1p(first[members]) + span[members] * nodes)
        density = _density(model.take(members), tau2, dof[members])
        mass = np.vstack([below[members], density * (1 + tau2) * span[members] * weights])
        total = mass.sum(axis=0)
        again = (np.abs(total - 1) > _MISSED) & (order < _ORDERS[-1])
        grade[members[again]] += 1
        if (done := ~again).any():
            tau2 = np.vstack([first[members], tau2])
            yield Rule(problems[members[done]], tau2[:, done], (mass / total)[:, done])


@cache
def _gauss_legendre(order: int) -> tuple[Floats, Floats]:
    """Return the nodes and weights for the range from 0 to 1, as columns."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (1 + nodes[:, None]) / 2, weights[:, None] / 2


def _where_q_falls_to(
    model: Groups | Moderated, target: Floats, start: Floats
) -> tuple[Floats, Floats]:
    """Return a τ² from `start` on, at which Q is down to about the target, and Q there.

    1/Q is concave in τ², so Newton's method on it never overshoots.
    """
    tau2 = start
    for _ in range(_MOST_STEPS):
        squares, fall = model.squares_and_fall(tau2)
        above = squares > target + np.minimum(0.03 * target, 0.1 * np.sqrt(target))
        if not above.any():
            break
        tau2 = tau2 + np.where(above, (squares / target - 1) * squares / fall, 0)
    return tau2, squares


def _density(model: Groups | Moderated, tau2: Floats, dof: Floats) -> Floats:
    """Return the slope of H."""
    squares, fall = _along(model, tau2, type(model).squares_and_fall)
    half = dof / 2
    logs = (half - 1) * np.log(squares / 2) - squares / 2 - scipy.special.gammaln(half)
    return np.where(squares > 0, np.exp(logs) * fall / 2, 0)


def _along(
    model: Groups | Moderated, tau2: Floats, method: Callable[[Any, Floats], tuple[Floats, Floats]]
) -> tuple[Floats, Floats]:
    """Call a method of the model on as many values of τ² at a time as stay in the cache."""
    parts = [method(model, tau2[rows]) for rows in blocks(len(tau2), 4 * BLOCK // model.cells)]
    first, second = zip(*parts, strict=True)
    return np.concatenate(first), np.concatenate(second)


def of_groups(model: Groups, moments: Moments, origin: Floats, level: float) -> dict[str, Floats]:
    """Return the `LIMITS` of many meta-analyses, in the user's units; NaN with one study."""
    results = {name: np.full(len(origin), np.nan) for name in LIMITS}
    for problems, tau2, mass in rules(model, moments.dof * np.isfinite(moments.squares)):
        unit = moments.unit[problems]
        mean, weight = _along(model.take(problems), tau2, Groups.mean)
        mean = origin[problems] + mean * np.sqrt(unit)
        found = intervals(mass, mean, unit / weight, tau2 * unit, moments.dof[problems], level)
        for name, values in found.items():
            results[name][problems] = values
    return results


def of_mean(effect: Floats, variance: Floats) -> Fiducial:
    """Return the distribution of one meta-analysis, of at least two studies."""
    with np.errstate(all="ignore"):
        model, moments, origin = Groups.build(effect[:, None], variance[:, None])
        _, tau2, mass = next(rules(model, moments.dof))
        mean, weight = _along(model, tau2, Groups.mean)
    unit, dof = moments.unit[0], moments.dof[0]
    mean, covariance = origin + mean * np.sqrt(unit), unit / weight[..., None]
    return Fiducial(tau2[:, 0] * unit, mass[:, 0], mean, covariance, dof)


def of_regression(effect: Floats, variance: Floats, basis: Floats) -> Fiducial:
    """Return the distribution of a regression on an orthonormal basis, with rows to spare."""
    with np.errstate(all="ignore"):
        model, moments = Moderated.build(effect, variance, basis)
        _, tau2, mass = next(rules(model, moments.dof))
        shifts, covariance = _along(model, tau2[:, 0], Moderated.lines)
    unit, dof = moments.unit[0], moments.dof[0]
    coefficients = basis.T @ effect + shifts * np.sqrt(unit)
    return Fiducial(tau2[:, 0] * unit, mass[:, 0], coefficients, covariance * unit, dof)
