"""Effects from participants who were measured twice: AB/BA crossovers, and before–after studies.

The crossover formulas are those of Madeyski and Kitchenham (2018).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pdes._arrays import Floats
from pdes._distributions.central import critical_value
from pdes._effects.estimates import Estimates
from pdes._effects.standardized import Standardized, estimate
from pdes._options.values import CrossoverDof, CrossoverScale, Standardizer

_NO_CORRELATION = "no correlation between the two measurements: report r or sd_diff, or pass r="
LACKS_R = ("lacks_r", True)


class _Trial(NamedTuple):
    """What any reported form comes down to. What a form cannot give is NaN."""

    difference: Floats  # τ
    repeated: Floats  # τ/s_W
    within_share: Floats  # s_W²/s_I²
    within_sd: Floats
    k: Floats
    f: Floats
    correlation: Floats
    period_effect: Floats

    def statistic(self, scale: CrossoverScale) -> tuple[Floats, Floats]:
        """Return the estimate and its scale factor k."""
        if scale == "raw":
            return self.difference, self.k * self.within_sd**2
        if scale == "repeated":
            return self.repeated, self.k
        return self.repeated * np.sqrt(self.within_share), self.k * self.within_share


def crossover(
    *,
    level: float,
    scale: CrossoverScale,
    dof: CrossoverDof,
    unbiased: bool,
    assumed_r: float | None,
    **row: Floats,
) -> Estimates:
    """Use, row by row, the first form that gives this scale; `assumed_r` is the last resort."""
    forms = (_from_sequences, _from_t, _from_treatments)
    # The last round only finds out whether a correlation is all that a row lacks.
    correlations = [row["r"], np.full_like(row["r"], np.nan if assumed_r is None else assumed_r)]
    correlations.append(np.zeros_like(row["r"]))
    trials = np.array([form(row, r) for r in correlations for form in forms])
    usable = np.array([~np.isnan(sum(_Trial(*trial).statistic(scale))) for trial in trials])
    first, has_form = usable.argmax(axis=0), usable.any(axis=0)
    source, form = np.divmod(first, len(forms))
    done = has_form & (source < 2)
    trial = _Trial(*np.where(done, trials[first, :, np.arange(len(first))].T, np.nan))

    b, k = trial.statistic(scale)
    f = trial.f
    if scale == "independent" and dof == "satterthwaite":
        f = 2 * f / (1 + trial.correlation**2)
    if scale == "raw":
        margin = critical_value(1 - level, f) * np.sqrt(k)
        result = Estimates(b, k, b - margin, b + margin, {"dof": f})
    else:
        result = estimate(Standardized(b, k, f, f), level=level, unbiased=unbiased)
    result.extra |= {"correlation": trial.correlation, "period_effect": trial.period_effect}
    only_t = ~has_form & ~np.isnan(row["t"] + row["n_ab"] + row["n_ba"])
    result.notes |= {
        "missing values: no crossover form is complete": ~has_form & ~only_t,
        "t alone gives no effect on the raw scale": only_t,
        _NO_CORRELATION: has_form & ~done,
        f"r = {assumed_r} was assumed": done & (source == 1),
        "t alone gives no period effect": done & (form == 1),
        "no sequences were reported, so the period effect is ignored": done & (form == 2),
        "the correlation is not known": done & np.isnan(trial.correlation),
    }
    result.facts |= {("assumed_r", assumed_r): done & (source == 1), LACKS_R: has_form & ~done}
    return result


def _from_sequences(row: Mapping[str, Floats], r: Floats) -> _Trial:
    """Form 1: the mean and SD of each treatment in each sequence."""
    n_ab, n_ba = row["n_ab"], row["n_ba"]

    def pooled(ab: Floats, ba: Floats) -> Floats:
        root = np.hypot(np.sqrt(n_ab - 1) * ab, np.sqrt(n_ba - 1) * ba)
        sd: Floats = root / np.sqrt(2 * (n_ab + n_ba - 2))
        return sd

    total = pooled(
        np.hypot(row["sd_a_ab"], row["sd_b_ab"]), np.hypot(row["sd_a_ba"], row["sd_b_ba"])
    )
    within = pooled(row["sd_diff_ab"], row["sd_diff_ba"])
    within = np.where(np.isnan(within), total * np.sqrt(1 - r), within)
    d_ab, d_ba = row["mean_a_ab"] - row["mean_b_ab"], row["mean_a_ba"] - row["mean_b_ba"]
    difference = (d_ab + d_ba) / 2
    share = np.where(np.isnan(total), 1 - r, (within / total) ** 2)
    k, f = _design(n_ab, n_ba)
    return _Trial(
        difference, difference / within, share, within, k, f, 1 - share, (d_ba - d_ab) / 2
    )


def _from_t(row: Mapping[str, Floats], r: Floats) -> _Trial:
    """Form 2: the t statistic for treatment."""
    k, f = _design(row["n_ab"], row["n_ba"])
    unknown = np.full_like(k, np.nan)
    return _Trial(unknown, row["t"] * np.sqrt(k), 1 - r, unknown, k, f, r, unknown)


def _from_treatments(row: Mapping[str, Floats], r: Floats) -> _Trial:
    """Form 3: the mean and SD of each treatment, over both sequences."""
    sd_diff, r = _completed(row["sd1"], row["sd2"], row["sd_diff"], r)
    within = sd_diff / np.sqrt(2)
    share = (sd_diff / np.hypot(row["sd1"], row["sd2"])) ** 2
    share = np.where(np.isnan(share), 1 - r, share)
    difference, n = row["mean1"] - row["mean2"], row["n"]
    unknown = np.full_like(n, np.nan)
    return _Trial(difference, difference / within, share, within, 2 / n, n - 1, r, unknown)


def _design(n_ab: Floats, n_ba: Floats) -> tuple[Floats, Floats]:
    return (n_ab + n_ba) / (2 * n_ab * n_ba), n_ab + n_ba - 2


def _completed(sd1: Floats, sd2: Floats, sd_diff: Floats, r: Floats) -> tuple[Floats, Floats]:
    """Get either of the SD of differences and the correlation from the other; the SD leads."""
    implied_sd = np.hypot(sd1 - sd2, np.sqrt(2 * (1 - r) * sd1) * np.sqrt(sd2))
    implied_r = 1 - (sd_diff - sd1 + sd2) / sd1 * (sd_diff + sd1 - sd2) / sd2 / 2
    return (
        np.where(np.isnan(sd_diff), implied_sd, sd_diff),
        np.where(np.isfinite(implied_r), implied_r, r),
    )


def paired(
    *, level: float, standardizer: Standardizer, assumed_r: float | None, **row: Floats
) -> Estimates:
    """The mean change over the baseline SD (Becker 1988) or the SD of change (Gibbons 1993)."""
    change, n = row["mean_post"] - row["mean_pre"], row["n"]

    def statistic(r: Floats) -> Standardized:
        sd_diff, r = _completed(row["sd_pre"], row["sd_post"], row["sd_diff"], r)
        if standardizer == "change":
            return Standardized(change / sd_diff, 1 / n, n - 1, n)
        return Standardized(change / row["sd_pre"], 2 * (1 - r) / n, n - 1, n)

    def gives_effect(r: Floats) -> Floats:
        attempt = statistic(r)
        known: Floats = ~np.isnan(attempt.b + attempt.k)
        return known

    reported = gives_effect(row["r"])
    lacks_r = ~reported & gives_effect(np.zeros_like(n))
    r = row["r"] if assumed_r is None else np.where(lacks_r, assumed_r, row["r"])
    result = estimate(statistic(r), level=level, variance="large_sample")
    done = gives_effect(r)
    result.effect = np.where(done, result.effect, np.nan)
    result.extra["dof"] = np.where(done, n - 1, np.nan)
    result.notes |= {
        "missing an SD that this standardizer needs": ~reported & ~lacks_r,
        _NO_CORRELATION: lacks_r & ~done,
        f"r = {assumed_r} was assumed": lacks_r & done,
    }
    result.facts |= {("assumed_r", assumed_r): lacks_r & done, LACKS_R: lacks_r & ~done}
    return result
