"""Whether the two intervals of many meta-analyses can be trusted, at a small part of their cost."""

from collections.abc import Mapping

import numpy as np
import scipy

from pdes._arrays import Floats, Mask
from pdes._distributions.central import critical_values
from pdes._pooling.estimates import undercoverage
from pdes._pooling.estimates.inference import Model
from pdes._pooling.independent.likelihood import Groups, Moments

# The confidence interval may cover 90% or less; so may that by t; the prediction is too narrow.
VERDICTS = ("falls_short", "t_falls_short", "narrow_prediction")
# A fiducial prediction interval this many times as wide is much wider.
_MUCH_WIDER = 1.4
# A short rule for the χ² of Q: the edges of some bands of its lower tail, and a point in each.
_EDGES = np.array([0, 0.01, 0.04, 0.12, 0.3, 0.6, 1])
_POINTS = np.array([0.004, 0.023, 0.075, 0.2, 0.44, 0.8])


def verdicts(
    groups: Groups, moments: Moments, model: Model, fitted: Mapping[str, Floats]
) -> dict[str, Mask]:
    """Return the `VERDICTS` on fits with these `tau2`, `se` and `dof`."""
    if not model.random or model.test == "fiducial":
        return {}
    design = undercoverage.sensitivity(groups.information, moments.dof)
    found = {"falls_short": undercoverage.falls_short(design, model, fitted["dof"])}
    if model.method == "one_stage":
        return found | {"t_falls_short": undercoverage.falls_short(design, model, moments.dof)}
    variance = (fitted["tau2"] + fitted["se"] ** 2) / moments.unit
    reach = critical_values(model.level, fitted["dof"]) * np.sqrt(variance)
    tau2 = fitted["tau2"] / moments.unit
    return found | {"narrow_prediction": _has_narrow_prediction(groups, design, tau2, reach, model)}


def _has_narrow_prediction(
    groups: Groups, design: undercoverage.Sensitivity, tau2: Floats, reach: Floats, model: Model
) -> Mask:
    """Mark where the fiducial prediction interval is much wider than the estimate ± `reach`.

    It is so if that distribution has more than 1 − level beyond the wider limits. For this rough
    purpose, 1/Q is taken as straight in τ² about a value in the upper half of its distribution.
    """
    dof = np.maximum(design.dof, 1)
    anchor = tau2 * (1 + np.sqrt(2 / dof)) + design.tau2
    squares, fall = groups.squares_and_fall(anchor)
    distinct, places = np.unique(dof, return_inverse=True)
    quantiles = 2 * scipy.special.gammaincinv(distinct / 2, _POINTS[:, None])[:, places]
    values = np.fmax(anchor + (squares / quantiles - 1) * squares / fall, 0)
    at_anchor = 1 / groups.mean(anchor)[1]
    at_zero = 1 / groups.mean(0 * anchor)[1]
    variance = np.minimum(
        at_zero + (at_anchor - at_zero) * values / anchor, at_anchor + values / dof
    )
    beyond = np.diff(_EDGES) @ scipy.special.ndtr(-_MUCH_WIDER * reach / np.sqrt(values + variance))
    marked: Mask = (2 * beyond > 1 - model.level) & (design.dof > 0)
    return marked
