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
    found: dict[str, int] = {}
    readings = [(form, _unambiguous(table, form)) for form in _FORMS]
    for form, own in sorted(readings, key=lambda reading: not _is_whole(*reading)):
        if _is_whole(form, own):
            if all(found.get(role, at) == at for role, at in own.items() if role in form.required):
                found = own | found
        else:
            # Out of its form, only a spelling that names its group is sure.
            both = {role for role in own if {role[:-1] + "1", role[:-1] + "2"} <= set(own)}
            lone = {role: own[role] for role in both if own[role] not in found.values()}
            found = lone | found
    for form in (forms.ONE_RATE, *forms.STATISTICS.values()):
        own = _unambiguous(table, form)
        if _is_whole(form, own) and not {own[role] for role in form.required} <= {*found.values()}:
            found = own | found
    if "effect" in found and "estimate" in found:
        # Beside its log, a ratio is worth naming; anything else would be the effect again.
        ratio = names_a_ratio(table.names[found["estimate"]])
        for role in ("std_error",) if ratio else forms.REPORTED.roles:
            found.pop(role, None)
    found |= label_positions(table, set(found.values()))
    return {role: table.labels[at] for role, at in sorted(found.items(), key=lambda item: item[1])}


def _is_whole(form: forms.Form, own: dict[str, int]) -> bool:
    return bool(own) and not form.lacking(set(own))


def _unambiguous(table: Columns, form: forms.Form) -> dict[str, int]:
    found = table.roles.candidates(
        form.roles, outputs=form is forms.EFFECTS and "effect" in table.names
    )
    own = {role: at[0] for role, at in found.items() if len(at) == 1}
    return {r: at for r, at in own.items() if r in forms.TEXTS or table.evidence.could_be(at, r)}


def label_positions(table: Columns, taken: set[int]) -> dict[str, int]:
    """Return the columns of studies, outcomes and arms."""
    found = {} if table.studies.position is None else {"study": table.studies.position}
    words = [at for at in table.output.input_names if at not in taken]
    outcomes = [at for at in words if labels.names_outcomes(table.names[at])]
    outcomes = [at for at in outcomes if not _holds_measurements(table, at)]
    exact = [at for at in outcomes if table.names[at].strip().casefold() == "outcome"]
    if len(exact or outcomes) == 1:
        found["outcome"] = (exact or outcomes)[0]
    if not table.roles.available(["n1", "n2", "mean1", "events1"]):
        arms = [at for at in words if labels.names_arms(table.names[at])]
        arms = [at for at in arms if not _holds_measurements(table, at)]
        if len(arms) == 1 and table.roles.available(["mean", "mean_pre", "median", "events"]):
            found["arm"] = arms[0]
    return found


def _holds_measurements(table: Columns, at: int) -> bool:
    column = table.at(at)
    return pd.api.types.is_numeric_dtype(column) and (
        column.dtype.kind == "f" or column.nunique() > 10
    )
