"""From an estimate and its standard error to a test and intervals."""

from dataclasses import dataclass, field

import numpy as np

from pdes._advice import option
from pdes._arrays import Floats, Mask
from pdes._distributions.central import (
    critical_value,
    critical_values,
    normal_critical,
    two_sided_p,
)
from pdes._options.fields import with_defaults
from pdes._options.model import ModelOptions
from pdes._options.values import Method, Test

_DEFAULTS: ModelOptions = with_defaults(ModelOptions, {})


@dataclass(frozen=True)
class Model:
    """The choices that define a fit."""

    method: Method
    test: Test
    level: float
    # Every model option, so that a new one reaches the numerics with no edit on its way.
    options: ModelOptions = field(default_factory=lambda: _DEFAULTS, compare=False, repr=False)

    def __post_init__(self) -> None:
        method = option("method", self.method)
        if self.test == "fiducial":
            self._check_fiducial()
        if self.method in ("mh", "peto") and self.test != "z":
            raise ValueError(f"{method} goes with {option('test', 'z')} only.")
        if self.method == "one_stage" and self.test not in ("z", "t"):
            raise ValueError(f"{method} has no Knapp–Hartung test: use {option('test', 't')}.")

    def _check_fiducial(self) -> None:
        test, method = option("test", "fiducial"), option("method", self.method)
        if not self.random:
            raise ValueError(
                f"{test} averages over tau², and {method} has none. Use {option('test', 'z')}, or "
                f"{option('method', 'reml')}."
            )
        if self.method == "one_stage":
            raise ValueError(
                f"{test} needs normal effects with known variances, so it is not defined for "
                f"{method}. Use {option('test', 't')}."
            )

    @property
    def random(self) -> bool:
        """Whether the true effects may differ."""
        return self.method not in ("common", "mh", "peto")

    @property
    def on_counts(self) -> bool:
        """Whether it goes back from the effects to each study's own statistics."""
        return self.method in ("mh", "mh_random", "peto", "one_stage")

    def scale_and_dof(self, squares: Floats, dof: Floats) -> tuple[Floats, Floats]:
        """Return Knapp and Hartung's (2003) factor on the variance, and the test's dof.

        With no residual degrees of freedom there is only the z test. A fiducial fit has those of Q.
        """
        adjusted = (dof > 0) & (self.test != "z")
        floor = 1 if self.test == "knha_bounded" else 0
        scale = np.maximum(squares / np.maximum(dof, 1), floor)
        scaled = adjusted & (self.test in ("knha", "knha_bounded"))
        return np.where(scaled, scale, 1), np.where(adjusted, dof, np.inf)


def wald(
    estimate: Floats, se: Floats, dof: Floats, tau2: Floats, level: float
) -> dict[str, Floats]:
    """Return the test, the confidence interval and the prediction interval, by column name."""
    critical: Floats | float = normal_critical(level)
    if not np.isinf(dof).all():
        critical = critical_values(level, dof)
    reach = critical * np.sqrt(tau2 + se**2)
    with np.errstate(all="ignore"):
        statistic = np.where(estimate == 0, 0, estimate / se)
    return {
        "estimate": estimate,
        "se": se,
        "ci_low": estimate - critical * se,
        "ci_high": estimate + critical * se,
        "p_value": two_sided_p(statistic, dof),
        "pi_low": estimate - reach,
        "pi_high": estimate + reach,
    }


def narrower_than_z(scale: Floats, dof: Floats, level: float) -> Mask:
    """Mark where Knapp and Hartung's factor on the variance outweighs their larger quantile."""
    marked = (scale > 0) & (scale < 1)
    if not marked.any():
        return marked
    t = critical_value(1 - level, dof[marked])
    marked[marked] = np.sqrt(scale[marked]) * t < normal_critical(level)
    return marked
