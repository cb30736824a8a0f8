"""Comparable intervals for a wide table, or for planned contrasts among the rows of a long one."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import in_shell, next_step, option
from pdes._arrays import Floats, Integers, Mask
from pdes._columns.inputs.recognition import effect_positions
from pdes._columns.inputs.validation import read_inputs
from pdes._columns.outputs.output import attach, result_columns
from pdes._columns.roles import only_roles
from pdes._columns.rows.groups import group_rows, members_of
from pdes._columns.table import Columns
from pdes._effects import comparable
from pdes._effects.estimates import Estimates
from pdes._formatting import name_text
from pdes._measures import forms
from pdes._measures.records.compared import COMPARED
from pdes._measures.scales import UNKNOWN, Scale
from pdes._options.values import (
    Adjust,
    ColumnMap,
    Contrasts,
    Kind,
    as_list,
    check_choice,
    check_flags,
    check_level,
    check_number,
)
from pdes._problems import InputError, listing
from pdes._routes.back.effect_table import read_effects
from pdes._routes.recipes import Recipe
from pdes._routes.request import Request
from pdes._routes.reversal import flip

_ON_THE_SHELL = "--contrast A B or --all."
_NULL_OF_ZERO = "null=0 cannot occur on the scale shown, so it was taken on the scale of effect"
_MOST_CONTRASTS = 200_000

_WIDE: dict[Kind, forms.Form] = {
    "mean": forms.TWO_MEANS,
    "proportion": forms.TWO_COUNTS,
    "correlation": forms.TWO_CORRELATIONS,
}
_LONG = {kind: measure.forms[0] for kind, measure in COMPARED.items()}


@dataclass(frozen=True)
class Plan:
    """The options of `comparable_ci` that other methods do not have."""

    kind: Kind | None
    label: Hashable | None
    by: Hashable | Sequence[Hashable] | None
    contrasts: Contrasts
    equal_var: bool
    known_sd: bool
    adjust: Adjust | None
    levels: tuple[float, ...]
    null: float | None
    delta: float | None

    def __post_init__(self) -> None:
        check_flags(equal_var=self.equal_var, known_sd=self.known_sd)
        for name, choices in (("kind", Kind), ("adjust", Adjust)):
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), choices)
        for name in ("null", "delta"):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name))

    def compare(
        self,
        kind: Kind,
        sides: Sequence[comparable.Samples],
        pooled: tuple[Floats, Floats],
        contrasts: Floats,
        null: Floats | None = None,
    ) -> Estimates:
        """Compare two sides under these options. `null` is this plan's, on another scale."""
        return comparable.compare(
            kind,
            sides[0],
            sides[1],
            pooled=pooled if self.equal_var and not self.known_sd else None,
            levels=self.levels,
            contrasts=contrasts,
            null=self.null if null is None else null,
            delta=self.delta,
        )


def levels_of(level: float | Sequence[float]) -> tuple[float, ...]:
    """Return one level, or the two sides' levels."""
    levels = tuple(check_level(value) for value in as_list(level))
    if len(levels) not in (1, 2):
        raise ValueError(f"level={level!r} must be one level, or a pair such as (0.95, 0.90).")
    return levels


def comparable_ci(request: Request, plan: Plan) -> pd.DataFrame:
    """Return one row a comparison."""
    table = request.table
    wide, kind = layout(table, request.columns, plan)
    if kind != "mean" and (plan.equal_var or plan.known_sd):
        raise ValueError(f"equal_var and known_sd apply to means, and this table has {kind}s.")
    with np.errstate(all="ignore"):
        return _wide(request, plan, kind) if wide else _long(request, plan, kind)


