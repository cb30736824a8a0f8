"""Running a measure on a table: find, validate, compute, attach."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import option
from pdes._arrays import Floats, Mask, blocks
from pdes._columns.headers.text import header_text
from pdes._columns.inputs.designs import read_designs
from pdes._columns.inputs.recognition import form_in_use
from pdes._columns.inputs.stated_measures import ratio_facts
from pdes._columns.inputs.validation import read_inputs
from pdes._columns.output_names import INFLATION, REVERSED
from pdes._columns.outputs import details
from pdes._columns.outputs.output import attach, result_columns
from pdes._columns.outputs.record import remember
from pdes._columns.roles import LABEL_ROLES, ROLES, checked_map, only_roles
from pdes._columns.table import Columns
from pdes._effects.estimates import Estimates, Fact
from pdes._measures import forms
from pdes._measures.measure import Formula, Measure
from pdes._options.effects import EffectKeywords
from pdes._options.fields import check_options, with_defaults
from pdes._options.values import ColumnMap, Errors, Reverse
from pdes._problems import refusal, warn
from pdes._routes.clusters import CLUSTERED, UNCLUSTERED, Clustering, adjust_for_clusters
from pdes._routes.naming import centres_in, closed_by
from pdes._routes.recipes import Recipe
from pdes._routes.reversal import flip, read_reversal

OF_DESIGN = ("design", *forms.CLUSTERS.roles)


@dataclass(frozen=True)
class Request:
    """A table, with the options that every effect method shares."""

    frame: pd.DataFrame
    level: float
    columns: ColumnMap
    guess: bool
    errors: Errors
    prefix: str
    reverse: Reverse

    @classmethod
    def of(cls, frame: pd.DataFrame, options: Mapping[str, Any]) -> "Request":
        """Check the options as the user gave them."""
        check_options(EffectKeywords, options)
        return cls(frame, **with_defaults(EffectKeywords, options))

    @property
    def table(self) -> Columns:
        """The table, to be read as was asked."""
        return Columns.of(self.frame, {"columns": self.columns, "guess": self.guess})

    def run(self, recipe: Recipe) -> pd.DataFrame:
        """Return the table with the measure's columns."""
        table = self.table
        # A comparison has intervals of its own, which no factor on a variance would widen.
        of_design = OF_DESIGN if recipe.measure.method else ()
        roles = [*(role for form in recipe.forms for role in form.roles), *of_design]
        named = checked_map(self.columns, dict.fromkeys(roles))
        statistics = {role: name for role, name in named.items() if role not in of_design}
        table = closed_by(table, named, recipe.measure.method, recipe.forms)
        form = form_in_use(table, recipe.forms, statistics)
        given = checked_map(statistics, form.roles) | dict(recipe.named)
        for role in recipe.named:
            form = forms.with_role(form, role, forms.NUMBER)
        inputs = read_inputs(table, form, given, self.errors)
        options = {"level": self.level, **recipe.options}
        estimates = in_blocks(recipe.formula, inputs.values, options)
        facts = recorded(table, recipe, inputs.positions, self.level)
        facts |= self.declaration(table, inputs.positions)
        estimates.facts |= ratio_facts(table, recipe.measure, inputs.positions)
        clustering = self._with_design(table, recipe, estimates) if of_design else UNCLUSTERED
        is_plain = _by_their_own_names(table, recipe.forms[0], inputs.positions)
        if not is_plain or clustering.inflation is not None:
            by_row = columns_by_row(table, form, inputs.positions, inputs.values)
            estimates.facts = by_row | estimates.facts
        reasons = inputs.reasons | clustering.reasons
        unusable = np.logical_or.reduce([inputs.unusable, *clustering.reasons.values()])
        columns = self.output(table, estimates, recipe.measure, reasons, unusable, facts)
        if clustering.inflation is not None:
            columns[INFLATION] = clustering.inflation
        result = attach(table, columns, self.prefix)
        used = {role: table.names[position] for role, position in inputs.positions.items()}
        remember(result, f"{self.prefix}effect", {"columns": used})
        self.warn_of_lost_names(used)
        return result

    def warn_of_lost_names(self, used: Mapping[str, str]) -> None:
        """Tell of the columns that gave the table its effects by name, and were not read now."""
        table, named = self.table, only_roles(self.columns, ROLES)
        if not table.output.measures(self.prefix)[1] or centres_in(checked_map(named, ROLES)):
            return
        earlier = {
            role: name
            for names in details.details_of(table, self.prefix).values("named")
            for role, name in names.items()
            if role not in named and role not in LABEL_ROLES and name in table.names
        }
        is_displaced = any(used.get(role, name) != name for role, name in earlier.items())
        if is_displaced or "spread_type" in set(earlier) - set(used):
            warn(
                "The effects were computed again, without the columns that were named before. To "
                f"keep them, pass {option('columns', earlier)}."
            )

    def _with_design(self, table: Columns, recipe: Recipe, estimates: Estimates) -> Clustering:
        """Heed what the table says of each trial's design, or note that it was not heeded."""
        if recipe.measure.family.of_two_groups:
            note_dependent_designs(table, self.columns, estimates)
        clustering = adjust_for_clusters(table, self.columns, estimates, needs_both=True)
        if clustering.problems and self.errors == "raise":
            raise refusal(clustering.problems)
        if clustering.inflation is not None:
            estimates.notes[CLUSTERED] = clustering.inflation > 1
        return clustering

    def declaration(self, table: Columns, positions: Mapping[str, int]) -> dict[str, object]:
        """Return what rows carry of the names given, so that later steps read the same columns."""
        named = checked_map(only_roles(self.columns, ROLES), ROLES)
        read = {role: table.names[at] for role, at in positions.items()}
        names = {role: header_text(name) for role, name in named.items()}
        if self.guess:
            return {"named": names} if names else {}
        if read.items() <= names.items():
            return {"declared": names}
        # Effects that are computed again start from the names as given.
        return {"declared": names | read, "named": names}

    def output(
        self,
        table: Columns,
        estimates: Estimates,
        measure: Measure,
        reasons: Mapping[str, Mask],
        unusable: Mask,
        options: Mapping[str, object],
    ) -> dict[str, Any]:
        """Return the output columns, with the rows reversed that are to be."""
        reversal = read_reversal(table, self.reverse, self.errors)
        estimates.facts["set_aside", True] = unusable | (reversal.unusable if reversal else False)
        if reversal is None:
            return result_columns(estimates, measure.name, reasons, unusable, options)
        rows = np.equal(reversal.values["reverse"], 1)
        flip(estimates, rows, measure)
        reasons = {**reasons, **reversal.reasons}
        unusable = unusable | reversal.unusable
        columns = result_columns(estimates, measure.name, reasons, unusable, options)
        # A row that may need reversing has no direction, which its counts must not supply.
        return columns | {REVERSED: pd.arrays.BooleanArray(rows, reversal.unusable.copy())}


