"""A network from a table with one row an arm."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from pdes._advice import option
from pdes._arrays import Floats, Integers
from pdes._columns.inputs.recognition import with_totals
from pdes._columns.roles import only_roles
from pdes._columns.table import Columns
from pdes._columns.values import Column
from pdes._measures import forms
from pdes._measures.catalog import METHODS
from pdes._measures.families import TWO_MEANS, TWO_RISKS
from pdes._measures.measure import Measure
from pdes._models.cautioning.cautions import in_words
from pdes._models.gate import Setup
from pdes._models.networks.arm_notes import (
    inflation_of,
    on_repeated_arms,
    record_clusters,
    record_derived,
)
from pdes._models.networks.evidence import Evidence, Gathered, StudyArms
from pdes._models.unused import on_unread_columns
from pdes._options.effects import EffectOptions
from pdes._options.fields import fields_of, with_defaults
from pdes._options.values import ColumnMap
from pdes._pooling.independent.subsets import Effects
from pdes._pooling.networks import contrasts
from pdes._pooling.networks.contrasts import Contrasts
from pdes._preparation.arms import ARMS, combined_arms, read_arms
from pdes._preparation.completion import Completion, fill_gaps
from pdes._problems import InputError, OptionError, bad_cells, counted, listing, refusal
from pdes._routes.naming import closed_by, with_second_names

# What each effect method needs of an arm, in the order in which they are chosen.
NEEDS = {method: record.family.arm_roles for method, record in METHODS.items() if record.of_arms}
_OF_DESIGN = ("design", *forms.CLUSTERS.roles)

Named = Mapping[str, Hashable]


def from_arms(setup: Setup, study: Column, arm: Column, given: ColumnMap) -> Evidence:
    """Return the studies' contrasts."""
    table, errors = setup.table, setup.roles["errors"]
    asked: EffectOptions = with_defaults(EffectOptions, setup.specification.effects or {})
    continuity = asked["continuity"]
    named = {role: name for role, name in (given or {}).items() if role not in _OF_DESIGN}
    if "spread_type" in named:
        named = with_second_names(table, named, None)
    statistics = _closed_by(table, named, asked["measure"])
    completion = fill_gaps(statistics, [""], named)
    if completion.problems and errors == "raise":
        raise refusal(completion.problems)
    inputs = read_arms(completion.table, only_roles(completion.named, ARMS.roles), errors)
    values = {role: inputs.values[role] for role in inputs.positions}
    values = values if "n" in values else with_totals(values)
    gathered = Gathered(setup, table, study, [arm], completion.reasons | inputs.reasons)
    measure = _measure(asked["measure"], values, named)
    _record_reading(gathered, completion, inputs.positions, measure, named)
    inflation = inflation_of(gathered, given)
    is_default = fields_of(EffectOptions)["continuity"].is_default
    if not METHODS[measure].family.counted and not is_default(continuity):
        raise OptionError(f"{option('continuity')} would not be used by the measure {measure}.")
    of_arms = METHODS[measure].of_arms
    assert of_arms is not None
    values = {role: values[role] for role in NEEDS[measure]}
    for role, column in values.items():
        gathered.leave_out(np.isnan(column), f"missing {role}")
    if "sd" in values:
        gathered.leave_out(values["n"] < 2, "an arm of one has no SD")
    # An arm that gives nothing is left out, which may change the rest of its study.
    while True:
        _leave_out_lone_arms(gathered)
        studies, treatments, places = _distinct_arms(gathered, arm)
        in_use = {role: column[gathered.rows] for role, column in values.items()}
        combined = combined_arms(in_use, places, len(studies))
        with np.errstate(all="ignore"):
            arms = of_arms(combined, studies, continuity)
            empty = np.broadcast_to(arms.empty, len(studies))
            void = ~np.isfinite(arms.value + arms.variance)
        # A study can bear one arm with no error, since its contrasts still have some.
        exact = arms.variance == 0
        void |= exact & (np.bincount(studies, exact)[studies] > 1)
        if not (empty | void).any():
            break
        silent, useless = gathered.spread(empty[places]), gathered.spread(void[places])
        gathered.leave_out(silent, "its study's counts say nothing of a ratio")
        gathered.leave_out(useless, "it gives no finite effect and variance")
    gathered.notes += on_repeated_arms(gathered, places, in_use)
    record_derived(gathered, completion, "sd" in values)
    corrected = np.broadcast_to(arms.corrected, len(studies))
    if count := len(np.unique(studies[corrected])):
        added = f"{continuity:g} was added to each cell of every arm"
        gathered.steps.append(f"In {counted(count, 'study', 'studies')} with a zero cell, {added}")
        gathered.notes.append(f"{gathered.steps[-1]}.")
        text = f"its study has a zero cell, so {added}"
        gathered.remarks.append(("note", text, gathered.spread(corrected[places])))
    record_clusters(gathered, inflation)
    # Arms that were combined have the mean of their factors, and the pooled SD that of its study's.
    weights = in_use.get("n", in_use.get("time"))
    factor = _mean_by(places, inflation[gathered.rows], weights)
    shared = arms.shared * np.sqrt(_mean_by(studies, factor, np.bincount(places, weights))[studies])
    differences = contrasts.of_arms(studies, treatments, arms.value, factor * arms.variance, shared)
    sizes = np.bincount(treatments, combined["n"]) if "n" in combined else None
    if sizes is None and "n" in inputs.positions:
        sizes = np.bincount(treatments[places], np.nan_to_num(inputs.values["n"][gathered.rows]))
    gathered.notes += in_words(gathered.pooled_rows(inputs.positions.values()))
    gathered.notes += on_unread_columns(table, gathered.columns, gathered.rows)
    compared = _compared(METHODS[measure], differences, combined, studies)
    evidence = gathered.evidence(differences, METHODS[measure].name, sizes, compared)
    # A cluster trial's SD has more degrees of freedom than its effective size would give.
    is_plain_g = METHODS[measure].is_noncentral and np.allclose(factor, 1)
    if not (METHODS[measure].family.counted or is_plain_g):
        return evidence
    events = combined.get("events", np.nan) / factor
    size = combined["time" if "time" in combined else "n"] / factor
    drawn_from = StudyArms(studies, treatments, events, size, continuity, np.ones(len(size)))
    return replace(evidence, arms=drawn_from)