def layout(table: Columns, given: ColumnMap, plan: Plan) -> tuple[bool, Kind]:
    """Return whether the table is wide, and its kind."""

    def lacking(form: forms.Form) -> list[str]:
        if form is forms.EFFECTS:
            return form.lacking(set(effect_positions(table, only_roles(given, form.roles), "")))
        return form.lacking(table.roles.available(form.roles, only_roles(given, form.roles)))

    shapes = [(True, _WIDE), (False, _LONG)]
    if plan.contrasts is not None or plan.by is not None:
        shapes = shapes[1:]
    elif plan.label is not None:
        shapes.reverse()
    gaps = {
        (wide, kind): len(lacking(form)) / len(form.roles)
        for wide, known in shapes
        for kind, form in known.items()
        if plan.kind in (None, kind)
    }
    for wide, _ in shapes:
        fitting = [kind for (shape, kind), gap in gaps.items() if shape == wide and not gap]
        if len(fitting) > 1:
            raise InputError(
                f"The table fits more than one kind: {listing(fitting)}. "
                + next_step(f"Pass {option('kind')}", kind="<your choice>")
            )
        if fitting:
            return wide, fitting[0]
    # Validation will say what the nearest form lacks.
    return min(gaps, key=gaps.__getitem__)


def _wide(request: Request, plan: Plan, kind: Kind) -> pd.DataFrame:
    roles = list(_WIDE[kind].roles)
    divisor = max(len(request.frame), 1) if plan.adjust == "bonferroni" else 1

    def formula(level: float, **values: Floats) -> Estimates:
        sides = [
            comparable.samples(kind, [values[r] for r in roles if r.endswith(side)], plan.known_sd)
            for side in "12"
        ]
        dof = sides[0].dof + sides[1].dof
        squares = sum(side.dof * side.variance * side.weight for side in sides)
        return plan.compare(kind, sides, (squares / dof, dof), np.full(len(dof), divisor))

    return request.run(Recipe((_WIDE[kind],), formula, COMPARED[kind]))


def _long(request: Request, plan: Plan, kind: Kind) -> pd.DataFrame:
    table = request.table
    if not isinstance(request.reverse, bool):
        raise ValueError("In a long table, reverse must be True or False.")
    if plan.by is None:
        family, keys = np.zeros(len(table.frame), dtype=np.intp), None
    else:
        family, keys = group_rows(table, plan.by, "by")
    count = int(family.max(initial=-1)) + 1
    members = members_of(family)
    values, reasons, scales = _long_values(table, request, kind, members[:count])
    groups = comparable.samples(kind, values, plan.known_sd)
    names = table.studies.names(plan.label).tolist()
    planned = [
        (number, *pair)
        for number, rows in enumerate(members[:count])
        for pair in _pairs(
            plan.contrasts, names, rows, "" if keys is None else f" in {keys[number]}"
        )
    ]
    owner = np.array([entry[0] for entry in planned], dtype=np.intp)

    sides, labels = [], {}
    side_reasons = {reason: np.zeros(len(planned), dtype=bool) for reason in reasons}
    for number in (1, 2):
        chosen: list[list[int]] = [entry[number] for entry in planned]  # type: ignore[misc]
        rows = np.array([row for side in chosen for row in side], dtype=np.intp)
        places = np.repeat(np.arange(len(planned)), [len(side) for side in chosen] or 0)
        sides.append(groups.combined(rows, places, len(planned)))
        labels[f"label{number}"] = pd.Series([_side_name(names, side) for side in chosen])
        for reason, marked in reasons.items():
            side_reasons[reason][places[marked[rows]]] = True
    unusable = np.logical_or.reduce([np.zeros(len(planned), dtype=bool), *side_reasons.values()])

    error, dof = comparable.mean_square_error(groups, family, count)
    divisor = np.bincount(owner)[owner] if plan.adjust != "none" else np.ones(len(owner))
    nulls = None if plan.null is None else np.array([_null_on(s, plan.null) for s in scales])[owner]
    estimates = plan.compare(kind, sides, (error[owner], dof[owner]), divisor, nulls)
    if plan.null == 0:
        impossible = np.array([not np.isfinite(s.analysed(0)) for s in scales], dtype=bool)
        estimates.notes[_NULL_OF_ZERO] = impossible[owner]
    if plan.equal_var and not plan.known_sd:
        short = np.isin(owner, family[np.isnan(groups.variance)])
        estimates.notes["the pooled variance leaves out groups with no SD or n"] = short
    flip(estimates, np.full(len(owner), request.reverse), COMPARED[kind])
    columns = result_columns(estimates, COMPARED[kind].name, side_reasons, unusable)
    families = pd.DataFrame(index=range(len(owner)))
    if keys is not None:
        families = keys[owner].to_frame(index=False)
    return attach(Columns(families), labels | columns, request.prefix)


