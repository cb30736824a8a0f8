"""Reading effects and variances back from a table, whether we or another program made it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import in_shell, next_step
from pdes._arrays import Integers, Mask
from pdes._cells import to_floats
from pdes._columns.inputs.recognition import effect_positions
from pdes._columns.inputs.revman_settings import ANALYSIS
from pdes._columns.inputs.stated_measures import stated_measures
from pdes._columns.inputs.validation import validate
from pdes._columns.outputs.details import Details, details_of
from pdes._columns.roles import LABEL_ROLES, checked_map, only_roles
from pdes._columns.table import Columns
from pdes._measures import forms
from pdes._measures.catalog import MEASURES
from pdes._measures.records.counts import ODDS_RATIO
from pdes._measures.scales import UNKNOWN, Scale
from pdes._options.values import ColumnMap, Errors, check_choice
from pdes._pooling.independent.subsets import Effects
from pdes._problems import InputError, counted, listing, refusal
from pdes._routes.back import tallies
from pdes._routes.back.sample_sizes import sized

_NO_MEASURE = (
    "The table has counts and no effects, so the odds ratio was pooled. For another measure, call "
    "risk_ratio() or risk_difference() first."
)


@dataclass(frozen=True)
class EffectTable:
    """Every row's effect and variance, and why some rows cannot be pooled."""

    table: Columns
    data: Effects
    reasons: dict[str, Mask]
    notes: list[str]
    measure_codes: Integers
    measures: list[str]
    details: Details
    position: int
    # The columns of the effect, and of its variance or SE.
    headers: dict[str, str]
    prefix: str

    @property
    def usable(self) -> Mask:
        """The rows that can be pooled."""
        usable = np.ones(len(self.table.frame), bool)
        for rows in self.reasons.values():
            usable &= ~rows
        return usable

    def measures_in(self, rows: Integers) -> list[str]:
        """Return the measures of these rows."""
        present = np.bincount(self.measure_codes[rows] + 1)[1:] if self.measures else ()
        return [self.measures[code] for code in np.flatnonzero(present)]

    def scale_of(self, rows: Integers) -> Scale:
        """Return the scale of these rows, or refuse rows that must not be pooled together."""
        measures = self.measures_in(rows)
        scales = {MEASURES[name].scale for name in measures}
        if len(scales) > 1 and (stated := stated_measures(self.table)) is not None:
            headers = self.table.output.input_names if in_shell() else self.table.names
            name, named = headers[stated.position], stated.named_in(rows)
            words = f"The rows are on different scales: {name!r} has {listing(named, 6)}. Pool each"
            raise InputError(
                next_step(words, by=name) if in_shell() else f"{words} with pool_by({name!r})."
            )
        if len(scales) > 1:
            raise InputError(
                f"The rows are on different scales, and cannot be pooled: {listing(measures)}. "
                "Pool each by itself or, if you know them to estimate one thing, give them the "
                "same value in the measure column."
            )
        column = self.table.get(ANALYSIS)
        if column is not None and len(names := column.iloc[rows].dropna().unique()) > 1:
            raise InputError(
                f"The rows come from separate RevMan analyses: {listing(names)}. Select one, or "
                f"use pool_by({ANALYSIS!r})."
            )
        scale = scales.pop() if scales else UNKNOWN
        return sized(scale, self.table, self.data.variance, self.prefix, rows)


