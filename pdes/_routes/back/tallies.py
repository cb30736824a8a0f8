"""Going back from a table's effects to the counts that they were computed from."""

from dataclasses import dataclass, field

import numpy as np

from pdes._advice import option
from pdes._arrays import Floats, Mask
from pdes._cells import flag, to_floats
from pdes._columns.inputs.recognition import form_in_use, with_totals
from pdes._columns.inputs.validation import validate, validate_rows
from pdes._columns.output_names import INFLATION, REVERSED
from pdes._columns.outputs.details import Details
from pdes._columns.roles import only_roles
from pdes._columns.table import Columns
from pdes._measures import forms
from pdes._measures.catalog import MEASURES
from pdes._options.values import ColumnMap, Errors
from pdes._pooling.independent.subsets import Effects
from pdes._problems import bad_cells, counted, refusal
from pdes._routes.recipes import recipe_for
from pdes._routes.request import mark

_TALLIED = [measure for measure in MEASURES.values() if measure.tallied]
ROLES = {role for measure in _TALLIED for form in measure.forms for role in form.roles}


@dataclass(frozen=True)
class Tallies:
    """Each row's events and size, for one group or two, and the effect that they give.

    A reversed row has its groups swapped, or its events and non-events.
    """

    counts: Floats
    effect: Floats
    variance: Floats
    reasons: dict[str, Mask]
    notes: list[str] = field(default_factory=list)


def read_tallies(
    table: Columns,
    measure: str,
    details: Details,
    effect: Floats,
    given: ColumnMap,
    errors: Errors,
    prefix: str,
) -> Tallies:
    """Read the counts behind a table's `effect`, and refuse an effect that they do not give."""
    counts, reasons = _counts(table, measure, details, only_roles(given, ROLES), errors)
    recomputed, variance = effects_of(counts, measure, details)
    zero = (counts[0::2] == 0).any(axis=0) | (counts[0::2] == counts[1::2]).any(axis=0)
    mirror = MEASURES[measure].scale.mirror
    mirrored = (np.nan if mirror is None else mirror) - recomputed
    same = np.isclose(effect, recomputed, rtol=1e-6, atol=1e-9)
    opposite = np.isclose(effect, mirrored, rtol=1e-6, atol=1e-9)
    if not details.recorded:
        # Format 1 did not keep the correction, so with a zero cell only the sign can be told.
        same = same | (zero & (effect * recomputed >= 0))
        opposite = opposite | (zero & (effect * recomputed < 0))
    if (unlike := np.isfinite(effect + counts.sum(axis=0)) & ~same & ~opposite).any():
        column = table.named(f"{prefix}effect", "prefix")
        advice = "Run the effect method again on this table, and pool its result."
        raise refusal([bad_cells(column, unlike, "is not the effect of this row's counts")], advice)

    marked, notes = _marked(table, details, prefix), []
    edited = np.where(marked, same & ~opposite, opposite & ~same)
    if not details.recorded and not details.values("reverse") and edited.any():
        _refuse_unseen(table, effect, counts, prefix)
    if details.recorded and edited.any():
        notes.append(
            f"The sign of the effect was changed by hand in {counted(int(edited.sum()), 'row')}, "
            "so the counts were taken as reversed there. Use reverse= (--reverse) for that."
        )
    swapped = marked ^ edited
    others = counts[[2, 3, 0, 1]] if len(counts) == 4 else [counts[1] - counts[0], counts[1]]
    counts = np.where(swapped, others, counts)
    recomputed = np.where(swapped, mirrored, recomputed)
    if (factors := table.get(prefix + INFLATION)) is not None:
        # A cluster trial counts for as many participants as would give its variance.
        inflation = np.nan_to_num(to_floats(factors)[0], nan=1)
        counts, variance = counts / inflation, variance * inflation
    return Tallies(counts, recomputed, variance, reasons, notes)


def gives(effect: Floats, variance: Floats, data: Effects) -> Mask:
    """Mark the rows whose numbers are these, but for rounding."""
    is_near = np.abs(effect - data.effect) <= 0.1 * np.sqrt(data.variance)
    marked: Mask = is_near & (np.abs(variance - data.variance) <= 0.1 * data.variance)
    return marked


