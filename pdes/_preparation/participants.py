"""From one row a participant to one row a study."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Integers, Mask
from pdes._cells import to_floats
from pdes._columns.inputs.validation import validate
from pdes._columns.outputs.output import attach
from pdes._columns.rows.groups import group_rows
from pdes._columns.table import Columns
from pdes._columns.values import Column, blank
from pdes._measures import forms
from pdes._options.values import Errors
from pdes._problems import InputError, bad_cells, listing, refusal

_OUTCOME = forms.Form({"outcome": forms.NUMBER})

Keys = Hashable | Sequence[Hashable] | None


class _Participants:
    """The outcome, the arm and the study of each row."""

    def __init__(
        self,
        frame: pd.DataFrame,
        outcome: Hashable,
        arm: Hashable,
        arms: tuple[object, object],
        by: Keys,
        errors: Errors,
    ) -> None:
        self.table = table = Columns(frame)
        positions = {"outcome": table.position(outcome, "outcome")}
        self.outcome = validate(table, _OUTCOME, positions, errors).values["outcome"]
        self.treated, self.control = _arm_rows(table.named(arm, "arm"), *arms)
        if by is None:
            self.study = np.zeros(len(frame), dtype=np.intp)
            self.keys = pd.DataFrame(index=range(min(len(frame), 1)))
        else:
            self.study, groups = group_rows(table, by, "by")
            self.keys = groups.to_frame(index=False)

    def count(self, study: Integers) -> Integers:
        """Count entries by study."""
        return np.bincount(study, minlength=len(self.keys))

    def moments(self, values: Floats, study: Integers) -> tuple[Floats, Floats]:
        """Return the mean and the SD of each study."""
        groups = pd.Series(values).groupby(study)
        studies = range(len(self.keys))
        return groups.mean().reindex(studies).to_numpy(), groups.std().reindex(studies).to_numpy()


def _arm_rows(arm: Column, treatment: object, control: object) -> tuple[Mask, Mask]:
    present = arm[~blank(arm)].unique().tolist()
    if treatment is not None and treatment == control:
        raise InputError(f"treatment and control are both {treatment!r}.")
    named = [value for value in (treatment, control) if value is not None]
    if len(arm) and (unknown := [value for value in named if value not in present]):
        raise InputError(
            f"Column {arm.name!r} has no arm {listing(unknown)}. It has {listing(present)}."
        )
    others = [value for value in present if value not in named]
    if not named or (len(arm) and len(named) == 1 and len(others) != 1):
        raise InputError(
            f"Say which arms to compare, with treatment= and control=. Column {arm.name!r} has "
            f"{listing(present)}."
        )
    treated, untreated = (
        arm.isin(others if value is None else [value]).to_numpy(dtype=bool)
        for value in (treatment, control)
    )
    return treated, untreated


def summarize(
    frame: pd.DataFrame,
    outcome: Hashable,
    arm: Hashable,
    arms: tuple[object, object],
    by: Keys,
    errors: Errors,
) -> pd.DataFrame:
    """Return the means, SDs and sizes of two parallel groups."""
    people = _Participants(frame, outcome, arm, arms, by, errors)
    columns: dict[str, Any] = {}
    for side, members in (("1", people.treated), ("2", people.control)):
        rows = members & ~np.isnan(people.outcome)
        mean, sd = people.moments(people.outcome[rows], people.study[rows])
        n = people.count(people.study[rows])
        columns |= {f"mean{side}": mean, f"sd{side}": sd, f"n{side}": n}
    columns["left_out"] = people.count(people.study) - columns["n1"] - columns["n2"]
    return attach(Columns(people.keys), columns, "")


def summarize_crossover(
    frame: pd.DataFrame,
    outcome: Hashable,
    subject: Hashable,
    period: Hashable,
    arm: Hashable,
    arms: tuple[object, object],
    by: Keys,
    errors: Errors,
) -> pd.DataFrame:
    """Return crossover form 1."""
    people = _Participants(frame, outcome, arm, arms, by, errors)
    subjects, periods = people.table.named(subject, "subject"), people.table.named(period, "period")
    in_trial = people.treated | people.control
    seen = in_trial & ~np.isnan(people.outcome)
    if empty := [c for c in (subjects, periods) if (blank(c) & seen).any()]:
        raise refusal([bad_cells(c, blank(c) & seen, "is needed for every outcome") for c in empty])

    rows = pd.DataFrame({"study": people.study, "subject": pd.factorize(subjects)[0]})
    rows = rows.assign(period=_period_order(periods), a=people.treated, y=people.outcome)
    everyone = rows.loc[rows["subject"] >= 0, ["study", "subject"]].drop_duplicates()
    rows = rows[seen]
    crowded = rows.groupby("study")["period"].transform("nunique") > 2
    if crowded.any():
        raise InputError(
            f"An AB/BA trial has two periods, and column {period!r} has "
            f"{listing(periods.iloc[rows.index[crowded]].unique())}."
        )
    repeats = []
    for key, noun in (("period", "period"), ("a", "treatment")):
        twice = np.zeros(len(frame), dtype=bool)
        twice[seen] = rows.duplicated(["study", "subject", key], keep=False)
        if twice.any():
            repeats.append(bad_cells(subjects, twice, f"has the same {noun} more than once"))
    if repeats:
        raise refusal(repeats)

    both = rows[rows["a"]].merge(rows[~rows["a"]], on=["study", "subject"], suffixes=("_a", "_b"))
    a_first = both["period_a"] < both["period_b"]
    sequences = {"ab": both[a_first], "ba": both[~a_first]}
    columns: dict[str, Any] = {
        f"n_{name}": people.count(part["study"].to_numpy()) for name, part in sequences.items()
    }
    for name, part in sequences.items():
        study, a, b = (part[column].to_numpy() for column in ("study", "y_a", "y_b"))
        for treatment, values in (("a", a), ("b", b)):
            mean, sd = people.moments(values, study)
            columns |= {f"mean_{treatment}_{name}": mean, f"sd_{treatment}_{name}": sd}
        columns[f"sd_diff_{name}"] = people.moments(a - b, study)[1]
    enrolled = people.count(everyone["study"].to_numpy())
    columns["left_out"] = enrolled - columns["n_ab"] - columns["n_ba"]
    return attach(Columns(people.keys), columns, "")


def _period_order(periods: Column) -> Floats:
    """Return numbers that put the periods in time order."""
    values, unread = to_floats(periods)
    ordered = isinstance(periods.dtype, pd.CategoricalDtype) and periods.dtype.ordered
    if not ordered and not unread.any():
        return values
    if ordered or periods.dtype.kind in "Mmb":
        return pd.factorize(periods, sort=True)[0]
    text = periods.astype(str).str.strip().str.casefold()
    words = text.map({"first": "1", "second": "2", "i": "1", "ii": "2", "one": "1", "two": "2"})
    digits = text.str.extract(r"^\D*(\d+)\D*$", expand=False)
    values = to_floats(digits.astype(object).where(digits.notna(), words))[0]
    if (unknown := np.isnan(values) & ~blank(periods)).any():
        rule = "does not say which period came first: use numbers, or an ordered Categorical"
        raise refusal([bad_cells(periods, unknown, rule)])
    return values
