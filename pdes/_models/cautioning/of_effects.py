"""The cautions on a table's effects: that they are not on one scale, or not what they were."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from pdes._advice import either, flag
from pdes._arrays import Mask
from pdes._cells import to_floats
from pdes._columns.inputs import revman_settings
from pdes._columns.inputs.stated_measures import column_of_measures, kind_named
from pdes._columns.values import distinct_cells
from pdes._effects.reported import centred_as_a_ratio
from pdes._measures.catalog import MEASURES, METHODS
from pdes._measures.families import CORRELATION
from pdes._measures.measure import Measure
from pdes._measures.records.means import HEDGES_G
from pdes._models.cautioning.subjects import Caution, PooledRows
from pdes._models.inputs.intervals import study_intervals
from pdes._problems import counted, listing
from pdes._routes.back.effect_table import EffectTable
from pdes._routes.stored import said_to_be_ratios

_IMPLAUSIBLE = 5


def _effects_of(rows: PooledRows) -> EffectTable | None:
    return None if rows.studies is None else rows.studies.source


def _all_rows_are(rows: PooledRows, effects: EffectTable, test: Callable[[Measure], bool]) -> Mask:
    """Mark the reviews whose measures all pass a test. A row that names none passes."""
    failing = np.array([*(not test(MEASURES[name]) for name in effects.measures), False])
    if not failing.any():
        return np.ones(rows.count, dtype=bool)
    return ~rows.any_in_table(failing[effects.measure_codes])


def _is_unlogged(measure: Measure) -> bool:
    return measure.is_ready_made and measure.scale.transform != "log"


def _is_as_reported(measure: Measure) -> bool:
    return measure.is_ready_made or measure.family is CORRELATION


def mixed_measures(rows: PooledRows) -> Iterator[Caution]:
    if (effects := _effects_of(rows)) is None:
        return
    ready_made = _all_rows_are(rows, effects, _is_as_reported)
    if not ready_made.any() or (stated := column_of_measures(rows.table)) is None:
        return
    name, named = rows.table.names[stated.position], stated.named_in(rows.rows)
    kinds = [kind_named(cell) or cell.casefold() or None for cell in stated.cells]
    codes = pd.factorize(np.array(kinds, dtype=object))[0][stated.codes[rows.rows]]
    yield Caution(
        ready_made & (rows.distinct(codes) > 1),
        f"column {name!r} names different measures, which are pooled as one",
        f"Column {name!r} names different measures ({listing(named, 6)}), which are pooled as "
        f"one. Pool each by itself, with pool_by({name!r}) ({flag('by', name)}).",
    )


def intraclass_rows(rows: PooledRows) -> Iterator[Caution]:
    """Under any header, a cell may say that its row's correlation is an intraclass one."""
    if rows.studies is None or rows.studies.records[0].family is not CORRELATION:
        return
    stated = column_of_measures(rows.table)
    for at, name in rows.table.output.input_names.items():
        column = rows.table.at(at)
        if column.dtype.kind != "O" or (stated is not None and at == stated.position):
            continue
        codes, values = distinct_cells(column)
        said = [str(value).strip().casefold() in ("icc", "intraclass") for value in values]
        yield Caution(
            rows.any_in_table(np.array([*said, False])[codes]),
            f"column {name!r} calls some rows intraclass, and they were pooled as Pearson's r",
            f"Column {name!r} calls some rows intraclass correlations, and they were pooled as "
            "Pearson's r. Their z and its variance depend on the number of repeats: work those "
            "out, and pool them as given effects.",
        )


def implausible_effects(rows: PooledRows) -> Iterator[Caution]:
    if (effects := _effects_of(rows)) is None or not effects.measures:
        return
    standardized = np.array(
        [*(MEASURES[name].scale.standardized for name in effects.measures), False]
    )
    huge = standardized[effects.measure_codes] & (np.abs(effects.data.effect) > _IMPLAUSIBLE)
    if not huge.any():
        return
    words = f"effects are above {_IMPLAUSIBLE} SDs"
    yield Caution(
        2 * rows.total(huge[rows.rows]) > rows.total(),
        f"most {words}: check what was read",
        f"Most {words}. Check that an outcome was read, and that no SE was taken for an SD.",
    )