def _counts(
    table: Columns, measure: str, details: Details, given: ColumnMap, errors: Errors
) -> tuple[Floats, dict[str, Mask]]:
    """Read each row from the columns that it was computed from."""
    roles, size = list(MEASURES[measure].forms[0].roles), len(table.frame)
    sources = [
        {role: cell[role] for role in cell if role in ROLES and cell[role] in table.names}
        for cell in (cell.get("columns") or cell.get("declared", cell) for cell in details.distinct)
    ]
    counts, problems = np.full((len(roles), size), np.nan), []
    usable = ~details.rows("set_aside")
    reasons = {"set aside by the effect method": ~usable}
    # A row that names no columns may be one that has no counts, beside others that do.
    fallback = next(filter(None, sources), {})
    kinds = [cell.get("from_nonevents") for cell in details.distinct]
    readings = list(zip(sources, kinds, strict=True))
    for number, reading in enumerate(readings):
        rows = np.flatnonzero(usable & np.array([r == reading for r in readings])[details.codes])
        if reading in readings[:number] or not rows.size:
            continue
        source, from_nonevents = reading
        choices = [
            form
            for form in MEASURES[measure].forms
            if from_nonevents in (None, bool(forms.NONEVENTS & set(form.roles)))
        ]
        named = source | dict(given or {})
        if not source and not any(not f.lacking(table.roles.available(f.roles)) for f in choices):
            named = fallback | named
        form = forms.with_fractions(form_in_use(table, choices, named))
        positions = table.roles.find(form.roles, only_roles(named, form.roles))
        if form.lacking(set(positions)):
            validate(table, form, positions, "raise", given)
        inputs = validate_rows(table, form, positions, rows)
        values = with_totals(inputs.values)
        counts[:, rows] = [values[role] for role in roles]
        mark(inputs.reasons, reasons, rows, size)
        problems += inputs.problems
    # Format 1 marked the rows that it set aside by a note alone.
    if problems and errors == "raise" and details.recorded:
        words = f"Correct them, or leave those rows out with {option('errors', 'coerce')}."
        raise refusal(problems, words)
    return counts, reasons


def effects_of(counts: Floats, measure: str, details: Details) -> tuple[Floats, Floats]:
    """Compute the effects again, each with the options that its row records."""
    recipe = recipe_for(MEASURES[measure].method, **MEASURES[measure].chosen_by)
    recomputed = np.full((2, counts.shape[1]), np.nan)
    for code, cell in enumerate(details.distinct):
        rows = details.codes == code
        options = {name: cell.get(name, default) for name, default in recipe.options.items()}
        values = dict(zip(recipe.forms[0].roles, counts[:, rows], strict=True))
        with np.errstate(all="ignore"):
            estimates = recipe.formula(**values, level=0.95, **options)
        recomputed[:, rows] = estimates.effect, estimates.variance
    effect, variance = np.where(np.isfinite(recomputed).all(axis=0), recomputed, np.nan)
    return effect, variance


def _marked(table: Columns, details: Details, prefix: str) -> Mask:
    """Mark the rows that the table says were reversed."""
    column = table.get(prefix + REVERSED)
    for name in details.values("reverse") if column is None else ():
        column = table.get(name) if isinstance(name, str) else None
    if column is None:
        return details.rows("reverse", True)
    marked: Mask = to_floats(column, flag)[0] == 1
    return marked


def _refuse_unseen(table: Columns, effect: Floats, counts: Floats, prefix: str) -> None:
    """Format 1 shows reversal by a sign, which a row with no effect of its own lacks."""
    differs = np.abs(counts[0] / counts[1] - (counts[2] / counts[3] if len(counts) == 4 else 0.5))
    if (unseen := ~(np.abs(effect) > 1e-9) & (differs > 0)).any():
        rule = "does not show whether the row was reversed: run the effect method again"
        raise refusal([bad_cells(table.named(f"{prefix}effect", "prefix"), unseen, rule)])
