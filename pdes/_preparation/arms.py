"""From one row an arm to one row a study."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import in_shell, is_spelt_otherwise, option
from pdes._arrays import Floats, Integers, Mask
from pdes._cells import to_floats
from pdes._columns.headers.qualifiers import qualifier_named
from pdes._columns.inputs.recognition import refuse_unsure_percentages, with_totals
from pdes._columns.inputs.validation import Inputs, validate
from pdes._columns.outputs.output import attach, note_column
from pdes._columns.outputs.record import remember
from pdes._columns.roles import checked_map, only_roles
from pdes._columns.rows.groups import group_rows
from pdes._columns.rows.lookalikes import folded
from pdes._columns.table import Columns
from pdes._columns.values import Column, blank
from pdes._measures import forms
from pdes._options.values import ColumnMap, Errors, as_list
from pdes._problems import InputError, bad_cells, listing, refusal, warn

_TIMES = ("", "_pre", "_post", "_change")
_PARTS = {r: cell for form in forms.ONE_RISK for r, cell in form.roles.items() if r in forms.PARTS}
ARMS = forms.Form(
    {},
    {"n": forms.count(1)}
    | {s + t: cell for t in _TIMES for s, cell in (("mean", forms.NUMBER), ("sd", forms.SPREAD))}
    | {"events": forms.count(0), "nonevents": forms.count(0), "time": forms.POSITIVE}
    | _PARTS,
    (
        ("n", "mean", "sd"),
        ("n", "events"),
        *(("n", part) for part in _PARTS),
        ("events", "nonevents"),
        ("events", "time"),
        ("n", "mean_pre", "sd_pre", "mean_post"),
        ("n", "mean_change", "sd_change"),
    ),
    forms.ONE_COUNT.rules,
)


def read_arms(table: Columns, given: ColumnMap, errors: Errors) -> Inputs:
    """Read one row an arm. A `time` is person-time only beside events."""
    positions = table.roles.find(ARMS.roles, given)
    counted = "events" in positions and "time" in positions
    if "time" not in (given or {}) and not (
        counted and table.evidence.is_numeric(positions["time"])
    ):
        positions.pop("time", None)
    needs_n = "n" in positions and "time" not in positions
    form = forms.with_role(ARMS, "n", ARMS.roles["n"]) if needs_n else ARMS
    inputs = validate(table, forms.with_fractions(form), positions, errors, given)
    if (part := next((role for role in _PARTS if role in positions), None)) is None:
        return inputs
    refuse_unsure_percentages(table, given, {part: positions[part]})
    events = with_totals({role: inputs.values[role] for role in (part, "n")})["events"]
    others = {role: at for role, at in positions.items() if role not in _PARTS}
    values = inputs.values | {"events": events}
    return replace(inputs, values=values, positions=others | {"events": positions[part]})


def pair_arms(
    table: Columns,
    study: Hashable | Sequence[Hashable],
    arm: Hashable,
    control: object,
    given: ColumnMap,
    errors: Errors,
) -> pd.DataFrame:
    """Return each study's treatment arms, combined, beside its control."""
    of_an_arm = checked_map(given, [*ARMS.roles, *forms.CLUSTERS.roles])
    inputs = read_arms(table, only_roles(of_an_arm, ARMS.roles), errors)
    arms = table.named(arm, "arm")
    keys = [table.named(name, "study") for name in as_list(study)]
    if empty := [column for column in (*keys, arms) if blank(column).any()]:
        raise refusal([bad_cells(c, blank(c), "is needed in every row") for c in empty])
    codes = pd.factorize(group_rows(table, study, "study")[0])[0]
    first = np.unique(codes, return_index=True)[1]
    # `Placebo` and `placebo ` are one arm, or the second would be taken for a treatment.
    names = arms.map(folded).to_numpy(dtype=object)
    if (twice := pd.DataFrame({"study": codes, "arm": names}).duplicated(keep=False)).any():
        how = "add --by or --where" if in_shell() else "give study= a list"
        how = f"name them in {option('within')}" if is_spelt_otherwise() else how
        rule = f"appears more than once in its study; for several outcomes or times, {how}"
        raise refusal([bad_cells(arms, twice.to_numpy(), rule)])
    wanted = [folded(name) for name in as_list(control)]
    if len(table.frame) and (
        unknown := [c for c in as_list(control) if folded(c) not in set(names)]
    ):
        raise InputError(
            f"Column {arm!r} has no arm {listing(unknown)}. It has {listing(arms.unique())}."
        )
    is_control = pd.Series(names, dtype=object).isin(wanted).to_numpy(dtype=bool)

    columns: dict[str, Any] = {}
    notes: dict[str, Mask] = {}
    for side, rows, noun in (("1", ~is_control, "treatment"), ("2", is_control, "control")):
        values = {role: inputs.values[role][rows] for role in inputs.positions}
        combined = combined_arms(values, codes[rows], len(first))
        columns |= {role + side: column for role, column in combined.items()}
        counts = np.bincount(codes[rows], minlength=len(first))
        notes |= {f"no {noun} arm": counts == 0, f"{noun} arms were combined": counts > 1}
        listed = pd.Series(arms.astype(str).to_numpy(dtype=object)[rows]).groupby(codes[rows])
        columns[f"arm{side}"] = listed.agg(" + ".join).reindex(range(len(first))).to_numpy(object)
    for reason, marked in (inputs.reasons | _derivations(table.get("derived"), arms)).items():
        notes[reason] = np.bincount(codes[marked], minlength=len(first)) > 0
    averaged = _averaged_clusters(table, given, inputs.values["n"], codes)
    for at, means in averaged.items():
        notes[f"{table.names[at]} was averaged over the arms"] = np.isfinite(means)
    columns["derived"] = note_column(notes, len(first))

    # Beside a column of spreads, their kind was used when the SDs were completed.
    spent = table.roles.candidates(["spread", "spread_type"])
    spent_kinds = spent.get("spread_type", []) if "spread" in spent else []
    carried = {key.name: key.iloc[first] for key in keys}
    for position, name in enumerate(table.names):
        column = table.at(position)
        if column.name in (*carried, arms.name) or name == "derived":
            continue
        is_named = column.name in only_roles(given, forms.CLUSTERS.roles).values()
        is_spent = position in (*inputs.positions.values(), *spent_kinds)
        if is_spent or (_is_of_an_arm(table, name) and not is_named):
            continue
        by_study = column.reset_index(drop=True).groupby(codes)
        if position in averaged:
            carried[column.name] = pd.Series(averaged[position])
        elif (by_study.nunique() <= 1).all():
            carried[column.name] = by_study.first()
        elif qualifier_named(name):
            warn(f"Column {name!r} differs between the arms of a study, so it was not used.")
    studies = pd.DataFrame({name: c.reset_index(drop=True) for name, c in carried.items()})
    studies.attrs = table.frame.attrs
    # A study keeps the label of its first row, so that later errors point into the user's table.
    studies.index = table.frame.index[first]
    paired = attach(Columns(studies), columns, "")
    remember(paired, "arms", {role: table.names[at] for role, at in inputs.positions.items()})
    return paired


