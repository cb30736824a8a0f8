"""What every measure returns."""

from dataclasses import dataclass, field

import numpy as np

from pdes._arrays import Floats, Mask
from pdes._distributions.central import normal_critical

Fact = tuple[str, object]


@dataclass
class Estimates:
    """One effect a row. `notes` maps each remark to the rows that it applies to.

    `facts` does the same for what a report must be able to say, each as a name and a value.
    """

    effect: Floats
    variance: Floats
    low: Floats
    high: Floats
    extra: dict[str, Floats] = field(default_factory=dict)
    notes: dict[str, Mask] = field(default_factory=dict)
    facts: dict[Fact, Mask] = field(default_factory=dict)


def with_normal_interval(
    effect: Floats, variance: Floats, level: float, notes: dict[str, Mask] | None = None
) -> Estimates:
    """Add the interval effect ± z·SE."""
    margin = normal_critical(level) * np.sqrt(variance)
    zero = {"the variance is zero, so the row cannot be pooled": variance == 0}
    return Estimates(effect, variance, effect - margin, effect + margin, notes=(notes or {}) | zero)
