"""Every column whose meaning is sure."""

from collections.abc import Hashable

import pandas as pd

from pdes._columns.headers import labels
from pdes._columns.headers.words import names_a_ratio
from pdes._columns.table import Columns
from pdes._measures import forms

# Each entry is looked for as a whole, so that its roles come from one family of columns.
_FORMS = (
    forms.GROUP_SUMMARIES,
    forms.BEFORE_AND_AFTER,
    forms.TWO_COUNTS,
    forms.FOUR_CELLS,
    forms.CROSSOVER,
    forms.PAIRED_CHANGE,
    forms.ONE_CORRELATION,
    forms.ONE_COUNT,
    forms.EFFECTS,
    forms.REPORTED,
    forms.ONE_SUMMARY,
    forms.DIAGNOSTIC,
    forms.TWO_RATES,
    forms.SCORE,
    forms.PARTIAL_CORRELATION,
    forms.CLUSTERS,
)


def sure_roles(table: Columns) -> dict[str, Hashable]:
    """Return the label of the column that plays each role."""
    sure: dict[str, int] = {}
    readings = [(form, _unambiguous(table, form)) for form in _FORMS]
    for form, positions in sorted(readings, key=lambda reading: not _is_whole(*reading)):
        if _is_whole(form, positions):
            if all(sure.get(r, at) == at for r, at in positions.items() if r in form.required):
                sure = positions | sure
        else:
            # Out of its form, only a spelling that names its group is sure.
            both = {r for r in positions if {r[:-1] + "1", r[:-1] + "2"} <= set(positions)}
            lone = {role: positions[role] for role in both if positions[role] not in sure.values()}
            sure = lone | sure
    for form in (forms.ONE_RATE, *forms.STATISTICS.values()):
        positions = _unambiguous(table, form)
        if _is_whole(form, positions) and {positions[r] for r in form.required} - {*sure.values()}:
            sure = positions | sure
    if "effect" in sure and "estimate" in sure:
        # Beside its log, a ratio is worth naming; anything else would be the effect again.
        ratio = names_a_ratio(table.names[sure["estimate"]])
        for role in ("std_error",) if ratio else forms.REPORTED.roles:
            sure.pop(role, None)
    sure |= label_positions(table, set(sure.values()))
    return {role: table.labels[at] for role, at in sorted(sure.items(), key=lambda item: item[1])}


def _is_whole(form: forms.Form, positions: dict[str, int]) -> bool:
    return bool(positions) and not form.lacking(set(positions))


def _unambiguous(table: Columns, form: forms.Form) -> dict[str, int]:
    outputs = form is forms.EFFECTS and "effect" in table.names
    candidates = table.roles.candidates(form.roles, outputs=outputs)
    positions = {role: at[0] for role, at in candidates.items() if len(at) == 1}
    could_be = table.evidence.could_be
    return {r: at for r, at in positions.items() if r in forms.TEXTS or could_be(at, r)}


def label_positions(table: Columns, taken: set[int]) -> dict[str, int]:
    """Return the columns of studies, outcomes and arms."""
    positions = {} if table.studies.position is None else {"study": table.studies.position}
    words = [at for at in table.output.input_names if at not in taken]
    outcomes = [at for at in words if labels.names_outcomes(table.names[at])]
    outcomes = [at for at in outcomes if not _holds_measurements(table, at)]
    exact = [at for at in outcomes if table.names[at].strip().casefold() == "outcome"]
    if len(exact or outcomes) == 1:
        positions["outcome"] = (exact or outcomes)[0]
    if not table.roles.available(["n1", "n2", "mean1", "events1"]):
        arms = [at for at in words if labels.names_arms(table.names[at])]
        arms = [at for at in arms if not _holds_measurements(table, at)]
        if len(arms) == 1 and table.roles.available(["mean", "mean_pre", "median", "events"]):
            positions["arm"] = arms[0]
    return positions


def _holds_measurements(table: Columns, at: int) -> bool:
    column = table.at(at)
    return pd.api.types.is_numeric_dtype(column) and (
        column.dtype.kind == "f" or column.nunique() > 10
    )
