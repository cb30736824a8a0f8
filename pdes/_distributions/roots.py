"""Many one-dimensional roots at once.

SciPy's `elementwise.find_root` does this job, but its fixed cost is more than a whole small fit.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy

from pdes._arrays import Floats, Integers

# Takes trial points and the positions of the problems that they belong to.
Equation = Callable[[Floats, Integers], Floats]

_MAX_STEPS = 200


def solve_between(
    equation: Equation, low: Floats, high: Floats, tolerance: float = 1e-13
) -> Floats:
    """Find a root in each bracket, by Chandrupatla's (1997) mix of interpolation and bisection."""
    root = np.empty(len(low))
    pending = np.arange(len(low))
    if not pending.size:
        return root
    if pending.size == 1:
        # For one root, the bookkeeping below costs more than the equation.
        with suppress(ValueError, RuntimeError):
            root[0] = scipy.optimize.brentq(
                lambda x: equation(np.array([x]), pending)[0], low[0], high[0], xtol=tolerance
            )
            return root
    newest, opposite = low, high
    at_newest, at_opposite = equation(low, pending), equation(high, pending)
    with np.errstate(all="ignore"):
        step = np.clip(np.nan_to_num(at_newest / (at_newest - at_opposite), nan=0.5), 0.01, 0.99)
        for _ in range(_MAX_STEPS):
            trial = newest + step * (opposite - newest)
            at_trial = equation(trial, pending)
            same_side = (at_trial > 0) == (at_newest > 0)
            dropped = np.where(same_side, newest, opposite)
            at_dropped = np.where(same_side, at_newest, at_opposite)
            opposite = np.where(same_side, opposite, newest)
            at_opposite = np.where(same_side, at_opposite, at_newest)
            newest, at_newest = trial, at_trial

            root[pending] = np.where(np.abs(at_newest) <= np.abs(at_opposite), newest, opposite)
            least = tolerance * (1 + np.abs(newest)) / np.abs(opposite - newest)
            going = (least < 0.5) & (at_newest != 0)
            if not going.any():
                return root

            span = (newest - opposite) / (dropped - opposite)
            rise = (at_newest - at_opposite) / (at_dropped - at_opposite)
            reach = (dropped - newest) / (opposite - newest)
            quadratic = (at_newest / (at_dropped - at_opposite)) * (
                reach * at_opposite / (at_dropped - at_newest)
                - at_dropped / (at_opposite - at_newest)
            )
            smooth = (rise**2 < span) & ((1 - rise) ** 2 < 1 - span)
            step = np.minimum(np.maximum(np.where(smooth, quadratic, 0.5), least), 1 - least)
            pending, step = pending[going], step[going]
            newest, at_newest = newest[going], at_newest[going]
            opposite, at_opposite = opposite[going], at_opposite[going]
    raise ArithmeticError("A root was not found to the accuracy required.")


def solve_increasing(equation: Equation, start: Floats) -> Floats:
    """Find where each increasing function crosses zero, searching outward from `start`."""
    ends = []
    for direction in (-1, 1):
        reach = np.full(len(start), 0.5)
        short = np.arange(len(start))
        for _ in range(_MAX_STEPS):
            short = short[direction * equation(start[short] + direction * reach[short], short) < 0]
            if not short.size:
                break
            reach[short] *= 2
        else:
            raise ArithmeticError("A root could not be bracketed.")
        ends.append(start + direction * reach)
    return solve_between(equation, ends[0], ends[1])
