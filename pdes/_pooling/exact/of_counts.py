"""Studies' counts as the rows that `study_likelihoods` takes.

`counts` stacks events and size for each group. The mask marks the studies that say nothing.
"""

import numpy as np

from pdes._arrays import Floats, Mask
from pdes._pooling.exact.study_likelihoods import BINOMIAL, HYPERGEOMETRIC, POISSON


def binomial(counts: Floats) -> tuple[Floats, Mask]:
    return _one_group(BINOMIAL, counts)


def poisson(counts: Floats) -> tuple[Floats, Mask]:
    return _one_group(POISSON, counts)


def conditional_binomial(counts: Floats) -> tuple[Floats, Mask]:
    """The first group's events, given the total of both."""
    a, time1, c, time2 = counts
    zero = np.zeros(len(a))
    return np.array([zero + BINOMIAL, a, a + c, np.log(time1 / time2), zero]), a + c == 0


def hypergeometric(counts: Floats) -> tuple[Floats, Mask]:
    """A 2 × 2 table, given its margins. Counts that are not whole have no such likelihood."""
    a, n1, c, n2 = counts
    cells = np.array([a, n1 - a, c, n2 - c])
    cells[:, (cells % 1 != 0).any(axis=0)] = np.nan
    return np.array([np.full(len(a), HYPERGEOMETRIC), *cells]), (a + c == 0) | (a + c == n1 + n2)


def _one_group(kind: int, counts: Floats) -> tuple[Floats, Mask]:
    zero = np.zeros(counts.shape[1])
    return np.array([zero + kind, *counts, zero, zero]), zero.astype(bool)
