"""One group's proportion, on each of its scales."""

import numpy as np
import scipy

from pdes._arrays import Floats
from pdes._effects.counts import corrected, with_marks
from pdes._effects.estimates import Estimates, with_normal_interval
from pdes._options.values import ProportionScale


def proportion(
    events: Floats, n: Floats, *, level: float, scale: ProportionScale = "logit"
) -> Estimates:
    """The proportion, its logit, its arcsine, or Freeman and Tukey's (1950) double arcsine."""
    if scale == "arcsine":
        return with_normal_interval(double_arcsine(events / n, np.inf), 1 / (4 * n), level)
    if scale == "freeman_tukey":
        return with_normal_interval(double_arcsine(events / n, n), 1 / (4 * n + 2), level)
    (a, b), marks = corrected([events, n - events], 0.5)
    if scale == "raw":
        return with_marks(a / (a + b), a * b / (a + b) ** 3, level, marks)
    return with_marks(np.log(a / b), 1 / a + 1 / b, level, marks)


def double_arcsine(p: Floats, n: Floats | float) -> Floats:
    """Half of arcsin √(x/(n + 1)) + arcsin √((x + 1)/(n + 1)). At infinite n it is arcsin √p."""
    below, above = p / (1 + 1 / n), np.minimum((p + 1 / n) / (1 + 1 / n), 1)
    angle: Floats = (np.arcsin(np.sqrt(below)) + np.arcsin(np.sqrt(above))) / 2
    return angle


def from_double_arcsine(angle: Floats, n: Floats | float) -> Floats:
    """Miller's (1978) inverse. Beyond the angles that n allows, it is 0 or 1."""
    least = double_arcsine(np.zeros(()), n)
    with np.errstate(all="ignore"):
        sine = np.sin(2 * angle)
        root = np.sqrt(np.maximum(1 - (sine + (sine - 1 / sine) / n) ** 2, 0))
    p = (1 - np.sign(np.cos(2 * angle)) * root) / 2
    return np.select([angle <= least, angle >= np.pi / 2 - least], [0.0, 1.0], p)


def exact_interval(events: Floats, n: Floats, level: float) -> Floats:
    """Return the proportion and Clopper and Pearson's limits."""
    tail = (1 - level) / 2
    low = np.where(events > 0, scipy.special.betaincinv(events, n - events + 1, tail), 0)
    high = np.where(events < n, scipy.special.betaincinv(events + 1, n - events, 1 - tail), 1)
    return np.array([events / n, low, high])
