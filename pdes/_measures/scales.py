"""The scales on which effects are pooled and shown."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import scipy

from pdes._arrays import Floats
from pdes._effects.proportions import double_arcsine, from_double_arcsine
from pdes._options.values import Ratio


@dataclass(frozen=True)
class Scale:
    """What a pooled effect is, and how it is shown. Effects pool only on equal scales."""

    key: str
    # These two are words for readers, and decide nothing.
    title: str = field(compare=False)
    short: str = field(compare=False)
    transform: Literal["none", "log", "fisher", "logit", "arcsine", "double_arcsine"] = "none"
    standardized: bool = False
    # Whether an effect's variance is worked out from the effect itself.
    tied: bool = False
    # False for what describes one group, where zero does not mean "no effect".
    compares: bool = True
    # A reversed effect is this less the effect. None where reversal has no meaning.
    mirror: float | None = 0.0
    # Whether its values are shares, from 0 to 1.
    is_proportion: bool = False
    # Whether it is free of the outcome's unit, as any transformed or standardized effect is.
    unit_free: bool = False
    # Whether it can be shown per 1,000 people.
    per_head: bool = False
    # The kind of ratio by which it turns one risk into another; "unnamed" if it may be any.
    ratio: Ratio | Literal["unnamed"] | None = None
    # A scale from which it differs only in the SD between participants that it divides by.
    variant_of: "Scale | None" = None
    # The sample size through which a double arcsine is shown.
    size: Any = np.inf

    @property
    def needs_size(self) -> bool:
        """Whether it is shown through a sample size."""
        return self.transform == "double_arcsine"

    def at_size(self, size: Floats | float) -> "Scale":
        """Return the scale that shows effects through this size, or through one for each."""
        return replace(self, size=size)

    def shown(self, values: Floats | float) -> Floats:
        """Take values from the analysis scale to the one that readers know."""
        if self.transform in ("arcsine", "double_arcsine"):
            return from_double_arcsine(np.asarray(values), self.size)
        back = {"none": np.asarray, "log": np.exp, "fisher": np.tanh, "logit": scipy.special.expit}
        with np.errstate(over="ignore"):
            return np.asarray(back[self.transform](values))

    def analysed(self, values: Floats | float) -> Floats:
        """Take values from the scale that readers know to that of the analysis."""
        forth = {
            "none": np.asarray,
            "log": np.log,
            "fisher": np.arctanh,
            "logit": scipy.special.logit,
        }
        with np.errstate(all="ignore"):
            if self.transform not in forth:
                return double_arcsine(np.asarray(values), self.size)
            return np.asarray(forth[self.transform](values))

    @property
    def analysis_name(self) -> str:
        """The name of the scale of `effect`, where that is not the one shown."""
        names = {"none": "", "fisher": "Fisher's z", "double_arcsine": "double arcsine"}
        return names.get(self.transform, self.transform)

    @property
    def has_unit(self) -> bool:
        """Whether its values depend on the unit of the outcome, or may."""
        return not (self.unit_free or self.standardized or self.transform != "none")


def standardized(
    key: str, title: str, short: str = "SMD", variant_of: Scale | None = None
) -> Scale:
    """Return the scale of a difference over an SD."""
    return Scale(key, title, short, standardized=True, tied=True, variant_of=variant_of)


UNKNOWN = Scale("unknown", "effect", "Effect", ratio="unnamed")
SMD = standardized("smd", "standardized mean difference")
DIFFERENCE = Scale("difference", "mean difference", "MD")
