"""What RevMan did in one analysis, found from the figures that it printed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from pdes._arrays import Floats, Integers, Mask
from pdes._effects import counts, means
from pdes._measures.catalog import METHODS
from pdes._options.values import Method
from pdes._pooling.estimates.inference import Model
from pdes._pooling.independent.subsets import Effects, pool_all

_Z = NormalDist().inv_cdf(0.975)
_METHODS: tuple[Method, ...] = ("mh", "common", "mh_random", "dl", "reml")
_ON_COUNTS = [measure for measure in METHODS.values() if measure.mantel_haenszel]

Numbers = Mapping[str, Floats]


@dataclass(frozen=True)
class Reading:
    """One way in which RevMan may have got each row's effect. No `measure` means ready-made."""

    effect: Floats
    variance: Floats
    log: bool
    measure: str = ""
    swapped: bool = False
    counts: Floats | None = None

    def matches(self, row: Numbers) -> Mask:
        """Mark the rows whose printed effect is this one."""
        shown = np.exp(self.effect) if self.log else self.effect
        close: Mask = np.abs(shown - row["printed"]) <= 2e-6 + 2e-5 * np.abs(shown)
        return close

    def merit(self, row: Numbers) -> tuple[int, int]:
        """Count the printed effects, and then the printed upper limits, that it reproduces."""
        upper = replace(self, effect=self.effect + _Z * np.sqrt(self.variance))
        return int(self.matches(row).sum()), int(upper.matches({"printed": row["high"]}).sum())


def _from_arms(row: Numbers) -> Iterator[Reading]:
    n1, n2 = row["n1"], row["n2"]
    for swapped in (False, True):
        a, c = row["events1"], row["events2"]
        table = np.array([n1 - a, n1, n2 - c, n2] if swapped else [a, n1, c, n2])
        for measure in _ON_COUNTS:
            name, formula = measure.method, measure.formula
            effects = formula(*table, level=0.95, continuity=0.5)
            effect, variance = effects.effect, effects.variance
            if name == "risk_ratio":
                # RevMan keeps a study in which everyone had the event.
                kept = formula(*table, level=0.95, continuity=0.5, double_zero="keep")
                everyone = (table[0] + table[2] == n1 + n2) & (row["printed"] > 0)
                effect = np.where(everyone, kept.effect, effect)
                variance = np.where(everyone, kept.variance, variance)
            yield Reading(effect, variance, "ratio" in name, name, swapped, table)
        excess, variance = counts.observed_minus_expected(*table)
        yield Reading(excess / variance, 1 / variance, True, "peto", swapped)
    groups = [row[name + side] for side in "12" for name in ("mean", "sd", "n")]
    effects = means.mean_difference(*groups, level=0.95)
    yield Reading(effects.effect, effects.variance, False, "mean_difference")
    # RevMan approximates the correction for bias.
    size = n1 + n2
    g = means.hedges(*groups, level=0.95, ci="normal", unbiased=False).effect
    g = g * (1 - 3 / (4 * size - 9))
    yield Reading(g, size / (n1 * n2) + g * g / (2 * (size - 3.94)), False, "hedges")


def _ready_made(row: Numbers, log: bool) -> Reading:
    """Take each row from its inverse-variance cells, its O − E, or else what was printed."""
    on_scale = np.log if log else np.asarray
    printed_se = (on_scale(row["high"]) - on_scale(row["low"])) / (2 * _Z)
    printed_se = np.where(row["se"] > 0, row["se"], printed_se)
    effect, variance = on_scale(row["printed"]), printed_se**2
    sources = [(row["oe"] / row["oe_variance"], 1 / row["oe_variance"])] if log else []
    for estimate, spread in (*sources, (row["giv"], row["giv_se"] ** 2)):
        source = Reading(estimate, spread, log)
        usable = np.isfinite(estimate + spread) & (spread > 0)
        usable &= source.matches(row) | np.isnan(effect + variance)
        effect, variance = np.where(usable, estimate, effect), np.where(usable, spread, variance)
    known = np.isfinite(effect + variance) & (variance > 0)
    return Reading(np.where(known, effect, np.nan), np.where(known, variance, np.nan), log)


