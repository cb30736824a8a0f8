"""How much of each row's error comes from its control group.

Two rows with one control have the covariance Σ aᵢaⱼ, over their loadings a.
"""

from dataclasses import dataclass

import numpy as np

from pdes._arrays import Floats, Mask
from pdes._columns.output_names import INFLATION
from pdes._effects.estimates import Estimates
from pdes._measures.catalog import MEASURES
from pdes._measures.measure import Measure
from pdes._routes.back.effect_table import EffectTable
from pdes._routes.back.group_statistics import with_groups_swapped
from pdes._routes.recipes import recipe_for

_OF_TWO_GROUPS = [m for m in MEASURES.values() if m.control_share and m.family.independent]


@dataclass(frozen=True)
class Loadings:
    """Each row's loadings on its control's mean or risk, and on its control's SD."""

    values: Floats
    # The rows that no formula serves, whose control has the share that its size gives.
    by_size: Mask
    # The measure that the table's own effects proved to be, and the rows that are.
    reproduced: tuple[Measure, Mask] | None


def control_loadings(
    effects: EffectTable, statistics: dict[str, Floats], swapped: Mask, prefix: str
) -> Loadings:
    """Return the loadings. `swapped` are the rows that have their control as group 1."""
    table, data = effects.table, effects.data
    sign = np.where(table.output.reversed_rows(prefix) ^ swapped, -1, 1)
    inflation = np.nan_to_num(table.numbers(prefix + INFLATION), nan=1)
    row = with_groups_swapped(statistics, swapped) | {"swapped": 1.0 * swapped}
    loadings = np.full((2, len(sign)), np.nan)

    def fill(rows: Mask, measure: Measure, effect: Floats, factor: Floats) -> None:
        if measure.control_share is not None and rows.any():
            variance, through_sd = measure.control_share(row)
            by_formula = np.array([sign * np.sqrt(variance), through_sd * effect])
            loadings[:, rows] = (by_formula * np.sqrt(factor))[:, rows]

    with np.errstate(all="ignore"):
        ready_made = effects.measure_codes < 0
        for code, name in enumerate(effects.measures):
            measure, rows = MEASURES[name], effects.measure_codes == code
            ready_made |= rows & measure.is_ready_made
            fill(rows & ~effects.details.rows("converted_from"), measure, data.effect, inflation)
            for source in effects.details.values("converted_from"):
                effect, variance = _before_conversion(effects, measure, MEASURES[source], row)
                converted = rows & effects.details.rows("converted_from", source)
                fill(converted, MEASURES[source], effect, inflation * data.variance / variance)
        reproduced = None
        if found := _reproduced(effects, statistics, inflation, ready_made & effects.usable):
            measure, rows, own = found
            opposite = np.where(own.effect == 0, sign < 0, (own.effect * data.effect < 0) ^ swapped)
            sign = np.where(rows, np.where(opposite, -1, 1), sign)
            row["added"] = np.where(rows, 0.5 * own.facts.get(("corrected", True), 0), row["added"])
            fill(rows, measure, data.effect, inflation)
            reproduced = measure, rows
        # A variance that was given or edited may be less than the control's part of it.
        by_size = ~((loadings**2).sum(axis=0) <= 1.02 * data.variance)
        first = np.where(np.isnan(row["n1"]), row["time1"], row["n1"])
        second = np.where(np.isnan(row["n2"]), row["time2"], row["n2"])
        share = sign * np.sqrt(data.variance * first / (first + second))
        loadings[:, by_size] = np.array([share, 0 * share])[:, by_size]
        loadings /= np.sqrt(np.fmax((loadings**2).sum(axis=0) / data.variance, 1))
    return Loadings(loadings, by_size, reproduced)


def _before_conversion(
    effects: EffectTable, measure: Measure, source: Measure, row: dict[str, Floats]
) -> tuple[Floats, Floats]:
    balance = (row["n1"] + row["n2"]) ** 2 / (row["n1"] * row["n2"])
    d, variance = measure.to_d(effects.data.effect, effects.data.variance, balance)
    return source.from_d(d, variance, balance)


def _reproduced(
    effects: EffectTable, statistics: dict[str, Floats], inflation: Floats, rows: Mask
) -> tuple[Measure, Mask, Estimates] | None:
    """Return the measure whose formula gives these rows' effects and variances, if one does.

    It must give most of the rows that it can be computed for, so that chance cannot pass.
    """
    best, least = None, (0, np.inf)
    data = effects.data
    for measure in _OF_TWO_GROUPS if rows.any() else ():
        recipe = recipe_for(measure.method, **measure.chosen_by)
        values = {role: np.where(rows, statistics[role], np.nan) for role in recipe.forms[0].roles}
        if np.isnan(sum(values.values())).all():
            continue
        own = recipe.formula(**values, level=0.95, **recipe.options)
        # Effects are rounded for print, and programs differ a little in the variance of a g.
        gap = np.abs(np.abs(own.effect) - np.abs(data.effect)) / np.sqrt(data.variance)
        ratio = np.abs(np.log(own.variance * inflation / data.variance))
        fits = (gap < 0.05) & (ratio < 0.1)
        merit = (-int(fits.sum()), float((gap + ratio)[fits].sum()))
        # Of measures that fit alike, the first is the commoner.
        better = merit[0] < least[0] or (merit[0] == least[0] and merit[1] < least[1] / 2 - 1e-6)
        if better and 2 * fits.sum() > np.isfinite(gap).sum():
            best, least = (measure, fits, own), merit
    return best
