"""Comparable confidence intervals: two intervals that are disjoint exactly when a test rejects.

With Q the test's critical value and c = SEd/(SE₁ + SE₂), side i is estimateᵢ ± Q·c·SEᵢ. The
half-widths add up to Q·SEd, which is the difference that the test needs.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from pdes._arrays import Floats, Integers, Mask
from pdes._distributions import noncentral_t
from pdes._distributions.central import critical_value, two_sided_p
from pdes._effects.estimates import Estimates
from pdes._options.values import Kind


@dataclass(frozen=True)
class Samples:
    """Independent estimates, each of one group or of several groups together."""

    estimate: Floats
    variance: Floats
    dof: Floats  # infinite where the normal distribution applies
    weight: Floats  # n, or the inverse variance of an effect

    def combined(self, members: Integers, sides: Integers, count: int) -> "Samples":
        """Return `count` weighted means; sample `members[i]` belongs to mean `sides[i]`."""

        def total(values: Floats) -> Floats:
            return np.bincount(sides, values, count).astype(float)

        weight = total(self.weight[members])
        share = self.weight[members] / weight[sides]
        parts = share**2 * self.variance[members]
        variance = total(parts)
        dof = 1 / total((parts / variance[sides]) ** 2 / self.dof[members])
        dof = np.where(variance == 0, total(self.dof[members]), dof)
        return Samples(total(share * self.estimate[members]), variance, dof, weight)


def samples(kind: Kind, values: list[Floats], known_sd: bool) -> Samples:
    """Put the columns of one kind on the scale of its test."""
    normal = np.full_like(values[0], np.inf)
    if kind == "mean":
        mean, sd, n = values
        return Samples(mean, sd**2 / n, normal if known_sd else n - 1, n)
    first, second = values
    if kind == "proportion":
        return Samples(first / second, first * (second - first) / second**3, normal, second)
    if kind == "correlation":
        return Samples(np.arctanh(first), 1 / (second - 3), normal, second)
    return Samples(first, second, normal, 1 / second)


def mean_square_error(groups: Samples, family: Integers, count: int) -> tuple[Floats, Floats]:
    """Return each family's pooled variance and degrees of freedom, from groups with an SD."""
    whole = ~np.isnan(groups.variance)
    squares = (groups.dof * groups.variance * groups.weight)[whole]
    dof = np.bincount(family[whole], groups.dof[whole], count).astype(float)
    return np.bincount(family[whole], squares, count) / dof, dof


def compare(
    kind: Kind,
    one: Samples,
    two: Samples,
    *,
    pooled: tuple[Floats, Floats] | None,
    levels: tuple[float, ...],
    contrasts: Floats,
    null: Floats | float | None,
    delta: float | None,
) -> Estimates:
    """Compare two sides. `contrasts` is Bonferroni's divisor; `pooled` is the MSE and its dof."""
    variance, dof = _difference_variance(kind, one, two, pooled)
    testable = variance > 0
    error = np.sqrt(np.where(testable, variance, np.nan))
    sides = [(one, np.sqrt(one.variance), levels[0]), (two, np.sqrt(two.variance), levels[-1])]
    if len(levels) == 1:
        alpha = (1 - levels[0]) / contrasts
        critical = critical_value(alpha, dof)
    else:
        margins = [critical_value((1 - lv) / contrasts, side.dof) * se for side, se, lv in sides]
        critical = (margins[0] + margins[1]) / error
        critical = np.where(critical > 0, critical, np.nan)
        alpha = two_sided_p(critical, dof)
    difference, margin = one.estimate - two.estimate, critical * error
    both = sides[0][1] + sides[1][1]
    correction = np.where(both > 0, error / both, np.nan)

    shown = np.tanh if kind == "correlation" else np.asarray
    decided = np.where(np.isnan(margin + difference), np.nan, 1)
    separated = np.abs(difference) > margin
    extra: dict[str, Floats] = {}
    for number, (side, se, level) in enumerate(sides, start=1):
        half = margin * np.where(both > 0, se / both, 0.5)
        usual = critical_value(1 - level, side.dof) * se
        low, high = shown(side.estimate - half), shown(side.estimate + half)
        extra |= {
            f"estimate{number}": shown(side.estimate),
            f"comparable_low{number}": low,
            f"comparable_high{number}": high,
            f"conventional_low{number}": shown(side.estimate - usual),
            f"conventional_high{number}": shown(side.estimate + usual),
        }
        if null is not None:
            extra[f"excludes_null{number}"] = decided * ((null < low) | (null > high))
    extra |= {
        "correction": correction,
        "equivalent_level": 1 - two_sided_p(correction * critical, dof),
        "critical_value": critical,
        "alpha": alpha,
        "p_value": two_sided_p(difference / error, dof),
        "separated": decided * separated,
        "direction": decided * separated * np.sign(difference),
    }
    if not np.isinf(one.dof).any() and kind == "mean":
        extra["dof"] = dof
    if delta is not None:
        extra |= _power(critical, dof, abs(delta) / error)

    notes: dict[str, Mask] = {
        "neither side varies, so there is no test": variance == 0,
        "each side's own SE is zero, so there is no correction factor": testable & (both == 0),
    }
    if kind == "proportion":
        counts = [s.weight * share for s in (one, two) for share in (s.estimate, 1 - s.estimate)]
        few = np.round(np.min(counts, axis=0)) <= 5
        notes["5 or fewer events or non-events on a side: the normal test is rough"] = few
    return Estimates(difference, variance, difference - margin, difference + margin, extra, notes)


def _difference_variance(
    kind: Kind, one: Samples, two: Samples, pooled: tuple[Floats, Floats] | None
) -> tuple[Floats, Floats]:
    """Return SEd², and the degrees of freedom of the test."""
    sizes = 1 / one.weight + 1 / two.weight
    if pooled is not None:
        return pooled[0] * sizes, pooled[1]
    if kind == "proportion":
        events = np.round(one.estimate * one.weight + two.estimate * two.weight)
        p = events / (one.weight + two.weight)
        return p * (1 - p) * sizes, np.full_like(p, np.inf)
    variance = one.variance + two.variance
    spread = (one.variance / variance) ** 2 / one.dof + (two.variance / variance) ** 2 / two.dof
    return variance, 1 / spread


def _power(critical: Floats, dof: Floats, shift: Floats) -> dict[str, Floats]:
    """The chances of rejecting in the wrong and in the right direction (Kaiser 1960)."""
    wrong, right = scipy.special.ndtr(-critical - shift), scipy.special.ndtr(shift - critical)
    t = np.isfinite(dof + critical + shift)
    wrong[t] = noncentral_t.cdf(-critical[t], dof[t], shift[t])
    right[t] = noncentral_t.cdf(-critical[t], dof[t], -shift[t])
    return {"power": wrong + right, "type3_error": wrong, "corrected_power": right}