def note_dependent_designs(table: Columns, given: ColumnMap, estimates: Estimates) -> None:
    """Mark the rows that are taken as two independent groups, against their design."""
    designs = read_designs(table, given)
    for design, rows in (("crossover", designs.crossover), ("paired", designs.paired)):
        estimates.notes[taken_as_independent(design)] = rows
        estimates.facts["design", design] = rows


def taken_as_independent(design: str) -> str:
    """Return the note on a row whose two sets of values came from the same participants."""
    return f"its design is {design}, and it was taken as two independent groups all the same"


def _by_their_own_names(table: Columns, form: forms.Form, positions: Mapping[str, int]) -> bool:
    """Whether the measure says which columns were read, so that the rows need not."""
    exact = all(table.names[at] == role for role, at in positions.items())
    return exact and set(positions) == set(form.required)


def columns_by_row(
    table: Columns, form: forms.Form, positions: Mapping[str, int], values: Mapping[str, Floats]
) -> dict[Fact, Mask]:
    """Mark the rows that each column was read for."""
    every = np.ones(len(next(iter(values.values()))), dtype=bool)
    filled = {role: ~np.isnan(values[role]) for role in positions if role not in form.required}
    served = ~every
    for group in form.alternatives if form.ranked else ():
        whole = np.logical_and.reduce([~np.isnan(values[role]) for role in group]) & ~served
        filled |= {role: whole for role in group if role in filled}
        served = served | whole
    required = {role: at for role, at in positions.items() if role in form.required}
    facts = {details.columns_read(table, {role: positions[role]}): filled[role] for role in filled}
    return {details.columns_read(table, required): every} | facts


def recorded(
    table: Columns, recipe: Recipe, positions: Mapping[str, int], level: float
) -> dict[str, object]:
    """Return what a row must carry of its method: the options that its measure does not imply."""
    options = {"level": level, **recipe.options, **recipe.named}
    facts = {n: value for n, value in options.items() if n in details.DEFAULTS or n == "constant"}
    if recipe.measure.family.design:
        facts["design"] = recipe.measure.family.design
    # Some models go back to the counts.
    if {"events", "events1", *forms.PARTS} & set(positions):
        renamed = {role: table.names[at] for role, at in positions.items()}
        facts |= {role: name for role, name in renamed.items() if name != role}
    return facts


def in_blocks(formula: Formula, values: dict[str, Floats], options: dict[str, Any]) -> Estimates:
    """Apply a row-wise formula a block at a time, so that its temporaries stay small."""
    size = len(next(iter(values.values())))
    whole = Estimates(*(np.empty(size) for _ in range(4)))  # type: ignore[arg-type]
    for block in blocks(size):
        with np.errstate(all="ignore"):
            part = formula(**{role: column[block] for role, column in values.items()}, **options)
        place(part, whole, block)
    return whole


def place(part: Estimates, whole: Estimates, rows: Any) -> None:
    """Write some rows' estimates into those of the whole table."""
    size = len(whole.effect)
    whole.effect[rows], whole.variance[rows] = part.effect, part.variance
    whole.low[rows], whole.high[rows] = part.low, part.high
    for name, column in part.extra.items():
        if name not in whole.extra:
            whole.extra[name] = np.full(size, np.nan)
        whole.extra[name][rows] = column
    mark(part.notes, whole.notes, rows, size)
    mark(part.facts, whole.facts, rows, size)


def mark(part: Mapping[Any, Mask], whole: dict[Any, Mask], rows: Any, size: int) -> None:
    """Write some rows' marks into those of the whole table."""
    for key, marked in part.items():
        if marked.any():
            if key not in whole:
                whole[key] = np.zeros(size, dtype=bool)
            whole[key][rows] |= marked
