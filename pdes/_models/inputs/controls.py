"""The covariance of a study's rows, where several treatments are compared with one control."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Integers, Mask
from pdes._columns.headers import labels
from pdes._columns.table import Columns
from pdes._columns.values import filled_codes
from pdes._options.values import ColumnMap
from pdes._problems import counted, listing
from pdes._routes.back import group_statistics as groups
from pdes._routes.back.effect_table import EffectTable
from pdes._routes.back.shared_control import Loadings, control_loadings

NONE_SHARED = "No two rows of a study have the same control data, so none share a control."


class Sharing(IntEnum):
    """What a row's covariance with the other rows of its control rests on. Results store these."""

    ALONE = 0
    BY_FORMULA = 1
    APPROXIMATED = 2


@dataclass(frozen=True)
class Shared:
    """The covariances of some pairs of rows, each row's `Sharing`, and what is to be said."""

    covariances: Floats
    sharing: Integers
    # What the table does not settle.
    doubts: list[str]
    # How it was read, where it does.
    readings: list[str]


def shared_controls(
    effects: EffectTable,
    studies: Integers,
    pairs: tuple[Integers, Integers],
    rho: float,
    prefix: str,
    given: ColumnMap,
) -> Shared:
    """Return the covariances of pairs of rows, both of which are of one study."""
    table, variance, (i, j) = effects.table, effects.data.variance, pairs
    statistics = groups.group_statistics(effects, prefix, given)
    studies = _apart(studies, ~effects.usable)
    outcomes = _labels(table, studies, _names_what_was_measured)
    arms = _labels(table, studies, labels.names_arms, "arm")
    pooled_sd = groups.has_pooled_sd(effects)
    swapped = _typed_control_first(statistics, studies, table.output.reversed_rows(prefix))
    loadings = control_loadings(effects, statistics, swapped, prefix)
    unknown = np.isnan(loadings.values[0]) & effects.usable
    row = groups.with_groups_swapped(statistics, swapped)
    by_data = _controls(row, _apart(studies, unknown), pooled_sd, None)
    controls = _controls(row, _apart(studies, unknown), pooled_sd, outcomes.codes)
    shares = np.bincount(controls)[controls] > 1

    same_control = controls[i] == controls[j]
    values = rho * np.sqrt(variance[i]) * np.sqrt(variance[j])
    in_trial = np.zeros(len(studies), dtype=bool)
    alike = np.bincount(cells := _joined(controls, arms.codes))[cells]
    if rho:
        # Rows that differ in treatment and in outcome have only the control's participants alike.
        in_trial = _any_in(studies, shares) | _varies(studies, arms.codes)
        in_trial &= _varies(studies, controls) & ~_any_in(studies, unknown)
        control = np.array([np.abs(loadings.values[0]), loadings.values[1]])
        treated = np.sqrt(np.maximum(variance - (control**2).sum(axis=0), 0) / alike)
        across = (control[:, i] * control[:, j]).sum(axis=0)
        across += (arms.codes[i] == arms.codes[j]) * treated[i] * treated[j]
        values = np.where(in_trial[i], rho * across, values)
    within = (loadings.values[:, i] * loadings.values[:, j]).sum(axis=0)

    unpaired = in_trial & (alike > 1)
    sizes_alone = shares & ~_has(row, (*groups.MEANS, "events"))
    approximated = loadings.by_size & (shares | in_trial)
    doubts = _doubts(shares, unknown, approximated, sizes_alone, unpaired)
    readings = _readings(loadings, shares, swapped)
    if (parted := _varies(by_data, controls)).any():
        readings.append(
            f"{counted(int(parted.sum()), 'row')} have like control data and differ in "
            f"{listing(outcomes.names)}, so they were taken as different outcomes."
        )
    if (in_trial & _varies(studies, arms.codes)).any():
        readings.append(
            f"Rows that differ in {listing(arms.names)} were taken as different treatments, so "
            "between their outcomes rho applies to the control group alone."
        )
    sharing = shares * np.where(approximated | unpaired, Sharing.APPROXIMATED, Sharing.BY_FORMULA)
    return Shared(np.where(same_control, within, values), sharing, doubts, readings)


def _doubts(
    shares: Mask, unknown: Mask, by_size: Mask, sizes_alone: Mask, unpaired: Mask
) -> list[str]:
    doubts = [] if shares.any() else [NONE_SHARED]
    if count := int(unknown.sum()):
        doubts.append(
            f"The control data are missing in {counted(count, 'row')}, so they share none."
        )
    lacking = []
    if count := int(by_size.sum()):
        lacking.append(
            f"The control's statistics were not found in {counted(count, 'row')}, so the "
            "covariance there was approximated from the groups' sizes. It is exact for effects "
            "that are computed from both groups' means and SDs, or counts."
        )
    if count := int(sizes_alone.sum()):
        lacking.append(
            f"Only its size says that a control is shared in {counted(count, 'row')}. If they are "
            "outcomes of one comparison, say so in a column 'outcome'."
        )
    doubts += [" ".join(lacking)] if lacking else []
    if count := int(unpaired.sum()):
        doubts.append(
            f"In {counted(count, 'row')}, nothing says which outcomes are of the same treatment, "
            "so their covariance was approximated by its average over the treatments. Name each "
            "row's treatment in a column 'arm'."
        )
    return doubts


