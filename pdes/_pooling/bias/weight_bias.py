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


def _pull(data: Effects, estimate: Floats, bias_test: str) -> Floats | None:
    """Return each study's pull on its review's `estimate`; None for a measure that has none.

    To first order, that is minus the slope of its variance in its effect. The log of a count, and a
    correlation, have a bias of their own, which takes back a part.
    """
    with np.errstate(all="ignore"):
        if data.dof is not None:
            return np.asarray(-estimate / (data.dof + 2))
        if data.counts is not None and data.counting and data.counting.has_likelihood:
            events, rest = data.counts[0::2] + 0.5, data.counts[1::2] - data.counts[0::2] + 0.5
            arms = (1 / events - (0 if data.counting.timed else 1 / rest)) / 2
            return np.asarray(arms[0] - (arms[1] if len(arms) > 1 else 0))
        if bias_test == "standardized":
            # The size is taken from a variance of about (4 + d²/2)/N.
            return np.asarray(-estimate * data.variance / (4 + data.effect**2 / 2))
        if bias_test == "correlation":
            size = (1 - data.effect**2) ** 2 / data.variance
            return np.asarray(3.5 * estimate * (1 - estimate**2) / size)
    return None


def biased(
    data: Effects,
    groups: Integers,
    estimate: Floats,
    tau2: Floats,
    bias_test: str = "se",
    se: Floats | None = None,
) -> Mask:
    """Mark the reviews where it matters. By default the SE is that of independent rows."""
    if (pull := _pull(data, estimate[groups], bias_test)) is None:
        return np.zeros(len(estimate), dtype=bool)

    def total(values: Floats) -> Floats:
        return np.bincount(groups, np.nan_to_num(values), len(estimate))

    with np.errstate(all="ignore"):
        weights = 1 / (data.variance + np.nan_to_num(tau2)[groups])
        weight = total(weights)
        # Weights that are equal, or one that is alone, do no harm.
        bias = total(weights * pull * (1 - weights / weight[groups])) / weight
        marked: Mask = np.abs(bias) > _MATTERS * (weight**-0.5 if se is None else se)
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
