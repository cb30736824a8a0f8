"""Whether events are so rare, or so common, that inverse-variance weights mislead."""

import numpy as np

from pdes._arrays import Floats, Integers, Mask


def rare_events(counts: Floats, scale: str, groups: Integers, count: int) -> Mask:
    """Mark the meta-analyses with few events, or few non-events, in many of their studies.

    `counts` stacks the events and the size of each arm, and `groups` says whose each study is.
    """

    def total(values: Floats) -> Floats:
        return np.bincount(groups, values, minlength=count)

    known = np.isfinite(counts.sum(axis=0))
    events, sizes = np.where(known, counts[0::2], 0), np.where(known, counts[1::2], 0)
    if "rate" in scale:
        # Person-time sets no limit on events.
        sizes = 100 * (events + 1)
    fewest = np.minimum(events, sizes - events).min(axis=0)
    k, happened, everyone = total(known), total(events.sum(axis=0)), total(sizes.sum(axis=0))
    lopsided = np.minimum(happened, everyone - happened) < 0.1 * everyone
    sparse, empty = total(known & (fewest < 5)) >= k / 2, total(known & (fewest == 0)) >= k / 4
    # The weights of an arcsine depend on n alone.
    affected = not scale.startswith(("arcsine", "freeman"))
    marked: Mask = affected & (k > 1) & ((lopsided & sparse) | empty)
    return marked
