"""The Mantel–Haenszel common effect, on counts with no continuity correction.

`counts` stacks events₁, n₁, events₂, n₂. Studies run down axis 1 and meta-analyses along axis 2.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pdes._arrays import Floats, Mask

Total: TypeAlias = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Rule:
    """How one measure is pooled, and the source of its variance."""

    # Each study's weight in the pooled estimate.
    weights: Callable[[Floats], Floats]
    pooled: Callable[[Floats, Total], tuple[Floats, Floats]]
    reference: str
    revman_corrects: bool = True

    def estimate(self, counts: Floats, real: Mask) -> tuple[Floats, Floats]:
        """Return the pooled effect and its variance, over the studies marked `real`."""
        return self.pooled(counts, lambda terms: np.where(real, terms, 0).sum(axis=0))

    def as_in_revman(self, counts: Floats) -> Floats:
        """Add 0.5 to each cell of a table with a zero, as RevMan does before it pools ratios."""
        events, sizes = counts[0::2], counts[1::2]
        zero = ((events == 0) | (events == sizes)).any(axis=0) & self.revman_corrects
        corrected: Floats = counts + np.multiply.outer([0.5, 1, 0.5, 1], zero)
        return corrected


def _odds_weights(counts: Floats) -> Any:
    a, n1, c, n2 = counts
    return (n1 - a) * c / (n1 + n2)


def _risk_weights(counts: Floats) -> Any:
    _, n1, c, n2 = counts
    return n1 * c / (n1 + n2)


def _size_weights(counts: Floats) -> Any:
    _, n1, _, n2 = counts
    return n1 * n2 / (n1 + n2)


def _odds_ratio(counts: Floats, total: Total) -> tuple[Floats, Floats]:
    a, n1, c, n2 = counts
    d, n = n2 - c, n1 + n2
    up, down, agree = a * d / n, _odds_weights(counts), (a + d) / n
    above, below = total(up), total(down)
    variance = total((up / above + down / below) * (agree / above + (1 - agree) / below)) / 2
    return np.log(above / below), variance


def _risk_ratio(counts: Floats, total: Total) -> tuple[Floats, Floats]:
    a, n1, c, n2 = counts
    n = n1 + n2
    above, below = total(a * n2 / n), total(_risk_weights(counts))
    variance = total((n1 * n2 * (a + c) - a * c * n) / n**2) / (above * below)
    return np.log(above / below), variance


def _risk_difference(counts: Floats, total: Total) -> tuple[Floats, Floats]:
    a, n1, c, n2 = counts
    b, d, n = n1 - a, n2 - c, n1 + n2
    below = total(_size_weights(counts))
    effect = total((a * n2 - c * n1) / n) / below
    slope = total((n1**2 * c - n2**2 * a + n1 * n2 * (n2 - n1) / 2) / n**2)
    return effect, (effect * slope + total((a * d + b * c) / (2 * n))) / below**2


ODDS_RATIO = Rule(_odds_weights, _odds_ratio, "Robins 1986")
RISK_RATIO = Rule(_risk_weights, _risk_ratio, "Greenland 1985")
RISK_DIFFERENCE = Rule(_size_weights, _risk_difference, "Sato 1989", revman_corrects=False)
