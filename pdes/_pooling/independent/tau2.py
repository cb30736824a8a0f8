"""Estimators of the variance between studies, for many meta-analyses at once.

The formulas are those of Viechtbauer (2005) and Veroniki et al. (2016). τ² is in the model's units.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from pdes._arrays import BLOCK, Floats, Integers
from pdes._distributions.roots import solve_between
from pdes._options.values import Method
from pdes._pooling.independent.likelihood import Groups, Moderated, Moments, Surface

# The likelihood is built from terms that each bend over about one unit of ln(1 + τ²).
_SCAN_STEP = 0.25


@dataclass(frozen=True)
class Heterogeneity:
    """One value a problem; NaN where there are no degrees of freedom."""

    tau2: Floats
    i2: Floats
    h2: Floats
    q: Floats
    q_p_value: Floats


def heterogeneity(model: Groups | Moderated, moments: Moments, method: Method) -> Heterogeneity:
    """Estimate τ², and give Cochran's Q and Higgins and Thompson's (2002) I² and H²."""
    zero = np.zeros_like(moments.dof)
    dof = np.where(moments.dof > 0, moments.dof, np.nan)
    q, trace = model.weighted_squares(zero) + 0 * dof, model.trace(zero)
    if method in ("common", "peto"):
        return from_q(q, dof)
    if method == "dl":
        tau2 = (q - dof) / trace
    elif method == "he":
        tau2 = (moments.squares - moments.expected_squares) / dof
    elif method == "sj":
        tau2 = moments.total_variance * model.weighted_squares(moments.total_variance) / dof
    elif method == "pm":
        tau2 = _matching_q(model, moments, dof)
    else:
        ceiling = score_ceiling(moments.squares / dof, moments.largest)
        tau2 = global_maximum(model, ceiling, restricted=method == "reml")
    tau2 = np.maximum(tau2, 0) + 0 * dof
    excess = tau2 * trace / dof
    return Heterogeneity(
        tau2, 100 * excess / (1 + excess), 1 + excess, q, scipy.special.chdtrc(dof, q)
    )


def about(model: Groups, moments: Moments, centre: Floats) -> Heterogeneity:
    """DerSimonian and Laird's τ², with Q taken about a given centre, as RevMan's "M-H, Random"."""
    zero = np.zeros_like(moments.dof)
    mean, weight = model.mean(zero)
    dof = np.where(moments.dof > 0, moments.dof, np.nan)
    q = (
        model.weighted_squares(zero)
        + weight * (np.where(np.isfinite(centre), centre, mean) - mean) ** 2
    )
    return replace(from_q(q + 0 * dof, dof), tau2=np.maximum((q - dof) / model.trace(zero), 0))


def from_q(q: Floats, dof: Floats) -> Heterogeneity:
    """The figures of a common-effect model, which rest on Q alone."""
    i2 = 100 * (1 - dof / np.maximum(q, dof))
    return Heterogeneity(0 * dof, i2, q / dof, q, scipy.special.chdtrc(dof, q))


def typical_variance(model: Groups | Moderated, moments: Moments) -> Floats:
    """Higgins and Thompson's (2002) typical sampling variance, in the user's units."""
    typical: Floats = moments.unit * moments.dof / model.trace(np.zeros_like(moments.dof))
    return typical


def q_profile(model: Groups | Moderated, moments: Moments, level: float) -> Floats:
    """Viechtbauer's (2007) limits for τ², in the user's units, with a column for each problem."""
    tails = ((1 - level) / 2, (1 + level) / 2)
    targets = (scipy.special.chdtri(moments.dof, tail) for tail in tails)
    return np.array([_matching_q(model, moments, target) * moments.unit for target in targets])


def _matching_q(model: Groups | Moderated, moments: Moments, target: Floats) -> Floats:
    """Return the τ² at which the generalized Q falls to the target, or 0 if it starts below."""
    tau2 = np.zeros_like(target)
    above = np.flatnonzero(model.weighted_squares(tau2) > target)

    def equation(x: Floats, rows: Integers) -> Floats:
        squares = model.take(above[rows]).weighted_squares(np.expm1(x))
        gap: Floats = np.log(squares / target[above[rows]])
        return gap

    # No weight exceeds 1/(1 + τ²), so Q is below the target by here.
    ceiling = np.log1p(moments.squares[above] / target[above])
    tau2[above] = np.expm1(solve_between(equation, np.zeros(len(above)), ceiling))
    return tau2


def score_ceiling(mean_square: Floats, largest: Floats) -> Floats:
    """Return ln(1 + τ²) beyond which the likelihood only falls.

    y'PPy is at most SS/(1 + τ²)², and tr P is at least dof/(largest + τ²).
    """
    root = np.sqrt(mean_square) * np.sqrt(mean_square + 4 * (largest - 1))
    ceiling: Floats = np.log(np.fmax((mean_square + root) / 2, 1))
    return ceiling


def global_maximum(model: Surface, ceiling: Floats, *, restricted: bool) -> Floats:
    """Maximize the likelihood over τ² ≥ 0.

    With unequal variances it can have several peaks, and scoring from one start can miss the
    highest or never settle. So the whole range is scanned, and every peak is found and compared.
    """
    problems, steps, at_zero = _scan(model, ceiling, restricted)

    def equation(x: Floats, rows: Integers) -> Floats:
        score: Floats = np.log(model.take(problems[rows]).score_ratio(np.expm1(x), restricted))
        return score

    peaks = np.expm1(solve_between(equation, steps * _SCAN_STEP, (steps + 1) * _SCAN_STEP))
    if len(peaks) == len(ceiling) == 1 and not at_zero.size:
        return np.asarray(peaks)
    problems, peaks = np.r_[problems, at_zero], np.r_[peaks, np.zeros(len(at_zero))]
    height = np.zeros(len(peaks))
    if (rivals := np.bincount(problems, minlength=len(ceiling))[problems] > 1).any():
        height[rivals] = model.take(problems[rivals]).log_likelihood(peaks[rivals], restricted)
    order = np.lexsort((-height, problems))
    highest = order[np.unique(problems[order], return_index=True)[1]]
    tau2 = np.full(len(ceiling), np.nan)
    tau2[problems[highest]] = peaks[highest]
    return tau2


def _scan(model: Surface, ceiling: Floats, restricted: bool) -> tuple[Integers, Integers, Integers]:
    """Return each interior peak's problem and grid step, and the problems that peak at 0."""
    last = np.ceil(ceiling / _SCAN_STEP).astype(int)
    rising = np.zeros((last.max(initial=0) + 1, len(last)), dtype=bool)
    active, step = np.arange(len(last)), 0
    while (unfinished := last[active] > step).any():
        if unfinished.mean() < 0.75:
            active, model = active[unfinished], model.take(np.flatnonzero(unfinished))
        stop = min(step + max(4 * BLOCK // model.cells, 1), len(rising) - 1)
        tau2 = np.expm1(np.arange(step, stop) * _SCAN_STEP)[:, None] + np.zeros(len(active))
        rising[step:stop, active] = model.score_ratio(tau2, restricted) > 1
        step = stop
    steps, problems = np.nonzero(rising[:-1] & ~rising[1:])
    return problems, steps, np.flatnonzero(~rising[0])
