"""The bias that inverse-variance weights have because they depend on the studies' own effects."""

import numpy as np
import scipy

from pdes._arrays import Floats, Integers, Mask
from pdes._pooling.estimates import undercoverage
from pdes._pooling.estimates.inference import Model
from pdes._pooling.independent.likelihood import Groups
from pdes._pooling.independent.subsets import Effects, by_group

# A bias of this many SEs costs a 95% interval one point of coverage.
_MATTERS = 0.3
# The methods that take no weight from a study's own effect.
UNWEIGHTED = ("mh", "peto", "one_stage")


def biased(data: Effects, groups: Integers, estimate: Floats, tau2: Floats) -> Mask:
    """Mark the reviews where it matters, among the measures that have a one-stage model.

    To first order, a study pulls the estimate by minus the slope of its variance in its effect. The
    log of a count has a bias of its own, which takes back half of that.
    """

    def total(values: Floats) -> Floats:
        return np.bincount(groups, np.nan_to_num(values), len(estimate))

    with np.errstate(all="ignore"):
        if data.dof is not None:
            pull = -estimate[groups] / (data.dof + 2)
        elif data.counts is not None and data.counting and data.counting.has_likelihood:
            events, rest = data.counts[0::2] + 0.5, data.counts[1::2] - data.counts[0::2] + 0.5
            arms = (1 / events - (0 if data.counting.timed else 1 / rest)) / 2
            pull = arms[0] - (arms[1] if len(arms) > 1 else 0)
        else:
            return np.zeros(len(estimate), dtype=bool)
        weights = 1 / (data.variance + np.nan_to_num(tau2)[groups])
        weight = total(weights)
        # Weights that are equal, or one that is alone, do no harm.
        bias = total(weights * pull * (1 - weights / weight[groups])) / weight
        marked: Mask = np.abs(bias) * np.sqrt(weight) > _MATTERS
    return marked


def biased_on_scale(data: Effects, transform: str, groups: Integers, tau2: Floats) -> Mask:
    """Mark the same for raw proportions, and for arcsines, whose bias is each study's own."""
    assert data.counts is not None

    def total(values: Floats) -> Floats:
        return np.bincount(groups, np.nan_to_num(values), len(tau2))

    events, n = data.counts
    with np.errstate(all="ignore"):
        weights = 1 / (data.variance + np.nan_to_num(tau2)[groups])
        weight = total(weights)
        share = ((total(events) / total(n))[groups] + events / n) / 2
        if transform == "none":
            pull = (2 * share - 1) / n * (1 - weights / weight[groups])
        else:
            rarer = np.minimum(share, 1 - share)
            pull = _bias_of_root(n * rarer) / np.sqrt(n)
            if transform == "double_arcsine":
                # It is the mean of two roots, and is shown through the harmonic mean of the sizes.
                typical = (total(0 * n + 1) / total(1 / n))[groups]
                pull = (pull + _bias_of_root(n * rarer, 1) / np.sqrt(n)) / 2
                pull -= (np.sqrt(rarer + 1 / typical) - np.sqrt(rarer)) / 2
            pull *= 1 - 2 * share
        bias = total(weights * pull) / weight
        marked: Mask = (np.abs(bias) * np.sqrt(weight) > _MATTERS) & (total(0 * n + 1) > 1)
    return marked


def _bias_of_root(expected: Floats, added: int = 0) -> Floats:
    """Return E√(X + added) − √EX, for a Poisson X."""
    counts, grid = np.arange(60)[:, None], np.linspace(0, 4, 81) ** 2
    logs = scipy.special.xlogy(counts, grid) - grid - scipy.special.gammaln(counts + 1)
    exact = (np.exp(logs) * np.sqrt(counts + added)).sum(axis=0) - np.sqrt(grid)
    if_many = (added / 2 - 1 / 8) / np.sqrt(expected)
    return np.where(
        expected > grid[-1], if_many, np.interp(np.sqrt(expected), np.sqrt(grid), exact)
    )


def too_unequal_for_one_stage(data: Effects, groups: Integers, wanted: Mask) -> Mask:
    """Mark those of the `wanted` reviews in which a one-stage interval falls short even by t."""
    marked, rows = np.zeros(len(wanted), dtype=bool), np.flatnonzero(wanted[groups])
    for places, batch in by_group(groups[rows], len(wanted)):
        variance = np.where(batch >= 0, data.variance[rows[batch]], np.inf)
        model, moments, _ = Groups.build(np.zeros(batch.shape), variance)
        design = undercoverage.sensitivity(model.information, moments.dof)
        marked[places] = undercoverage.falls_short(
            design, Model("one_stage", "t", 0.95), design.dof
        )
    return marked
