"""Estimates b for which b/√k is noncentral t on f degrees of freedom.

The bias correction, the variances and the intervals are written here once, for every such measure.
"""

from dataclasses import dataclass

import numpy as np

from pdes._arrays import Floats
from pdes._distributions import likelihood_root, noncentral_t
from pdes._distributions.bias import log_j
from pdes._distributions.central import critical_value, normal_critical
from pdes._distributions.limits import Pivot, noncentrality_limits
from pdes._effects.estimates import Estimates
from pdes._options.values import Interval, Variance

_PIVOTS: dict[Interval, Pivot] = {
    "exact": noncentral_t.normal_score,
    "r": likelihood_root.r,
    "r_star": likelihood_root.r_star,
}


@dataclass(frozen=True)
class Standardized:
    """The estimate b, its scale k and its degrees of freedom f."""

    b: Floats
    k: Floats
    f: Floats
    # The number of participants behind the SD, which only the large-sample formulas need.
    size: Floats


def estimate(
    statistic: Standardized,
    *,
    level: float,
    ci: Interval = "exact",
    variance: Variance = "exact",
    unbiased: bool = True,
    as_published: bool = False,
) -> Estimates:
    """Return the effect, its variance and its interval."""
    b, f = statistic.b, statistic.f
    # J(1) is zero, which would turn every effect into zero.
    uncorrectable = f <= 1
    log_correction = np.where(uncorrectable, 0, log_j(f))
    j = np.exp(log_correction)
    effect = j * b if unbiased else b

    if variance in ("large_sample", "revman"):
        spread = _large_sample_variance(statistic, effect, 3.94 if variance == "revman" else 0)
    else:
        g = b if as_published else j * b
        spread = _small_sample_variance(statistic, g, log_correction, variance)
        spread = spread if unbiased else spread / j**2

    if ci in _PIVOTS:
        root_k = np.sqrt(statistic.k)
        low, high = noncentrality_limits(_PIVOTS[ci], b / root_k, f, level)
        scale = root_k * j if as_published and unbiased else root_k
        low, high = low * scale, high * scale
    else:
        low, high = _APPROXIMATIONS[ci](statistic, effect, spread, level)

    absent = np.isnan(spread) & (f <= 2)
    notes = {
        "the variance does not exist on 2 or fewer degrees of freedom": absent,
        "the interval uses the large-sample variance": absent & (ci == "normal"),
        "not corrected for bias, which needs more than 1 degree of freedom": uncorrectable
        & unbiased,
    }
    return Estimates(effect, spread, low, high, {"dof": f}, notes)


def recovered(
    effect: Floats,
    spread: Floats,
    f: Floats,
    size: Floats,
    *,
    variance: str,
    unbiased: bool,
    as_published: bool,
) -> tuple[Floats, Floats]:
    """Undo `estimate`: return b and k from an effect and its variance, which is linear in k."""
    log_correction = np.where(f <= 1, 0, log_j(f))
    j = np.exp(log_correction)
    b = effect / j if unbiased else effect
    ends = Standardized(b, np.array([[0], [1]]), f, size)
    if variance in ("large_sample", "revman"):
        at = _large_sample_variance(ends, effect, 3.94 if variance == "revman" else 0)
    else:
        kind: Variance = "exact" if variance == "exact" else "unbiased"
        at = _small_sample_variance(ends, b if as_published else j * b, log_correction, kind)
        at = at if unbiased else at / j**2
    return b, (spread - at[0]) / (at[1] - at[0])


def _large_sample_variance(statistic: Standardized, effect: Floats, offset: float = 0) -> Floats:
    """Hedges and Olkin's (1985) k + g²/2N. RevMan takes 3.94 from N."""
    variance: Floats = statistic.k + effect * effect / (2 * (statistic.size - offset))
    return variance


def _small_sample_variance(
    statistic: Standardized, g: Floats, log_correction: Floats, variance: Variance
) -> Floats:
    """Hedges' (1981) exact variance of g, or his (1983) unbiased estimate of it."""
    f = np.where(statistic.f > 2, statistic.f, np.nan)
    log_inflation = 2 * log_correction - np.log1p(-2 / f)  # ln(J² f/(f − 2))
    result: Floats = (
        np.exp(log_inflation) * statistic.k + np.expm1(log_inflation) * g * g
        if variance == "exact"
        else statistic.k - np.expm1(-log_inflation) * g * g
    )
    return result


def _normal(
    statistic: Standardized, effect: Floats, variance: Floats, level: float
) -> tuple[Floats, Floats]:
    """Wu, Jiang and Wei (2006), equation 1."""
    if (absent := np.isnan(variance)).any():
        variance = np.where(absent, _large_sample_variance(statistic, effect), variance)
    margin = normal_critical(level) * np.sqrt(variance)
    return effect - margin, effect + margin


def _arcsinh(
    statistic: Standardized, effect: Floats, variance: Floats, level: float
) -> tuple[Floats, Floats]:
    """Equation 2, whose a² = 4 + 2n₁/n₂ + 2n₂/n₁ is 2Nk."""
    root = np.sqrt(2 * statistic.size)
    return _sinh_interval(effect, root * np.sqrt(statistic.k), normal_critical(level) / root)


def _kraemer_paik(
    statistic: Standardized, effect: Floats, variance: Floats, level: float
) -> tuple[Floats, Floats]:
    """Equation 3. Its (c ± u)/(1 ± cu) is the addition rule of tanh."""
    distinct, rows = np.unique(statistic.f, return_inverse=True)
    margin = np.arcsinh(critical_value(1 - level, distinct) / np.sqrt(distinct))[rows]
    return _sinh_interval(effect, np.sqrt(statistic.f * statistic.k), margin)


def _sinh_interval(effect: Floats, scale: Floats, margin: Floats) -> tuple[Floats, Floats]:
    centre = np.arcsinh(effect / scale)
    return scale * np.sinh(centre - margin), scale * np.sinh(centre + margin)


_APPROXIMATIONS = {"normal": _normal, "arcsinh": _arcsinh, "kraemer_paik": _kraemer_paik}
