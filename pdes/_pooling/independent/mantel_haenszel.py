"""The Mantel–Haenszel common effect, on counts with no continuity correction.

`counts` stacks events₁, n₁, events₂, n₂. Studies run down axis 1 and meta-analyses along axis 2.
"""

import numpy as np

from pdes._arrays import Floats, Mask

SCALES = ("log_odds_ratio", "log_risk_ratio", "risk_difference")


def weights(counts: Floats, scale: str) -> Floats:
    """Return each study's weight in the pooled estimate."""
    a, n1, c, n2 = counts
    products = {
        "log_odds_ratio": (n1 - a) * c,
        "log_risk_ratio": n1 * c,
        "risk_difference": n1 * n2,
    }
    weight: Floats = products[scale] / (n1 + n2)
    return weight


def estimate(counts: Floats, real: Mask, scale: str) -> tuple[Floats, Floats]:
    """Return the pooled effect and its variance, over the studies marked `real`."""
    a, n1, c, n2 = counts
    b, d, n = n1 - a, n2 - c, n1 + n2

    def total(terms: Floats) -> Floats:
        summed: Floats = np.where(real, terms, 0).sum(axis=0)
        return summed

    down = weights(counts, scale)
    below = total(down)
    if scale == "log_odds_ratio":
        # Robins, Breslow and Greenland (1986).
        up, agree = a * d / n, (a + d) / n
        above = total(up)
        variance = total((up / above + down / below) * (agree / above + (1 - agree) / below)) / 2
        return np.log(above / below), variance
    if scale == "log_risk_ratio":
        # Greenland and Robins (1985).
        above = total(a * n2 / n)
        variance = total((n1 * n2 * (a + c) - a * c * n) / n**2) / (above * below)
        return np.log(above / below), variance
    # Sato, Greenland and Robins (1989).
    effect = total((a * n2 - c * n1) / n) / below
    slope = total((n1**2 * c - n2**2 * a + n1 * n2 * (n2 - n1) / 2) / n**2)
    return effect, (effect * slope + total((a * d + b * c) / (2 * n))) / below**2


def as_in_revman(counts: Floats, scale: str) -> Floats:
    """Add 0.5 to each cell of a table with a zero, as RevMan does before it pools ratios."""
    events, sizes = counts[0::2], counts[1::2]
    zero = ((events == 0) | (events == sizes)).any(axis=0) & (scale != "risk_difference")
    corrected: Floats = counts + np.multiply.outer([0.5, 1, 0.5, 1], zero)
    return corrected
