"""A measure with the options that it is to be computed with."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from pdes._columns.inputs.recognition import with_totals
from pdes._effects.estimates import Estimates
from pdes._measures import forms
from pdes._measures.catalog import measures_of
from pdes._measures.measure import Formula, Measure
from pdes._options.effects import EffectOptions
from pdes._options.fields import fields_of
from pdes._options.values import check_among


@dataclass(frozen=True)
class Recipe:
    """A formula with its options. It takes the first of its `forms` that a table is in."""

    forms: tuple[forms.Form, ...]
    formula: Formula
    measure: Measure
    options: Mapping[str, Any] = field(default_factory=dict)
    # Columns that the options name, by the role that each plays.
    named: Mapping[str, Hashable] = field(default_factory=dict)


def recipe_for(method: str, **given: Any) -> Recipe:
    """Return an effect method's recipe. Options that are not the method's are not read."""
    measures = measures_of(method)
    options = {name: _checked(name, given, measures) for name in measures[0].options}
    measure = next(m for m in measures if m.chosen_by.items() <= options.items())
    if options.get("as_published") and "ci" in options:
        if options["ci"] != "exact" or options["variance"] not in ("large_sample", "exact"):
            raise ValueError("as_published=True sets both ci and variance to 'exact'.")
        options["variance"] = "exact"
    if "r" in options:
        # To a formula, `r` is the column of that name.
        options["assumed_r"] = options.pop("r")
    named = {}
    if isinstance(options.get("constant"), Real):
        options["constant"] = float(options["constant"])
    elif "constant" in options:
        named["constant"] = options.pop("constant")
    formula = _on_totals(measure.formula) if measure.family.counted else measure.formula
    return Recipe(measure.forms, formula, measure, options, named)


def _checked(name: str, given: Mapping[str, Any], measures: list[Measure]) -> Any:
    """Return an option's value. One that picks among the measures has theirs as its choices."""
    declared = fields_of(EffectOptions)[name]
    default = measures[0].chosen_by.get(name, declared.default)
    value = given.get(name, default)
    if value is None and declared.default is None:
        return default
    if declared.choices and name in measures[0].chosen_by:
        check_among(name, value, dict.fromkeys(measure.chosen_by[name] for measure in measures))
    declared.check(value)
    return value


def _on_totals(formula: Formula) -> Formula:
    """Let a formula for events take non-events, percentages or shares."""

    def on_totals(**arguments: Any) -> Estimates:
        counts = with_totals(arguments)
        result = formula(**counts)
        if any(role.startswith("percent") for role in arguments):
            events = [counts[role] for role in counts if role.startswith("events")]
            too_few = np.logical_or.reduce([(count > 0) & (count < 0.9) for count in events])
            result.notes["its percentage is of less than one event, and may be a share"] = too_few
            parts = np.array([arguments[role] for role in arguments if role.startswith("percent")])
            if not (parts > 1).any():
                small = (parts > 0).any(axis=0) & ~too_few
                result.notes["no percentage is above 1, so they may be shares"] = small
        return result

    return on_totals