def _is_ratio(row: Numbers) -> bool:
    """Whether ready-made effects were printed as ratios."""
    if (row["oe_variance"] > 0).any() and not (row["giv_se"] > 0).any():
        return True
    as_logs, as_they_are = (Reading(row["giv"], row["giv_se"] ** 2, log) for log in (True, False))
    if as_logs.merit(row) != as_they_are.merit(row):
        return as_logs.merit(row) > as_they_are.merit(row)
    low, centre, high = row["low"], row["printed"], row["high"]
    on_logs = (low > 0) & (np.abs(np.sqrt(low * high) - centre) < np.abs((low + high) / 2 - centre))
    return bool(2 * on_logs.sum() > np.isfinite(low + centre + high).sum())


def reading_of(row: Numbers, declared: str, swapped: bool) -> Reading | None:
    """Return how the effects were got, or None if nothing shows it."""
    options = list(_from_arms(row))
    if declared:
        options = [option for option in options if option.measure == declared]
    best = max(options, key=lambda o: (o.merit(row), o.swapped == swapped), default=None)
    ready = _ready_made(row, _is_ratio(row))
    entered = (row["giv_se"] > 0) | (row["oe_variance"] > 0) | np.isnan(row["n1"] + row["n2"])
    if best is None:
        return ready
    unexplained = entered & np.isfinite(ready.effect) & ~best.matches(row)
    if not declared and unexplained.any() and (best.merit(row)[0] or _lacks_arms(row, ready)):
        return ready
    return best if declared or best.merit(row)[0] else None


def _lacks_arms(row: Numbers, ready: Reading) -> bool:
    """Whether the arms are for display only, or are not there."""
    arms = (row["events1"] + row["events2"] > 0) | (row["sd1"] + row["sd2"] > 0)
    return bool(ready.matches(row).any() or not arms.any())


def pooled_sets(weights: Floats, subgroups: Integers, estimable: Mask) -> Integers | None:
    """Number the sets of rows that RevMan pools; None if it has one total, or does not show it."""
    weighed = weights > 0
    if np.isnan(weights[estimable]).all():
        return None
    if not weighed.any():
        return np.arange(len(weights))
    sums = np.bincount(subgroups[weighed] + 1, weights[weighed])
    if (np.abs(sums[sums > 0] - 100) > 0.5).any() or weights[weighed].sum() < 100.5:
        return None
    return subgroups


def methods_fitting(reading: Reading, weights: Floats, subgroups: Integers) -> list[Method]:
    """Return the pooling methods that give the printed weights, the closest first."""
    rows = np.flatnonzero((weights > 0) & np.isfinite(reading.effect + reading.variance))
    data = Effects(reading.effect, reading.variance)
    if reading.counts is not None:
        data = replace(data, counts=reading.counts, counting=METHODS[reading.measure].counting)
    # With no total, RevMan weighs each subgroup by itself.
    by_subgroup = [rows[subgroups[rows] == code] for code in np.unique(subgroups[rows])]
    parts = [rows] if weights[rows].sum() < 100.5 else by_subgroup
    parts = [part for part in parts if len(part) > 1]
    gaps = {}
    for method in _METHODS if parts else ():
        if data.counts is not None or not method.startswith("mh"):
            method_weights = [_weights(data.take(part), method) for part in parts]
            gaps[method] = max(
                np.abs(w / w.sum() - weights[part] / weights[part].sum()).max()
                for w, part in zip(method_weights, parts, strict=True)
            )
    # With τ² of 0, random effects have a common effect's weights; with two studies, DL has REML's.
    close = min(max(2 * min(gaps.values(), default=0), 1e-6), 1e-3)
    return sorted((m for m in gaps if gaps[m] < close), key=lambda m: gaps[m] > 1e-6 and gaps[m])


def _weights(data: Effects, method: Method) -> Floats:
    if data.counts is not None and method == "mh":
        return data.mantel_haenszel.weights(data.mantel_haenszel.as_in_revman(data.counts))
    weights: Floats = 1 / (data.variance + pool_all(data, Model(method, "z", 0.95))["tau2"])
    return weights
