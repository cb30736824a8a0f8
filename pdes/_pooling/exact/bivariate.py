"""Two binomials a study, whose logits are correlated normal (Chu and Cole 2006).

The logits are μ + Lu, with L lower triangular and u standard normal. Each study's integral is by
Gauss–Hermite quadrature about its own posterior mode.
"""

from dataclasses import dataclass

import numpy as np

from pdes._arrays import BLOCK, Floats, Integers, blocks
from pdes._pooling.exact.study_likelihoods import binomial
from pdes._pooling.search.newton import climb, covariance_of

# Which logit each of μ₁, μ₂, L₁₁, L₂₁ and L₂₂ acts on.
_SIDES = [0, 1, 0, 1, 1]
_ORDERS = (21, 61, 161)
_LARGEST_SD = 15


@dataclass(frozen=True)
class Bivariate:
    """The mean logits and their covariance, and the covariance between studies."""

    means: Floats
    covariance: Floats
    between: Floats
    log_likelihood: float


def fit(events: Floats, sizes: Floats) -> Bivariate | None:
    """Return the maximum, or None if none is found. The arrays have two columns."""
    logits = np.log((events + 0.5) / (sizes - events + 0.5))
    centre = logits.mean(axis=0)
    first, second = np.maximum(logits.std(axis=0), 0.3)
    start = np.array(
        [[*centre, first, r * second, np.sqrt(1 - r * r) * second] for r in (-0.7, 0.7)]
    )
    # The rule is refined until that no longer moves the result.
    for order in _ORDERS:

        def height(points: Floats, _: Integers, order: int = order) -> tuple[Floats, ...]:
            heights = [_height(point, events, sizes, order) for point in points]
            return tuple(np.array(part) for part in zip(*heights, strict=True))

        with np.errstate(all="ignore"):
            summit = climb(height, start, np.ones(5, dtype=bool), 1e-4)  # type: ignore[arg-type]
        best = np.nan_to_num(summit.value, nan=-np.inf).argmax()
        moved, start = np.abs(summit.point[best] - start).max(), summit.point[[best]]
        if summit.converged[best] and order > _ORDERS[0] and moved < 1e-3:
            break
    if not summit.converged[best]:
        return None
    point, covariance = start[0], covariance_of(summit.hessian[best])[:2, :2]
    factor = np.array([[point[2], 0], point[3:]])
    return Bivariate(point[:2], covariance, factor @ factor.T, float(summit.value[best]))


def _height(point: Floats, events: Floats, sizes: Floats, order: int) -> tuple[Floats, ...]:
    """Return the log likelihood, its gradient and its Hessian."""
    if np.abs(point[2:]).max() > _LARGEST_SD:
        return np.array(np.nan), np.zeros(5), np.zeros((5, 5))
    factor = np.array([[point[2], 0], point[3:]])
    line, weight = _rule(order)
    value, gradient, hessian = np.zeros(()), np.zeros(5), np.zeros((5, 5))
    for rows in blocks(len(events), 4 * BLOCK // len(weight)):
        x, n = events[rows, None], sizes[rows, None]
        mode, root = _modes(point[:2], factor, x, n)
        u = mode + line @ root.swapaxes(1, 2)
        log_likelihood, slope, curvature = binomial(point[:2] + u @ factor.T, x, n, np.zeros(1))
        logs = (log_likelihood - u * u / 2).sum(axis=2) + weight
        top = logs.max(axis=1)
        weights = np.exp(logs - top[:, None])
        total = weights.sum(axis=1)
        value += (top + np.log(total * np.linalg.det(root) / (2 * np.pi))).sum()
        weights = (weights / total[:, None])[..., None]
        loads = np.concatenate([np.ones_like(u), u[..., [0, 0, 1]]], axis=2)
        scores = loads * slope[..., _SIDES]
        means = (weights * scores).sum(axis=1, keepdims=True)
        gradient += means.sum(axis=(0, 1))
        hessian += _products(weights * (scores - means), scores - means)
        same = np.equal.outer(_SIDES, _SIDES)
        hessian += same * _products(weights * loads * curvature[..., _SIDES], loads)
    return value, gradient, hessian


def _products(left: Floats, right: Floats) -> Floats:
    return left.reshape(-1, 5).T @ right.reshape(-1, 5)


def _rule(order: int) -> tuple[Floats, Floats]:
    """Return the nodes of a product rule, and the logs of their weights for a plain integral."""
    line, weight = np.polynomial.hermite_e.hermegauss(order)
    logs = np.log(weight) + line * line / 2
    nodes = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    return nodes, np.add.outer(logs, logs).ravel()


def _modes(means: Floats, factor: Floats, x: Floats, n: Floats) -> tuple[Floats, Floats]:
    """Return each posterior's mode, and a root of its covariance."""
    u = np.zeros_like(x)
    for _ in range(100):
        _, slope, curvature = binomial(means + u @ factor.T, x, n, np.zeros(1))
        spread = np.linalg.inv(np.eye(2) - (factor.T * curvature) @ factor)
        step = (slope @ factor - u) @ spread
        u = u + step / np.maximum(np.abs(step @ factor.T).max(axis=2, keepdims=True), 1)
        if not np.abs(step).max() > 1e-9:
            break
    return u, np.linalg.cholesky(spread)
