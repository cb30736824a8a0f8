"""The interval that is printed for each study."""

from dataclasses import dataclass

import numpy as np

from pdes._arrays import Floats, Mask
from pdes._distributions.bias import log_j
from pdes._distributions.central import normal_critical
from pdes._effects.proportions import exact_interval
from pdes._measures.families import COMPARISON
from pdes._models.inputs.studies import Studies


@dataclass(frozen=True)
class Intervals:
    """The pooled rows' limits, and their level where it is known."""

    low: Floats
    high: Floats
    level: float | None
    # The rows whose own interval no longer fits their effect, and was replaced.
    stale: Mask


def study_intervals(studies: Studies, level: float) -> Intervals:
    """Return the table's own limits where they fit, and normal ones elsewhere."""
    data, levels = studies.data, studies.details.values("level")
    given_low, given_high = _numbers(studies, "ci_low"), _numbers(studies, "ci_high")
    given = np.isfinite(given_low + given_high)
    measure_codes = studies.table.output.measures(studies.prefix)[0][studies.rows]
    ours = (measure_codes >= 0) & bool(studies.measures)
    stale = given & ours
    if stale.any():
        stale &= _unfitting(studies, given_low, given_high)
    # A stranger's limits may be on another scale; they are used if all enclose their effect.
    outside = (given_low > data.effect) | (data.effect > given_high)
    given &= np.where(ours, ~stale, not outside[~ours].any())
    known = (levels[0] if len(levels) == 1 else None) if given.any() else level
    margin = normal_critical(known or level) * np.sqrt(data.variance)
    low = np.where(given, given_low, data.effect - margin)
    high = np.where(given, given_high, data.effect + margin)
    return Intervals(low, high, known, stale)


def shown_studies(studies: Studies, level: float) -> tuple[Floats, float | None]:
    """Return each row's effect and limits as a reader knows them, and the level of the limits."""
    limits = study_intervals(studies, level)
    data, scale = studies.data, studies.scale
    ends = np.array([data.effect, limits.low, limits.high])
    sizes = studies.sizes
    shown = (scale if sizes is None else scale.at_size(sizes)).shown(ends)
    if shows_exact_proportions(studies):
        assert data.counts is not None
        exact = exact_interval(data.counts[0], data.counts[1], limits.level or level)
        return np.where(np.isnan(exact[0]), shown, exact), limits.level or level
    return shown, limits.level


def shows_exact_proportions(studies: Studies) -> bool:
    """Whether the rows are proportions whose counts are known."""
    return studies.scale.is_proportion and studies.data.counts is not None


def _numbers(studies: Studies, name: str) -> Floats:
    return studies.table.numbers(studies.prefix + name)[studies.rows]


def _unfitting(studies: Studies, low: Floats, high: Floats) -> Mask:
    """Mark the intervals that no method of ours would give beside this effect and variance."""
    effect, details = studies.data.effect, studies.details
    dof = np.nan_to_num(_numbers(studies, "dof"), nan=1e12)
    middle, half = (low + high) / 2, (high - low) / 2
    with np.errstate(all="ignore"):
        # An exact interval lies about the uncorrected estimate, or that of maximum likelihood.
        uncorrected = effect * np.exp(-log_j(np.maximum(dof, 2))) * np.sqrt(1 + 2 / dof)
        marked: Mask = (low > np.fmax(effect, uncorrected)) | (np.fmin(effect, uncorrected) > high)
        marked |= (middle * effect < 0) & (np.abs(middle) > 0.02 * half)
        if any(measure.family is COMPARISON for measure in studies.records):
            return marked
        for level in details.values("level"):
            ratio = half / (normal_critical(level) * np.sqrt(studies.data.variance))
            rows = details.rows("level", level) & ~details.rows("ci", "kraemer_paik")
            marked |= rows & (np.abs(np.log(ratio)) > 0.1 + 4 / dof)
    return marked