def _averaged_clusters(
    table: Columns, given: ColumnMap, n: Floats, study: Integers
) -> dict[int, Floats]:
    """Return each study's cluster size and ICC, weighted by its arms' sizes, where they differ."""
    averaged = {}
    for at in table.roles.find(
        forms.CLUSTERS.roles, only_roles(given, forms.CLUSTERS.roles)
    ).values():
        values, unread = to_floats(table.at(at))
        if not unread.any() and (pd.Series(values).groupby(study).nunique() > 1).any():
            weights = np.where(np.isnan(values), 0, np.nan_to_num(n, nan=1))
            with np.errstate(invalid="ignore"):
                averaged[at] = np.bincount(study, weights * np.nan_to_num(values)) / np.bincount(
                    study, weights
                )
    return averaged


def _derivations(derived: "Column | None", arms: Column) -> dict[str, Mask]:
    if derived is None:
        return {}
    texts = np.where(blank(derived), "", arms.astype(str) + ": " + derived.astype(str))
    return {text: texts == text for text in pd.unique(texts) if text}


def combined_arms(values: dict[str, Floats], study: Integers, count: int) -> dict[str, Floats]:
    """Return exactly the statistics of the arms' participants taken together."""
    arms = np.bincount(study, minlength=count)

    def total(terms: Floats) -> Floats:
        return np.where(arms, np.bincount(study, terms, count), np.nan)

    combined: dict[str, Floats] = {
        role: total(values[role]) for role in ("n", "events", "nonevents", "time") if role in values
    }
    n = values.get("n", np.ones(len(study)))
    alone = arms[study] == 1
    for mean, sd in ((f"mean{time}", f"sd{time}") for time in _TIMES):
        arm_means = values.get(mean)
        if mean == "mean_change" and arm_means is None and {"mean_pre", "mean_post"} <= set(values):
            arm_means = values["mean_post"] - values["mean_pre"]
        if arm_means is None:
            continue
        combined[mean] = total(n / total(n)[study] * arm_means)
        combined[mean][study[alone]] = arm_means[alone]
        if sd in values:
            between = n * (arm_means - combined[mean][study]) ** 2
            within = np.where(n == 1, 0, (n - 1) * values[sd] ** 2)
            with np.errstate(all="ignore"):
                combined[sd] = np.sqrt(total(within + between) / (total(n) - 1))
            combined[sd][study[alone]] = values[sd][alone]
    return {role: combined[role] for role in ARMS.roles if role in combined and role in values}


def _is_of_an_arm(table: Columns, header: str) -> bool:
    """Whether a column is a statistic of each arm, which is not that of its study."""
    roles = table.guesser.roles_spelt(header) if table.guesses else {header}
    return not roles.isdisjoint(forms.ARM)