def unlogged_ratios(rows: PooledRows) -> Iterator[Caution]:
    if (effects := _effects_of(rows)) is None or effects.position < 0:
        return
    if not (unlogged := _all_rows_are(rows, effects, _is_unlogged)).any():
        return
    name = rows.table.names[effects.position]
    said = unlogged & rows.any_in_table(said_to_be_ratios(rows.table, effects.position)[0])
    if said.any():
        said &= _all_rows_are(rows, effects, lambda measure: False)
    yield Caution(
        said,
        f"the table says that {name!r} holds ratios, pooled here as they stand",
        f"The table says that {name!r} holds ratios, pooled here as they stand. "
        "Unless they are logs already, call effects() first.",
    )
    if (in_table := _look_like_ratios(effects)).any():
        marked = in_table[rows.rows]
        yield Caution(
            unlogged & ~said & rows.any(marked) & (2 * rows.total(marked) >= rows.total()),
            "the estimates look like ratios, but are pooled as they stand and tested against 0",
            "The estimates look like ratios, but are pooled as they stand and tested against 0. "
            f"If they are ratios, pass measure='reported' with {either('log', True)}.",
        )


def _look_like_ratios(effects: EffectTable) -> Mask:
    table, marked = effects.table, np.zeros(len(effects.table.frame), dtype=bool)
    if effects.details.values("ratio_like"):
        marked = effects.details.rows("ratio_like")
    columns = table.roles.candidates(["estimate", "lower", "upper"])
    if {"lower", "upper"} <= set(columns):
        low, high = (to_floats(table.at(columns[end][0]))[0] for end in ("lower", "upper"))
        with np.errstate(all="ignore"):
            marked = marked | centred_as_a_ratio(effects.data.effect, low, high)
    return marked


def unnamed_measure(rows: PooledRows) -> Iterator[Caution]:
    if rows.studies is None or (effects := _effects_of(rows)) is None or not effects.measures:
        return
    unnamed = effects.measure_codes < 0
    yield Caution(
        rows.any_in_table(unnamed) & rows.any_in_table(~unnamed),
        "some rows name no measure, and were taken to have that of the others",
        f"Some rows name no measure; their effect was taken as a {rows.studies.scale.title}.",
    )


def unlike_revman(rows: PooledRows) -> Iterator[Caution]:
    studies, effects = rows.studies, _effects_of(rows)
    if studies is None or effects is None or revman_settings.PRINTED not in rows.table.names:
        return
    measures = rows.table.get(revman_settings.MEASURE)
    if measures is not None and effects.measures == [METHODS["reported"].name]:
        yield Caution(
            rows.any_in_table(measures.isin(["reported_ratio"]).to_numpy()),
            "RevMan's ratios were pooled without their logs",
            "RevMan's ratios were pooled without their logs, though their SEs are those of the "
            f"logs, so the result has no meaning. Pass {either('log', True)}.",
        )
    printed = rows.table.numbers(revman_settings.PRINTED)[rows.rows]
    is_reversed = rows.table.output.reversed_rows(studies.prefix)[rows.rows]
    effect = np.where(is_reversed, -studies.data.effect, studies.data.effect)
    shown, codes = studies.scale.shown(effect), effects.measure_codes[rows.rows]
    for code, measure in enumerate(effects.measures):
        shown = np.where(codes == code, MEASURES[measure].scale.shown(effect), shown)
    gaps = np.abs(shown - printed)
    if not (unlike := gaps > 2e-6 + 2e-5 * np.abs(printed)).any():
        return
    cause = "The measure or the data are not those that RevMan used."
    if studies.records == [HEDGES_G] and (gaps[unlike] < 0.03 * np.abs(printed[unlike])).all():
        cause = "RevMan approximates the correction for bias, and pdes does not."
    yield Caution(
        rows.any(unlike),
        "in some rows, the effect differs from the one RevMan printed",
        f"In {counted(int(unlike.sum()), 'row')}, the effect differs from the one RevMan printed, "
        f"by up to {gaps[unlike].max():.2g}. {cause}",
    )


def edited_effects(rows: PooledRows) -> Iterator[Caution]:
    if rows.studies is None or not rows.studies.measures:
        return
    if (stale := study_intervals(rows.studies, rows.model.level).stale).any():
        labels = rows.table.frame.index[rows.rows[stale]]
        yield Caution(
            rows.any(stale),
            "in some rows, the interval no longer fits the effect and variance, as after an edit",
            f"In {counted(len(labels), 'row')} ({listing(labels, 5)}), the interval no longer fits "
            "the effect and variance, as after an edit. A normal interval is shown in its place. "
            "To flip a sign, use reverse= (--reverse).",
        )
