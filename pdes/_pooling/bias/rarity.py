"""Whether events are so rare, or so common, that inverse-variance weights mislead."""

import numpy as np

from pdes._arrays import Floats, Integers, Mask
from pdes._pooling.independent.subsets import Effects


def rare_events(data: Effects, groups: Integers, count: int) -> Mask:
    """Mark the meta-analyses with few events, or few non-events, in many of their studies.

    `groups` says whose each study is. The weights of an arcsine depend on n alone, and are safe.
    """
    counts, counting = data.counts, data.counting
    if counts is None or counting is None or not counting.tied:
        return np.zeros(count, dtype=bool)

    def total(values: Floats) -> Floats:
        return np.bincount(groups, values, minlength=count)

    known = np.isfinite(counts.sum(axis=0))
    events, sizes = np.where(known, counts[0::2], 0), np.where(known, counts[1::2], 0)
    if counting.timed:
        # Person-time sets no limit on events.
        sizes = 100 * (events + 1)
    fewest = np.minimum(events, sizes - events).min(axis=0)
    k, happened, everyone = total(known), total(events.sum(axis=0)), total(sizes.sum(axis=0))
    lopsided = np.minimum(happened, everyone - happened) < 0.1 * everyone
    sparse, empty = total(known & (fewest < 5)) >= k / 2, total(known & (fewest == 0)) >= k / 4
    marked: Mask = (k > 1) & ((lopsided & sparse) | empty)
    return marked
