"""The least value of a smooth function of a few bounded parameters, or a refusal."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from pdes._arrays import Floats

# Returns the value and the gradient.
Objective: TypeAlias = Callable[[Floats], tuple[float, Floats]]

_STEP = 1e-6
# A deviance within this of its least value moves no estimate by a thousandth of its SE.
_CLOSE = 1e-6
# How far from the starts the first search looks. The parameters are logarithms, and a first step
# to a far corner would find only rounding error, which may well be lower than any true value.
_REACH = 12.0


class ConvergenceError(ValueError):
    """A likelihood has no maximum that could be found."""


def minimum(objective: Objective, starts: Sequence[Floats], bounds: Floats) -> tuple[Floats, float]:
    """Return the lowest point found from any start, and the value there."""
    from scipy.optimize import minimize  # slow to import

    def guarded(point: Floats) -> tuple[float, Floats]:
        try:
            with np.errstate(all="ignore"):
                value, gradient = objective(point)
        except np.linalg.LinAlgError:
            value, gradient = np.nan, 0 * point
        usable = np.isfinite(value + gradient.sum())
        return (value, gradient) if usable else (np.inf, np.zeros_like(point))

    def descend(start: Floats, within: Floats, ftol: float) -> tuple[Floats, float]:
        options = {"ftol": ftol, "gtol": 1e-5, "maxiter": 1000, "maxcor": 20}
        solution = minimize(
            guarded, start, jac=True, bounds=within, method="L-BFGS-B", options=options
        )
        return solution.x, solution.fun

    point = starts[0]
    if (bounds[:, 0] < bounds[:, 1]).any():
        around = np.column_stack([np.min(starts, axis=0) - _REACH, np.max(starts, axis=0) + _REACH])
        near = np.clip(around, bounds[:, :1], bounds[:, 1:])
        point = min((descend(start, near, 1e-10) for start in starts), key=lambda end: end[1])[0]
    for _ in range(4):
        point, value, gap = _polished(guarded, point, bounds)
        if gap < _CLOSE:
            return point, value
        point = descend(point, bounds, 0)[0]
    raise ConvergenceError(
        "The fit did not converge, so there is no estimate. Look for extreme effects or variances, "
        "or try a model with fewer variances."
    )


def _polished(objective: Objective, point: Floats, bounds: Floats) -> tuple[Floats, float, float]:
    """Take Newton's steps. Return also how much further the function is expected to fall."""
    low, high = bounds.T
    value, gradient = objective(point)
    inverse, known = np.zeros((0, 0)), np.zeros(0, dtype=int)
    for attempt in range(12):
        held = ((point <= low) & (gradient >= 0)) | ((point >= high) & (gradient <= 0))
        free = np.flatnonzero(~held)
        if not free.size or np.isinf(value):
            return point, value, 0.0 if np.isfinite(value) else np.inf
        if attempt > 2 or not np.array_equal(free, known):
            inverse, known = _inverse_curvature(objective, point, gradient, free, high), free
        step = -inverse @ gradient[free]
        gap = float(-gradient[free] @ step / 2)
        if gap < 1e-20:
            break
        for length in 4.0 ** -np.arange(1 if gap < 1e-9 else 8):
            trial = point.copy()
            trial[free] += length * step / max(np.abs(step).max(), 1)
            trial = np.clip(trial, low, high)
            at_trial = objective(trial)
            if at_trial[0] <= value + 1e-13 * (1 + abs(value)):
                break
        else:
            break
        point, (value, gradient) = trial, at_trial
    return point, value, gap


def _inverse_curvature(
    objective: Objective, point: Floats, gradient: Floats, free: Floats, high: Floats
) -> Floats:
    """Return the inverse of the Hessian, made positive definite."""
    rows = []
    for at in free:
        moved = point.copy()
        moved[at] += (step := _STEP if point[at] + _STEP <= high[at] else -_STEP)
        rows.append((objective(moved)[1] - gradient)[free] / step)
    values, vectors = np.linalg.eigh((np.array(rows) + np.array(rows).T) / 2)
    inverse: Floats = (vectors / np.maximum(np.abs(values), 1e-5)) @ vectors.T
    return inverse
