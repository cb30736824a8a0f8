"""Between standardized differences, odds ratios and correlations (Borenstein et al. 2009, ch. 7).

Every conversion goes through Cohen's d, and variances follow by the delta method.
"""

import numpy as np

from pdes._arrays import Floats

# The SD of the standard logistic distribution.
_LOGISTIC = np.pi / np.sqrt(3)


def to_d(measure: str, effect: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Return d and its variance. A correlation comes as it stands, and not as Fisher's z."""
    if measure == "log_odds_ratio":
        return effect / _LOGISTIC, variance / _LOGISTIC**2
    if measure == "raw_correlation":
        return 2 * effect / np.sqrt(1 - effect**2), 4 * variance / (1 - effect**2) ** 3
    return effect, variance


def from_d(measure: str, d: Floats, variance: Floats, balance: Floats) -> tuple[Floats, Floats]:
    """Return d on another measure. `balance` is N²/(n₁n₂), which is 4 for equal groups."""
    if measure == "log_odds_ratio":
        return d * _LOGISTIC, variance * _LOGISTIC**2
    if measure == "raw_correlation":
        return d / np.sqrt(d**2 + balance), balance**2 * variance / (d**2 + balance) ** 3
    if measure == "fisher_z":
        return np.arcsinh(d / np.sqrt(balance)), variance / (d**2 + balance)
    return d, variance