def _long_values(
    table: Columns, request: Request, kind: Kind, families: list[Integers]
) -> tuple[list[Floats], dict[str, Mask], list[Scale]]:
    if kind != "effect":
        inputs = read_inputs(table, _LONG[kind], request.columns, request.errors)
        return list(inputs.values.values()), inputs.reasons, [UNKNOWN] * len(families)
    effects = read_effects(table, request.columns, request.errors, "")
    usable = effects.usable
    scales = [effects.scale_of(rows[usable[rows]]) for rows in families]
    return [effects.data.effect, effects.data.variance], effects.reasons, scales


def _null_on(scale: Scale, null: float) -> float:
    """Take `null` from the scale that is shown to that of the effects."""
    value = float(scale.analysed(null))
    if not np.isfinite(value) and null != 0:
        raise ValueError(
            f"{option('null', null)} is not a value that the {scale.title} can have. Give it as "
            "it is shown, such as 1 for a ratio."
        )
    return value if np.isfinite(value) else 0.0


def _side_name(names: list[Any], rows: list[int]) -> Any:
    return names[rows[0]] if len(rows) == 1 else " + ".join(name_text(names[row]) for row in rows)


def _pairs(
    contrasts: Contrasts, names: list[Any], rows: Integers, where: str
) -> list[tuple[list[int], list[int]]]:
    """Return the rows on the two sides of each contrast in one family."""
    places: dict[Any, int] = {}
    for row in rows.tolist():
        if places.setdefault(names[row], row) != row:
            raise InputError(
                f"The label {names[row]!r} names more than one row{where}. Pass "
                f"{option('label')} with a column that tells them apart, or {option('by')} to "
                "split the table into families."
            )
    if len(rows) < 2:
        raise InputError(f"A comparison needs two rows, and there is one{where}.")
    if contrasts is None and len(rows) != 2:
        raise InputError(
            f"There are {len(rows)} rows{where}, so say which to compare: "
            + (_ON_THE_SHELL if in_shell() else "contrasts=[('A', 'B'), ...] or contrasts='all'.")
        )
    if contrasts is None or (isinstance(contrasts, str) and contrasts == "all"):
        if (pairs_of_rows := len(rows) * (len(rows) - 1) // 2) > _MOST_CONTRASTS:
            raise InputError(
                f"All pairs of {len(rows):,} rows{where} are {pairs_of_rows:,} comparisons, and "
                f"the limit is {_MOST_CONTRASTS:,}. List the planned ones."
            )
        return [([first], [second]) for first, second in combinations(rows.tolist(), 2)]

    def side(labels: Any) -> list[int]:
        listed = [labels] if isinstance(labels, tuple) and labels in places else as_list(labels)
        if unknown := [label for label in listed if label not in places]:
            raise InputError(
                f"contrasts: there is no label {listing(unknown)}{where}. "
                f"The labels are {listing(places)}."
            )
        return [places[label] for label in listed]

    pairs = []
    for contrast in contrasts:
        if not isinstance(contrast, tuple | list) or len(contrast) != 2 or [] in contrast:
            raise ValueError(
                f"contrasts={contrasts!r} must be 'all' or a list of pairs, such as "
                "[('A', 'B'), (['A', 'B'], 'C')]."
            )
        first, second = side(contrast[0]), side(contrast[1])
        if twice := [names[row] for row in {*first, *second} if (first + second).count(row) > 1]:
            raise InputError(f"The contrast {contrast!r} uses {listing(twice)} more than once.")
        pairs.append((first, second))
    return pairs