def _closed_by(table: Columns, named: Named, measure: str | None) -> Columns:
    """Return the table with no other statistics, if the named ones are enough."""
    of_means = "n" in named and (measure is None or "sd" in NEEDS.get(measure, ()))
    if of_means and (closed := closed_by(table, named, None, [forms.ONE_MEAN])) is not table:
        return closed
    declared = Columns(table.frame, table.sample, named)
    is_enough = measure is None or set(NEEDS.get(measure, ())) <= set(named)
    return table.closed(named, ()) if is_enough and declared.is_fully_named else table


def _record_reading(
    gathered: Gathered,
    completion: Completion,
    positions: dict[str, int],
    measure: str,
    named: Named,
) -> None:
    """Record the columns that the measure reads, and refuse a named one that it cannot."""
    needs, table = set(NEEDS[measure]), gathered.table
    read = needs | ({"nonevents"} if "n" in needs and "n" not in positions else set())
    # A column that was filled in is not the table's.
    held = {role: at for role, at in positions.items() if role in read and at < len(table.names)}
    gathered.columns |= {table.names[at]: role for role, at in held.items()}
    usable = {*read, "n"}
    if "sd" in needs:
        usable |= {*forms.ARM, "spread_type"}
        for (fact, pairs), rows in completion.facts.items():
            if fact == "columns" and rows.any():
                gathered.columns |= {header: role for role, header in cast(Any, pairs)}
    idle = [
        n
        for role, n in named.items()
        if role in usable - read - {"n"} and str(n) not in gathered.columns
    ]
    if idle:
        gathered.notes.append(
            f"Named, and not used, since every arm had its mean and SD: {listing(idle)}. Name a "
            "whole form, with n, to read no other column."
        )
    if not (unused := [role for role in named if role not in usable]):
        return
    names = ", ".join(f"{role}={named[role]!r}" for role in unused)
    if not read <= set(named):
        raise InputError(
            f"{option('columns')} names {names}, which the measure {measure} cannot use. From one "
            f"row an arm it reads {listing(NEEDS[measure])}; for contrasts, give "
            f"{option('arm')} two columns."
        )
    # `roles()` names every form that a table has.
    gathered.notes.append(f"The measure {measure} does not use {names}.")


def _mean_by(codes: Integers, values: Floats, weights: Floats | None) -> Floats:
    weights = np.ones(len(values)) if weights is None else weights
    return np.bincount(codes, weights * values) / np.bincount(codes, weights)


def _compared(
    measure: Measure, differences: Contrasts, arms: dict[str, Floats], study: Integers
) -> Effects:
    """Return the contrasts, with the counts of each arm and of its study's first."""
    every = np.arange(len(differences.effect))
    effects = Effects(differences.effect, differences.covariance(every, every))
    if not measure.tallied:
        return effects
    first = np.searchsorted(study, study)
    later = np.flatnonzero(first != np.arange(len(study)))
    counts = [arms[role][at] for at in (later, first[later]) for role in measure.family.arm_roles]
    return replace(effects, counts=np.array(counts), counting=measure.counting)


def _measure(measure: str | None, values: dict[str, Floats], named: Named) -> str:
    present = {role for role, column in values.items() if not np.isnan(column).all()}
    fitting = [name for name, roles in NEEDS.items() if present >= set(roles)]
    if measure is not None and measure not in NEEDS:
        raise InputError(f"From one row an arm, {option('measure')} is one of {listing(NEEDS)}.")
    if measure is not None and measure not in fitting:
        lacking = listing(role for role in NEEDS[measure] if role not in present)
        raise InputError(f"{option('measure', measure)} needs values for {lacking}.")
    if measure is not None:
        return measure
    covered = {name: len(set(NEEDS[name]) & set(named) - {"n"}) for name in fitting}
    if not set(TWO_RISKS.arm_roles) <= set(named):
        fitting = [name for name in fitting if covered[name] == max(covered.values())]
    if not fitting or {TWO_MEANS.usual, TWO_RISKS.usual} <= set(fitting):
        raise InputError(
            "A network needs each arm's mean, sd and n, or its events with n or time. This table "
            f"has {listing(sorted(present)) or 'none'}: choose with {option('measure')} and "
            f"{option('columns')}."
        )
    return fitting[0]


def _leave_out_lone_arms(gathered: Gathered) -> None:
    study, (treatment,) = gathered.codes()
    arms = pd.Series(treatment).groupby(study).transform("nunique").to_numpy()
    gathered.leave_out(gathered.spread(arms < 2), "its study has one usable arm")


def _distinct_arms(gathered: Gathered, arm: Column) -> tuple[Integers, Integers, Integers]:
    """Return each distinct arm's study and treatment, in order, and each row's place among them."""
    study, (treatment,) = gathered.codes()
    size = treatment.max() + 1
    keys, places, counts = np.unique(
        study * size + treatment, return_inverse=True, return_counts=True
    )
    alone: Any = np.bincount(keys // size, counts == 1)
    if (repeated := alone[study] == 0).any():
        rule = "repeats, as does every arm of its study: select one outcome and one time"
        raise refusal([bad_cells(arm, gathered.spread(repeated), rule)])
    return keys // size, keys % size, places
