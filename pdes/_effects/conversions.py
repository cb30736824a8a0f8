"""Between standardized differences, odds ratios and correlations (Borenstein et al. 2009, ch. 7).

Every conversion goes through Cohen's d, and variances follow by the delta method.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pdes._arrays import Floats

# The SD of the standard logistic distribution.
_LOGISTIC = np.pi / np.sqrt(3)


# Each takes an effect, its variance, and the balance of the groups, N²/(n₁n₂).
Convert: TypeAlias = Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]


def d_as_it_is(d: Floats, variance: Floats, balance: Floats) -> tuple[Floats, Floats]:
    return d, variance


def d_from_log_odds_ratio(
    effect: Floats, variance: Floats, balance: Floats
) -> tuple[Floats, Floats]:
    return effect / _LOGISTIC, variance / _LOGISTIC**2


def d_from_correlation(r: Floats, variance: Floats, balance: Floats) -> tuple[Floats, Floats]:
    return np.sqrt(balance) * r / np.sqrt(1 - r**2), balance * variance / (1 - r**2) ** 3


def log_odds_ratio_from_d(d: Floats, variance: Floats, balance: Floats) -> tuple[Floats, Floats]:
    return d * _LOGISTIC, variance * _LOGISTIC**2


def correlation_from_d(d: Floats, variance: Floats, balance: Floats) -> tuple[Floats, Floats]:
    return d / np.sqrt(d**2 + balance), balance**2 * variance / (d**2 + balance) ** 3


def fisher_z_from_d(d: Floats, variance: Floats, balance: Floats) -> tuple[Floats, Floats]:
    return np.arcsinh(d / np.sqrt(balance)), variance / (d**2 + balance)