def _readings(loadings: Loadings, shares: Mask, swapped: Mask) -> list[str]:
    readings = []
    if loadings.reproduced is not None:
        measure, rows = loadings.reproduced
        if count := int((rows & shares & ~loadings.by_size).sum()):
            readings.append(
                f"In {counted(count, 'row')} with a shared control, the groups' statistics give "
                f"the table's effect and variance as {measure.description}, so that measure's "
                "covariance was used."
            )
    if count := int((swapped & shares).sum()):
        readings.append(f"In {counted(count, 'reversed row')}, the shared control is group 1.")
    return readings


@dataclass(frozen=True)
class _Labels:
    """Some columns that vary within studies, and a number for each row's values in them."""

    names: Sequence[Hashable]
    codes: Integers


def _names_what_was_measured(header: str) -> bool:
    tests = (labels.names_outcomes, labels.names_times, labels.names_constructs)
    return any(test(header) for test in tests)


def _labels(
    table: Columns, studies: Integers, names_them: Callable[[str], bool], first: str = "outcome"
) -> _Labels:
    """Read the columns of some kind. Without guessing, only the header `first` is one."""
    headers = table.output.input_names
    positions = [at for at, name in headers.items() if name == first]
    if table.guesses and not (positions and first == "arm"):
        positions = [at for at, name in headers.items() if names_them(name)]
    names, codes = [], np.zeros(len(studies), dtype=np.int64)
    for at in positions:
        if _varies(studies, values := filled_codes(table.at(at)) + 1).any():
            names.append(table.labels[at])
            codes = _joined(codes, values)
    return _Labels(names, codes)


def _controls(
    row: dict[str, Floats], studies: Integers, pooled_sd: Mask, outcomes: Integers | None
) -> Integers:
    """Number the controls: the rows of a study whose second groups agree in what they report."""
    codes = _joined(studies, _numbered([row["n2"]]) + 1)
    if outcomes is not None:
        # Sizes and counts are often equal in two outcomes, as a mean with its SD is not.
        codes = _joined(codes, outcomes * _any_in(codes, ~_has(row, groups.MEANS)))
    centres = _numbered([row[f"{stem}2"] for stem in (*groups.MEANS, *groups.COUNTS)])
    spreads = _numbered([row[f"{stem}2"] for stem in groups.SDS])
    return _split(_split(codes, centres), np.where(pooled_sd, -1, spreads))


def _typed_control_first(statistics: dict[str, Floats], studies: Integers, marked: Mask) -> Mask:
    """Mark the reversed rows whose group 1, and not their group 2, is in another row too."""
    stems = ("n", *groups.MEANS, *groups.COUNTS, *groups.SDS)
    if not marked.any():
        return marked
    arms = _numbered([np.r_[statistics[f"{stem}1"], statistics[f"{stem}2"]] for stem in stems])
    first, second = _joined(np.tile(studies, 2), arms + 1).reshape(2, -1)
    size = 2 * len(studies)
    as_second = np.bincount(second, minlength=size)
    candidates = marked & _has(statistics, (*groups.MEANS, "events")) & (first != second)
    candidates &= as_second[second] == 1
    # Two treatments may have the same count by chance, but hardly the same mean and SD.
    as_first = np.bincount(first[candidates & _has(statistics, groups.MEANS)], minlength=size)
    swapped: Mask = candidates & ((as_second[first] > 0) | (as_first[first] > 1))
    return swapped


def _has(row: dict[str, Floats], stems: Sequence[str]) -> Mask:
    known: Mask = np.logical_or.reduce([np.isfinite(row[f"{stem}2"]) for stem in stems])
    return known


def _numbered(columns: Sequence[Floats]) -> Integers:
    """Number the rows' combinations of values, with −1 for a row that has none."""
    codes = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        if not np.isnan(column).all():
            # A value that was worked out may differ in its last digits from row to row.
            codes = _joined(codes, pd.factorize(column.astype(np.float32) + 0)[0] + 1)
    return np.where(np.isnan(columns).all(axis=0), -1, codes)


def _joined(outer: Integers, inner: Integers) -> Integers:
    codes: Integers = pd.factorize(outer.astype(np.int64) * (inner.max(initial=0) + 1) + inner)[0]
    return codes


def _split(codes: Integers, values: Integers) -> Integers:
    """Split groups by their values. A row with none joins the others, if they all agree."""
    greatest = np.full(len(codes), -1)
    np.maximum.at(greatest, codes, values)
    disputed = _any_in(codes, (values >= 0) & (values != greatest[codes]))
    return _joined(codes, (values + 1) * disputed)


def _apart(codes: Integers, rows: Mask) -> Integers:
    """Make each of some rows a group of its own."""
    return _joined(codes, np.cumsum(rows) * rows)


def _any_in(codes: Integers, marked: Mask) -> Mask:
    """Mark the rows of the groups that have a marked row."""
    return np.bincount(codes, marked)[codes] > 0


def _varies(codes: Integers, values: Integers) -> Mask:
    """Mark the rows of the groups that have several values."""
    one = np.zeros(len(codes), dtype=values.dtype)
    one[codes] = values
    return _any_in(codes, values != one[codes])
