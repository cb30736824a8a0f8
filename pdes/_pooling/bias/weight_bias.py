"""The bias that inverse-variance weights have because they depend on the studies' own effects."""

import numpy as np

from pdes._arrays import Floats, Integers, Mask
from pdes._pooling.independent.subsets import Effects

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
