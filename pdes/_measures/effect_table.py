"""Reading effects and variances back from a table, whether we or another program made it."""

from dataclasses import dataclass, replace

import numpy as np

from pdes._advice import in_shell, next_step, option
from pdes._arrays import Floats, Integers, Mask
from pdes._columns import forms
from pdes._columns.details import Details
from pdes._columns.problems import InputError, bad_cells, counted, listing, refusal
from pdes._columns.recognition import counts_form, effect_positions, with_totals
from pdes._columns.record import recall
from pdes._columns.scales import DETAILS, MEASURES, UNKNOWN, Scale
from pdes._columns.stated_measures import stated_measures
from pdes._columns.table import ANALYSIS, LABEL_ROLES, ColumnMap, Columns, checked_map, only_roles
from pdes._columns.validation import read_inputs, validate
from pdes._effects import counts as count_formulas
from pdes._measures.scale_notes import scale_notes
from pdes._options import Errors
from pdes._pooling import mantel_haenszel
from pdes._pooling.subsets import Effects

_COUNT_ROLES = {*forms.TWO_COUNTS.roles, *forms.FOUR_CELLS.roles}
_COUNT_FORMULAS = {
    "log_odds_ratio": count_formulas.odds_ratio,
    "log_risk_ratio": count_formulas.risk_ratio,
    "risk_difference": count_formulas.risk_difference,
}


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

    def notes_on(self, rows: Integers) -> list[str]:
        """Return what a reader must know of these rows' scale."""
        measures, effect = self.measures_in(rows), self.data.effect
        return list(scale_notes(self.table, self.position, effect, measures, self.details, rows))

    @property
    def usable(self) -> Mask:
        """The rows that can be pooled."""
        usable = np.ones(len(self.table.frame), bool)
        for rows in self.reasons.values():
            usable &= ~rows
        return usable

    def measures_in(self, rows: Integers) -> list[str]:
        """Return the measures of these rows."""
        return [self.measures[code] for code in np.unique(self.measure_codes[rows]) if code >= 0]

    def scale_of(self, rows: Integers) -> Scale:
        """Return the scale of these rows, or refuse rows that must not be pooled together."""
        measures = self.measures_in(rows)
        scales = {MEASURES[name].scale for name in measures}
        if len(scales) > 1 and (stated := stated_measures(self.table)) is not None:
            name, named = self.table.names[stated.position], stated.named_in(rows)
            name = self.table.input_names[stated.position] if in_shell() else name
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
        return scales.pop() if scales else UNKNOWN


def read_effects(
    table: Columns, given: ColumnMap, errors: Errors, prefix: str, *, counts: bool = False
) -> EffectTable:
    """Validate the effects. With `counts`, also read the 2 × 2 tables behind them."""
    checked_map(given, [*forms.EFFECTS.roles, *LABEL_ROLES, *(_COUNT_ROLES if counts else ())])
    positions = effect_positions(table, only_roles(given, forms.EFFECTS.roles), prefix)
    if not positions:
        raise InputError(
            "The table has no effects to pool. Compute them first, with df.es.effects(), "
            "or name yours with columns={'effect': ..., 'variance': ...}. The columns are "
            f"{listing(table.labels)}."
        )
    inputs = validate(table, forms.EFFECTS, positions, errors, given)
    effect, variance = inputs.values["effect"], inputs.values["variance"]
    notes = []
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
        lacks_variance = ~inputs.unusable & ~(np.isfinite(1 / variance + variance))
    reasons = inputs.reasons | {"missing variance": lacks_variance}
    codes, measures = table.measures(prefix)
    if table.names[positions["effect"]] != f"{prefix}effect":
        codes, measures = np.full_like(codes, -1), []
    data = Effects(effect, variance)
    details = Details.of(table.get(prefix + DETAILS) if measures else None, len(effect))
    if counts:
        data, reasons = _with_counts(table, data, measures, given, errors, prefix)
        if details.values("method") == ["mh"] and data.counts is not None:
            data = replace(data, counts=mantel_haenszel.as_in_revman(data.counts, data.scale))
            reasons["RevMan leaves out a row with no effect of its own"] = np.isnan(effect)
    return EffectTable(table, data, reasons, notes, codes, measures, details, positions["effect"])


def _with_counts(
    table: Columns,
    data: Effects,
    measures: list[str],
    given: ColumnMap,
    errors: Errors,
    prefix: str,
) -> tuple[Effects, dict[str, Mask]]:
    """Add the counts that Mantel–Haenszel works on, with reversed rows' groups swapped."""
    if len(measures) != 1 or measures[0] not in _COUNT_FORMULAS:
        raise InputError(
            f"{option('method', 'mh')} pools the result of one of odds_ratio(), risk_ratio() and "
            f"risk_difference(). This table has {listing(measures) or 'no such measure'}."
        )
    scale, record = measures[0], recall(table.frame, f"{prefix}effect") or {}
    remembered = {r: name for r, name in record.get("columns", {}).items() if name in table.names}
    named = only_roles(remembered, _COUNT_ROLES) | only_roles(given, _COUNT_ROLES)
    inputs = read_inputs(table, forms.with_fractions(counts_form(table, named)), named, errors)
    values = with_totals(inputs.values)
    counts = np.array([values[role] for role in forms.TWO_COUNTS.roles])
    with np.errstate(all="ignore"):
        swapped = _reversed_rows(table, data.effect, counts, scale, prefix)
        counts = np.where(swapped, counts[[2, 3, 0, 1]], counts)
        either_way = sum(mantel_haenszel.weights(c, scale) for c in (counts, counts[[2, 3, 0, 1]]))
    reasons = inputs.reasons | {"the counts say nothing of a ratio": np.equal(either_way, 0)}
    return Effects(data.effect, data.variance, counts, scale), reasons


def _reversed_rows(table: Columns, effect: Floats, counts: Floats, scale: str, prefix: str) -> Mask:
    """Find the rows that `reverse=` flipped, by comparing their effects with their counts."""
    record = recall(table.frame, f"{prefix}effect") or {}
    formula = _COUNT_FORMULAS[scale]
    own = formula(*counts, level=0.95, continuity=record.get("continuity", 0.5)).effect
    same, opposite = (np.isclose(effect, sign * own, rtol=1e-6, atol=1e-9) for sign in (1, -1))
    if (unlike := np.isfinite(effect) & np.isfinite(counts).all(axis=0) & ~same & ~opposite).any():
        column = table.named(f"{prefix}effect", "prefix")
        advice = "Run the effect method again on this table, and pool its result."
        raise refusal([bad_cells(column, unlike, "is not the effect of this row's counts")], advice)
    # A row with no effect of its own, such as a zero cell left uncorrected, still counts here.
    a, n1, c, n2 = counts
    unseen = np.isnan(effect) & (np.abs(a * n2 - c * n1) > 0)
    reverse = record.get("reverse", None if (opposite & ~same).any() else False)
    if unseen.any() and not isinstance(reverse, bool):
        column = table.named(f"{prefix}effect", "prefix")
        rule = "does not show whether the row was reversed: use a continuity above 0"
        raise refusal([bad_cells(column, unseen, rule)])
    swapped: Mask = (opposite & ~same) | (unseen & (reverse is True))
    return swapped
