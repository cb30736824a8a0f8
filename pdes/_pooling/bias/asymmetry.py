"""Small-study effects: tests of funnel-plot asymmetry, and trim and fill."""

import numpy as np

from pdes._arrays import Floats, Integers
from pdes._distributions.central import two_sided_p
from pdes._options.values import Side
from pdes._pooling.estimates.inference import Model
from pdes._pooling.estimates.least_squares import solve
from pdes._pooling.independent.likelihood import Moderated
from pdes._pooling.independent.subsets import Effects, pool_all
from pdes._pooling.independent.tau2 import heterogeneity

# The exact distribution of Kendall's τ needs k!, which a float holds up to here.
_EXACT_UP_TO = 170


def egger(effect: Floats, variance: Floats) -> tuple[float, float]:
    """Return t and p for the slope of effect on SE, weighted by 1/variance (Egger et al. 1997)."""
    if np.ptp(effect) == 0:
        return 0.0, 1.0
    fit = solve(effect, _on_standard_error(variance), 1 / variance, Model("common", "knha", 0.95))
    with np.errstate(all="ignore"):
        t = fit.coefficients[1] / np.sqrt(fit.covariance[1, 1])
    return float(t), float(two_sided_p(t, fit.dof))


def begg(effect: Floats, variance: Floats) -> tuple[float, float]:
    """Return Kendall's τ and p of standardized effect and variance (Begg and Mazumdar 1994)."""
    from scipy.stats import kendalltau  # slow to import

    if np.ptp(effect) == 0:
        return 0.0, 1.0
    w = 1 / variance
    deviates = (effect - w @ effect / w.sum()) / np.sqrt(variance - 1 / w.sum())
    deviates, variance = _tied(deviates, _noise(deviates)), _tied(np.log(variance), 1e-12)
    untied = len(np.unique(deviates)) == len(np.unique(variance)) == len(effect)
    exact = untied and len(effect) <= _EXACT_UP_TO
    result = kendalltau(deviates, variance, method="exact" if exact else "asymptotic")
    return float(result.statistic), float(result.pvalue)


def thin_side(effect: Floats, variance: Floats, model: Model) -> Side:
    """Return the side of the funnel opposite to the one that small studies lean to."""
    if np.ptp(variance) == 0:
        return "left"
    design = _on_standard_error(variance)
    moderated, moments = Moderated.build(effect, variance, np.linalg.qr(design)[0])
    with np.errstate(all="ignore"):
        tau2 = heterogeneity(moderated, moments, model.method).tau2 * moments.unit
    slope = solve(effect, design, 1 / (variance + tau2), model).coefficients[1]
    return "right" if slope < -_noise(effect) else "left"


def trim_and_fill(
    effect: Floats, variance: Floats, model: Model, side: Side
) -> tuple[Integers, Floats]:
    """Return the studies to mirror, and their mirrored effects (Duval and Tweedie 2000, L₀)."""
    sign = 1 if side == "left" else -1
    noise = _noise(effect)
    # Of equal effects, the least precise is trimmed first, whatever the order of the rows.
    order = np.lexsort((variance, _tied(sign * effect, noise)))
    data, k = Effects(sign * effect, variance).take(order), len(effect)
    missing, seen = 0, set()
    while missing not in seen:
        seen.add(missing)
        trimmed = missing
        centre = pool_all(data.take(np.arange(k - trimmed)), model)["estimate"]
        gaps = data.effect - centre
        ranks = _ranks(np.abs(gaps), noise)
        estimate = (4 * ranks[gaps > noise].sum() - k * (k + 1)) / (2 * k - 1)
        missing = int(np.clip(round(estimate), 0, k - 1))
    if missing != trimmed:
        raise ValueError(
            f"Trim and fill does not settle for these studies: it goes from {trimmed} missing "
            f"back to {missing}."
        )
    return order[k - missing :], sign * (centre - gaps[k - missing :])


def _noise(effect: Floats) -> float:
    """Return the size below which a difference of effects may be rounding alone."""
    return float(1e-9 * np.ptp(effect) + 1e-13 * np.abs(effect).max())


def _tied(values: Floats, noise: float) -> Integers:
    """Number the values in order, with one number for those that only rounding tells apart."""
    order, codes = np.argsort(values), np.empty(len(values), dtype=int)
    codes[order] = np.r_[0, np.cumsum(np.diff(values[order]) > noise)]
    return codes


def _ranks(values: Floats, noise: float) -> Integers:
    """Rank from 1; of tied values, the earlier comes first."""
    return np.argsort(np.argsort(_tied(values, noise), kind="stable")) + 1


def _on_standard_error(variance: Floats) -> Floats:
    se = np.sqrt(variance)
    return np.column_stack([np.ones_like(se), (se - se.mean()) / se.std()])
