"""How far an interval that takes τ² as known falls short, judged from the variances alone.

Coverage is lowest near the τ² that the studies can just fail to detect: one SE of its estimate at
zero. There, Satterthwaite's degrees of freedom say how unsure the estimate's variance is. The
constants were fitted to simulations, and benchmarks/interval_coverage.py tests the rule.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from pdes._arrays import Floats, Mask
from pdes._distributions.central import critical_value, normal_critical
from pdes._pooling.estimates.inference import Model

# Designs are judged at this level, whatever that of the fit.
_LEVEL = 0.95
# An approximate coverage below this is cautioned, so that a true one below 90% is not missed.
_TOO_LOW = 0.915
# How much unequal weights cost each estimator of τ², and the dof at which half of that shows.
_COSTS = {"reml": (1.35, 6), "dl": (1.6, 7), "pm": (1.9, 10), "ml": (2, 8), "he": (11, 25)}
_COSTS |= {"sj": (0.15, 0), "mh_random": _COSTS["dl"], "one_stage": _COSTS["ml"]}

# From τ² to the estimates' variances, their slopes in τ², and tr P², which is 2/var(τ²).
Information = Callable[[Floats], tuple[Floats, Floats, Floats]]


class Sensitivity(NamedTuple):
    """How some estimates depend on a τ² that is just too small to be detected."""

    # The degrees of freedom that are left for τ², and Satterthwaite's for the estimate.
    dof: Floats
    effective_dof: Floats
    # The estimate's variance at τ² = 0, over its variance here.
    understatement: Floats
    tau2: Floats

    def only(self, at: int) -> "Sensitivity":
        """Return that of one estimate."""
        return self._replace(
            effective_dof=self.effective_dof[[at]], understatement=self.understatement[[at]]
        )


def sensitivity(information: Information, dof: Floats) -> Sensitivity:
    """Work it out for a model with one τ²."""
    with np.errstate(all="ignore"):
        at_zero, _, trace = information(np.zeros_like(dof))
        tau2 = np.sqrt(2 / trace)
        variance, slope, trace = information(tau2)
        effective = np.fmin(trace * (variance / slope) ** 2, dof)
        return Sensitivity(dof, effective, at_zero / variance, tau2)


def of_design(
    variance: Floats, design: Floats, contrasts: Floats, within: Floats | None = None
) -> Sensitivity:
    """Work it out for a regression. `within` is information on it that τ² does not touch."""
    unit, between = variance.min(), design.shape[1]
    if within is not None:
        total = within + (design.T / variance) @ design
        shares = np.linalg.eigvals(np.linalg.solve(total, within)).real
        between = int((shares < 1e-8).sum())
    dof = len(variance) - between
    unknown = Sensitivity(np.zeros(1), *np.full((3, len(contrasts)), np.nan))
    if dof < 1:
        return unknown

    def information(tau2: Floats) -> tuple[Floats, Floats, Floats]:
        w = 1 / (variance / unit + tau2)
        first, second, third = ((design.T * w**power) @ design for power in (1, 2, 3))
        covariance = np.linalg.inv(first if within is None else first + within * unit)
        loads, mixed = contrasts @ covariance, covariance @ second
        trace = w @ w - 2 * (covariance * third).sum() + (mixed * mixed.T).sum()
        # Rounding can take the sum below this bound, where one row has nearly all the weight.
        trace = np.maximum(trace, dof * w.min() ** 2 * (within is None))
        return (loads * contrasts).sum(axis=1), (loads @ second * loads).sum(axis=1), trace

    try:
        return sensitivity(information, np.array([float(dof)]))
    except np.linalg.LinAlgError:
        # Variances so far apart leave no digits, and a caution must not stop a fit.
        return unknown


def falls_short(design: Sensitivity, model: Model, test_dof: Floats | float) -> Mask:
    """Mark the estimates whose 95% interval, by t on `test_dof`, may cover 90% or less."""
    # The test's dof are the design's, or one number, so the limits are worked out once for each.
    dof, first, places = np.unique(design.dof, return_index=True, return_inverse=True)
    critical = critical_value(1 - _LEVEL, np.maximum((test_dof + 0 * design.dof)[first], 1))
    if model.method in ("ml", "one_stage"):
        critical = critical * np.sqrt(dof / (dof + 1))
    # Sidik and Jonkman's τ² is never zero, but Knapp and Hartung's factor undoes that.
    method = "reml" if (model.method, model.test) == ("sj", "knha") else model.method
    cost, half_at = _COSTS[method]
    with np.errstate(all="ignore"):
        # The estimate over its SE is about t, on dof between the two kinds. These are too few.
        too_few = scipy.special.stdtridf(_TOO_LOW / 2 + 0.5, critical)
        too_few = np.where(critical > normal_critical(_TOO_LOW), too_few, np.inf)[places]
        share = (cost / (1 + (half_at / 3 if model.test == "knha" else half_at) / dof))[places]
        marked = (1 - share) / design.dof + share / design.effective_dof > 1 / too_few
        if method != "sj":
            # About a third of the estimates of such a τ² are zero, which no t allows for.
            if_zero = normal_critical(3 * _TOO_LOW - 2 * _LEVEL)
            marked |= design.understatement < (if_zero / critical[places]) ** 2
    return np.asarray(marked & (design.dof > 0))


def on_designs(
    designs: Sequence[Sensitivity], model: Model, test_dof: float, t_dof: float | None = None
) -> dict[str, Mask]:
    """Say of one fit whether any interval falls short, and whether it would by t too.

    That t is on each design's own dof, unless `t_dof` is given.
    """
    return {
        "falls_short": np.array([any(falls_short(d, model, test_dof).any() for d in designs)]),
        "t_falls_short": np.array(
            [any(falls_short(d, model, t_dof or d.dof).any() for d in designs)]
        ),
    }
