"""Newton's method, for many small problems at once."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from pdes._arrays import Floats, Integers, Mask

# From points and their problems' numbers to values, gradients and Hessians.
Height: TypeAlias = Callable[[Floats, Integers], tuple[Floats, Floats, Floats]]

_MOST_STEPS = 150


class Summit(NamedTuple):
    """Where each search ended, and whether that is a maximum."""

    point: Floats
    value: Floats
    hessian: Floats
    converged: Mask


def climb(height: Height, start: Floats, free: Mask, noise: float = 1e-7) -> Summit:
    """Maximize over the `free` coordinates. A value may be off by `noise`, as from quadrature."""
    point, active = start.copy(), np.arange(len(start))
    value, gradient, hessian = height(point, active)
    converged, length = np.zeros(len(start), dtype=bool), np.ones(len(start))
    for _ in range(_MOST_STEPS):
        usable = np.isfinite(value[active] + hessian[active].sum(axis=(1, 2)))
        active = active[usable & (length[active] > 1e-8)]
        step, at_peak = _step(gradient[active][:, free], hessian[active][:, free][:, :, free])
        converged[active] = at_peak
        active, step = active[~at_peak], step[~at_peak]
        if not active.size:
            break
        # Far from the peak a likelihood is nearly straight, and Newton's step much too long.
        reach = 2 + np.abs(point[active][:, free]).max(axis=1) / 2
        shrink = length[active] / np.maximum(np.abs(step).max(axis=1) / reach, 1)
        trial = point[active]
        trial[:, free] += shrink[:, None] * step
        at_trial = height(trial, active)
        better = at_trial[0] >= value[active] - noise * (1 + 1e-6 * np.abs(value[active]))
        moved = active[better]
        point[moved] = trial[better]
        value[moved], gradient[moved], hessian[moved] = (part[better] for part in at_trial)
        length[active] = np.where(better, np.minimum(2 * length[active], 1), length[active] / 4)
    return Summit(point, value, hessian, converged)


def _step(gradient: Floats, hessian: Floats) -> tuple[Floats, Mask]:
    """Return a step uphill, and whether the point is a peak already."""
    size = np.sqrt(np.maximum(np.abs(np.diagonal(hessian, axis1=1, axis2=2)), 1e-30))
    values, vectors = np.linalg.eigh(-hessian / size[:, :, None] / size[:, None, :])
    slopes = np.einsum("gij,gi->gj", vectors, gradient / size)
    along = slopes / np.maximum(np.abs(values), 1e-6)
    level, saddle = (slopes * along).sum(axis=1) < 1e-13, values[:, 0] < -1e-4
    # From a saddle, any way along its rising axis leads up.
    along[level & saddle, 0] = 0.3
    return np.einsum("gij,gj->gi", vectors, along) / size, level & ~saddle


def covariance_of(hessian: Floats) -> Floats:
    """Invert the observed information. A direction in which the likelihood is flat is left out."""
    size = np.sqrt(np.maximum(np.abs(np.diagonal(hessian, axis1=-2, axis2=-1)), 1e-30))
    scale = size[..., :, None] * size[..., None, :]
    inverse: Floats = np.linalg.pinv(-hessian / scale, 1e-7, hermitian=True) / scale
    return inverse
