"""Two groups, each measured before and after (Morris 2008; Becker 1988)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pdes._arrays import Floats
from pdes._effects import means
from pdes._effects.estimates import Estimates, with_normal_interval
from pdes._effects.recovery import sd_at
from pdes._effects.repeated import LACKS_R
from pdes._effects.standardized import Standardized, estimate
from pdes._options.values import ChangeStandardizer


class Arm(NamedTuple):
    """What an arm comes down to, given a correlation. What it cannot give is NaN."""

    change: Floats
    n: Floats
    sd_pre: Floats
    sd_change: Floats
    r: Floats


def controlled_change(
    *, level: float, standardizer: ChangeStandardizer, assumed_r: float | None, **row: Floats
) -> Estimates:
    """The difference between the groups' mean changes. `assumed_r` is the last resort."""

    def gives_effect(r: Floats) -> Floats:
        arms = [completed_arm(row, side, r) for side in "12"]
        on_change = standardizer in ("change", "none")
        needed = [arm.change + (arm.sd_change if on_change else arm.sd_pre + arm.r) for arm in arms]
        known: Floats = ~np.isnan(needed[0] + needed[1])
        return known

    reported = gives_effect(row["r"])
    lacks_r = ~reported & gives_effect(np.zeros_like(row["r"]))
    r = row["r"] if assumed_r is None else np.where(lacks_r, assumed_r, row["r"])
    done = reported | (lacks_r & (assumed_r is not None))
    result = _estimates(completed_arm(row, "1", r), completed_arm(row, "2", r), standardizer, level)
    for values in (result.effect, result.variance, *result.extra.values()):
        values[~done] = np.nan
    no_baseline = np.isnan(sd_at(row, "pre", "1") + sd_at(row, "pre", "2"))
    result.notes |= {
        "missing an SD that this standardizer needs, or the SDs are impossible together": (
            ~reported & ~lacks_r
        ),
        "no correlation between before and after: report r or sd_change, or pass r=": lacks_r
        & ~done,
        f"r = {assumed_r} was assumed": lacks_r & done,
        "the baseline SD is from that of the change, and r": done
        & no_baseline
        & (standardizer in ("pooled", "separate")),
    }
    result.facts |= {("assumed_r", assumed_r): lacks_r & done, LACKS_R: lacks_r & ~done}
    return result


def completed_arm(row: Mapping[str, Floats], side: str, r: Floats) -> Arm:
    """Complete an arm's SDs and correlation. Reported SDs lead; a missing one is like the other."""
    pre, post, sd_diff = (sd_at(row, time, side) for time in ("pre", "post", "change"))
    change = row[f"mean_post{side}"] - row[f"mean_pre{side}"]
    change = np.where(np.isnan(row[f"mean_change{side}"]), change, row[f"mean_change{side}"])
    post = np.where(np.isnan(post), pre, post)
    implied = (pre**2 + post**2 - sd_diff**2) / (2 * pre * post)
    r = np.where(np.isnan(implied), r, np.where(np.abs(implied) < 1, implied, np.nan))
    sd_change = np.where(np.isnan(sd_diff), np.sqrt(pre**2 + post**2 - 2 * r * pre * post), sd_diff)
    sd_pre = np.where(np.isnan(pre), sd_diff / np.sqrt(2 * (1 - r)), pre)
    return Arm(change, row[f"n{side}"], sd_pre, sd_change, r)


def _estimates(one: Arm, two: Arm, standardizer: ChangeStandardizer, level: float) -> Estimates:
    changes = (one.change, one.sd_change, one.n, two.change, two.sd_change, two.n)
    if standardizer == "none":
        return means.mean_difference(*changes, level=level)
    if standardizer == "change":
        return means.hedges(*changes, level=level, variance="large_sample")
    if standardizer == "separate":
        first, second = (_standardized_change(arm, level) for arm in (one, two))
        effect, variance = first.effect - second.effect, first.variance + second.variance
        return with_normal_interval(effect, variance, level)
    size = one.n + two.n
    sd = np.sqrt(((one.n - 1) * one.sd_pre**2 + (two.n - 1) * two.sd_pre**2) / (size - 2))
    k = 2 * (1 - one.r) / one.n + 2 * (1 - two.r) / two.n
    return estimate(Standardized((one.change - two.change) / sd, k, size - 2, size), level=level)


def _standardized_change(arm: Arm, level: float) -> Estimates:
    statistic = Standardized(arm.change / arm.sd_pre, 2 * (1 - arm.r) / arm.n, arm.n - 1, arm.n)
    return estimate(statistic, level=level, ci="normal", variance="large_sample")
