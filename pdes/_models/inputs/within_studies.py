"""A study's several effects: the covariance of their errors, and their combination into one."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pdes._advice import option
from pdes._arrays import Floats, Integers
from pdes._columns.inputs.recognition import effect_positions
from pdes._columns.outputs.output import attach, result_columns, text_column
from pdes._columns.outputs.record import recall, remember
from pdes._columns.rows.groups import group_rows
from pdes._columns.table import Columns
from pdes._columns.values import blank
from pdes._effects.estimates import with_normal_interval
from pdes._models.inputs import combined_rows
from pdes._models.inputs.controls import Shared, shared_controls
from pdes._models.inputs.matrices import check_possible
from pdes._options.model import check_rho
from pdes._options.table import Prefixed
from pdes._options.values import ColumnMap, as_list, check_flags, check_level
from pdes._pooling.dependent.blocks import Blocks
from pdes._problems import InputError, bad_cells, counted, refusal, warn
from pdes._routes.back.effect_table import EffectTable, read_effects, refuse_mixtures

Keys = Hashable | Sequence[Hashable]

_NEGATIVE_WEIGHT = (
    "a row has a negative weight, since the variances differ and the errors are correlated, so the "
    "mean may lie outside the study's effects: compare a lower rho"
)


def _grouped(
    table: Columns, by: Keys, reading: Prefixed
) -> tuple[EffectTable, Integers, "pd.Index[Any]"]:
    effects = read_effects(table, reading["columns"], reading["errors"], reading["prefix"])
    columns = [table.named(name, "by") for name in as_list(by)]
    if empty := [column for column in columns if (blank(column) & effects.usable).any()]:
        rule = "is needed in every row with an effect"
        raise refusal([bad_cells(column, blank(column) & effects.usable, rule) for column in empty])
    return effects, *group_rows(table, by, "by")


@dataclass(frozen=True)
class Sampling:
    """The sparse covariance of all a table's rows. One with no effect has only zeros."""

    matrix: Any
    shared: Shared | None = None


def covariance(
    table: Columns, by: Keys, rho: float, shared_control: bool, reading: Prefixed
) -> Any:
    """Return the matrix alone. It has no notes, so what is in doubt is a warning."""
    built = sampling(table, by, rho, shared_control, reading)
    for doubt in built.shared.doubts if built.shared else ():
        warn(doubt)
    return built.matrix


def sampling(
    table: Columns,
    by: Keys,
    rho: float,
    shared_control: bool,
    reading: Prefixed,
    statistics: ColumnMap = None,
) -> Sampling:
    """Return the covariance that follows from a correlation, and from shared controls."""
    check_flags(shared_control=shared_control)
    rho, size = check_rho("rho", rho), len(table.frame)
    effects, codes, _ = _grouped(table, by, reading)
    if not (rows := np.flatnonzero(effects.usable)).size:
        return Sampling(sparse.csr_array((size, size)))
    check_possible(rho, codes[rows])
    blocks, variance = Blocks(codes[rows]), effects.data.variance
    i, j = rows[blocks.rows], rows[blocks.columns]
    if shared_control:
        shared = shared_controls(effects, codes, (i, j), rho, reading["prefix"], statistics)
        values = shared.covariances
    else:
        shared, values = None, rho * np.sqrt(variance[i]) * np.sqrt(variance[j])
    matrix = sparse.csr_array((np.where(i == j, variance[i], values), (i, j)), shape=(size, size))
    matrix.eliminate_zeros()
    return Sampling(matrix, shared)


def aggregate(
    table: Columns,
    by: Keys,
    rho: float | None,
    level: float,
    reading: Prefixed,
    into: str | None = None,
) -> pd.DataFrame:
    """Return one row a study, with the generalized least-squares mean of its effects.

    `into` is a prefix for the result, in place of the one that was read.
    """
    if rho is None:
        raise InputError(
            f"Give the correlation of a study's sampling errors, such as {option('rho', 0.5)}. It "
            "is 0 only if its effects come from different participants."
        )
    given, prefix = reading["columns"], reading["prefix"]
    rho, level = check_rho("rho", rho), check_level(level)
    effects, codes, groups = _grouped(table, by, reading)
    refuse_mixtures(effects, codes, groups)
    codes, usable = pd.factorize(codes)[0], effects.usable
    kept, data = codes[usable], effects.data.take(np.flatnonzero(usable))
    check_possible(rho, kept, strictly=True)

    def total(values: Floats | None = None) -> Floats:
        return np.bincount(kept, values, len(groups))

    # V⁻¹1, from the closed inverse of a matrix with one correlation.
    z, sizes = data.variance**-0.5, total()
    weights = z * (z - rho * total(z)[kept] / (1 + (sizes[kept] - 1) * rho)) / (1 - rho)
    with np.errstate(all="ignore"):
        variance = np.where(sizes > 0, 1 / total(weights), np.nan)
    lost = np.bincount(codes[~usable], minlength=len(groups))
    notes = {
        f"{counted(int(n), 'row')} left out as missing or invalid": lost == n
        for n in np.unique(lost[lost > 0])
    }
    notes |= combined_rows.notes_of(effects, codes, len(groups), prefix)
    notes[_NEGATIVE_WEIGHT] = total(1.0 * (weights < 0)) > 0
    combined = with_normal_interval(total(weights * data.effect) * variance, variance, level, notes)
    columns = result_columns(combined, "", {"no usable rows": sizes == 0}, sizes == 0)
    facts = {"level": level, "aggregated": rho}
    columns |= combined_rows.records_of(effects, codes, len(groups), prefix, facts)
    measure = np.full(len(groups), -1)
    measure[kept] = effects.measure_codes[usable]
    columns["measure"] = text_column(
        [*effects.measures, "given_effect"], measure % (len(effects.measures) + 1)
    )
    for note in effects.notes:
        warn(note)
    studies = _constant_columns(effects.table, codes, as_list(by), given, prefix)
    if (derived := combined_rows.derived_of(effects, codes, len(groups))) is not None:
        studies["derived"] = derived
    for topic in ("origin", "reading"):
        if (record := recall(table.frame, topic)) is not None:
            remember(studies, topic, record)
    return attach(Columns(studies), columns | {"n_effects": sizes.astype(int)}, into or prefix)


def _constant_columns(
    table: Columns, codes: Integers, keys: list[Hashable], given: ColumnMap, prefix: str
) -> pd.DataFrame:
    """Return each study's first row, in the columns that do not vary within any study."""
    spent = table.output.positions(prefix) | set(effect_positions(table, given, prefix).values())
    named = {at for key in keys for at in table.positions(key)}
    kept = {}
    first = np.unique(codes, return_index=True)[1]
    for at in range(len(table.names)):
        by_study = table.at(at).reset_index(drop=True).groupby(codes)
        if at in named or (at not in spent and (by_study.nunique() <= 1).all()):
            kept[at] = by_study.first()
    frame = pd.DataFrame(kept, index=range(len(first))).set_axis(table.frame.index[first])
    return frame.set_axis(table.frame.columns[list(kept)], axis=1)