def read_effects(
    table: Columns, given: ColumnMap, errors: Errors, prefix: str, *, counts: bool = False
) -> EffectTable:
    """Validate the effects. With `counts`, the statistics behind them may stand in for them."""
    checked_map(given, [*forms.EFFECTS.roles, *LABEL_ROLES, *(tallies.ROLES if counts else ())])
    positions = effect_positions(table, only_roles(given, forms.EFFECTS.roles), prefix)
    codes, measures = table.output.measures(prefix)
    size = len(codes)
    reasons: dict[str, Mask]
    if counts and (measures or not positions) and forms.EFFECTS.lacking(set(positions)):
        data = Effects(np.full(size, np.nan), np.full(size, np.nan))
        reasons, notes = {}, []
        if not measures:
            codes = np.zeros_like(codes)
            measures = [ODDS_RATIO.name]
            notes = [_NO_MEASURE]
    elif not positions:
        raise InputError(
            "The table has no effects to pool. Compute them first, with df.es.effects(), "
            "or name yours with columns={'effect': ..., 'variance': ...}. The columns are "
            f"{listing(table.labels)}."
        )
    else:
        if "effect" in positions and table.names[positions["effect"]] != f"{prefix}effect":
            codes, measures = np.full_like(codes, -1), []
        data, reasons, notes = _validated(table, positions, codes >= 0, given, errors)
    details = details_of(table, prefix) if measures else Details.of(None, size)
    at = positions.get("effect", -1)
    headers = {role: table.names[position] for role, position in positions.items()}
    effects = EffectTable(
        table, data, reasons, notes, codes, measures, details, at, headers, prefix
    )
    if counts:
        return effects
    noncentral = all(MEASURES[name].is_noncentral for name in measures)
    if measures and noncentral and f"{prefix}dof" in table.names:
        return replace(effects, data=replace(data, dof=table.numbers(f"{prefix}dof")))
    if len(measures) == 1 and MEASURES[measures[0]].tallied:
        # The counts serve only the cautions here, so a table that has lost them still pools.
        with suppress(InputError):
            tally = tallies.read_tallies(
                table, measures[0], details, data.effect, {}, "coerce", prefix
            )
            data = replace(data, counts=tally.counts, counting=MEASURES[measures[0]].counting)
            return replace(effects, data=data)
    return effects


def _validated(
    table: Columns, positions: dict[str, int], ours: Mask, given: ColumnMap, errors: Errors
) -> tuple[Effects, dict[str, Mask], list[str]]:
    """Return the numbers, why some rows cannot be pooled, and notes. `ours` are rows we made."""
    check_choice("errors", errors, Errors)
    inputs = validate(table, forms.EFFECTS, positions, "coerce", given)
    effect, variance = inputs.values["effect"], inputs.values["variance"]
    reasons, notes = dict(inputs.reasons), []
    if inputs.problems:
        raw = {role: to_floats(table.at(at))[0] for role, at in positions.items()}
        # An effect method gives a variance of zero with a note, and that is no fault of the user's.
        zero = ours & (raw.get("variance", raw.get("se")) == 0)
        problems = [cells[~zero[cells.index]] for cells in inputs.problems]
        if errors == "raise" and any(map(len, problems)):
            raise refusal(problems)
        reasons = {why: rows & ~zero for why, rows in reasons.items()}
        reasons["the variance is zero, and only one above zero gives a weight"] = zero
    with np.errstate(all="ignore"):
        if "se" in positions:
            square = inputs.values["se"] ** 2
            # Both may have been rounded for print, so only a gross difference counts.
            if clash := int(np.count_nonzero(np.abs(square - variance) > 0.2 * variance)):
                notes.append(
                    f"The variance is not the square of the SE in {counted(clash, 'row')}; "
                    "the variance was used."
                )
            variance = np.where(np.isnan(variance), square, variance)
        reasons["missing variance"] = ~inputs.unusable & ~np.isfinite(1 / variance + variance)
    return Effects(effect, variance), reasons, notes


def refuse_mixtures(effects: EffectTable, codes: Integers, groups: "pd.Index[Any]") -> None:
    """Refuse a group whose rows are on different scales or from different RevMan analyses."""
    kinds = []
    scales = [MEASURES[name].scale for name in effects.measures]
    if len(set(scales)) > 1:
        kinds.append(np.array([*map(scales.index, scales), -1])[effects.measure_codes])
    if (analysis := effects.table.get(ANALYSIS)) is not None:
        kinds.append(pd.factorize(analysis)[0])
    for kind in kinds:
        rows = np.flatnonzero(effects.usable & (kind >= 0))
        one_of_them = np.zeros(len(groups), dtype=int)
        one_of_them[codes[rows]] = kind[rows]
        if (mixed := codes[rows][one_of_them[codes[rows]] != kind[rows]]).size:
            try:
                effects.scale_of(rows[codes[rows] == mixed[0]])
            except InputError as error:
                raise InputError(f"Group {groups[mixed[0]]}: {error}") from None
