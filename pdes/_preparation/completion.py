"""Filling in the means and SDs that studies did not report."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pdes._advice import next_step
from pdes._arrays import Floats, Integers, Mask
from pdes._cells import is_bound
from pdes._columns.headers.labels import level_in_headers
from pdes._columns.inputs.designs import paired_tests, read_designs
from pdes._columns.inputs.validation import Inputs, read_inputs, validate_rows
from pdes._columns.outputs.details import columns_read
from pdes._columns.outputs.output import note_column, text_column
from pdes._columns.roles import checked_map, only_roles
from pdes._columns.table import Columns
from pdes._columns.values import as_texts, blank
from pdes._effects import recovery
from pdes._effects.estimates import Fact
from pdes._measures import forms
from pdes._options.values import ColumnMap, Errors, check_level
from pdes._problems import InputError, listing

_SOURCES = ("Luo 2018", "Wan 2014", "Shi 2020")
_OF_A_ROW = ("t", "p", "spread_type")


def _form(suffixes: Sequence[str]) -> forms.Form:
    """Beside two groups, a plain `se` or `lower` describes their difference, so it is not read."""
    roles = [role + suffix for suffix in suffixes for role in forms.ARM]
    roles += ["t", "p"] if len(suffixes) == 2 else []
    return forms.restricted(forms.SUMMARIES, (*roles, "spread_type"))


def _has_spreads(roles: Collection[str]) -> bool:
    """Whether `spread_type` has anything to describe: a spread, or the level of some limits."""
    return any(role.rstrip("12") in ("spread", "lower") for role in roles)


def read_summaries(table: Columns, given: ColumnMap, errors: Errors) -> tuple[Inputs, list[str]]:
    """Read the groups' summaries, and return them with the suffixes of the groups present."""
    named = checked_map(given, forms.SUMMARIES.roles)
    sizes = table.roles.available(["n1", "n2", "n", "mean1", "mean", "median1", "median"], named)
    suffixes = [side for side in "12" if f"n{side}" in sizes] or ([""] if "n" in sizes else [])
    form = _form(suffixes)
    if not _has_spreads(table.roles.available(form.roles, named)):
        form = forms.restricted(form, tuple(form.roles)[:-1])
    return read_inputs(table, form, only_roles(named, form.roles), errors), suffixes


def complete(table: Columns, level: float, given: ColumnMap, errors: Errors) -> pd.DataFrame:
    """Return the table with its gaps filled, and with `derived`."""
    check_level(level)
    inputs, suffixes = read_summaries(table, given, errors)
    if not suffixes:
        blanks = dict.fromkeys(("n1", "n2"), "<your column>")
        raise InputError(
            f"No column was found for n, n1 or n2. The columns are {listing(table.labels)}. "
            + next_step("Name yours", columns=blanks)
        )
    if only_roles(given, ["spread_type"]) and "spread_type" not in inputs.positions:
        raise InputError(
            "spread_type says what the columns spread, or spread1 and spread2, hold. Rename "
            "yours so, or use effects(): complete() never changes an SD."
        )
    rows = np.arange(len(table.frame))
    values, notes = _recovered(table, inputs, rows, suffixes, level, given)
    filled = _filled(table, inputs, rows, values)
    return with_derived(Columns(filled), dict(inputs.reasons) | notes)


@dataclass(frozen=True)
class Completion:
    """A table with its gaps filled, the columns to read in it, and what was done to each row."""

    table: Columns
    named: dict[str, Hashable]
    invalid: Mask
    notes: dict[str, Mask] = field(default_factory=dict)
    facts: dict[Fact, Mask] = field(default_factory=dict)
    reasons: dict[str, Mask] = field(default_factory=dict)
    problems: list[pd.DataFrame] = field(default_factory=list)


def summary_positions(table: Columns, suffixes: Sequence[str], given: ColumnMap) -> dict[str, int]:
    """Return the groups' columns; none unless each has a size, a centre and a source for its SD."""
    candidates = table.roles.candidates(_form(suffixes).roles if suffixes else (), given)
    positions = {role: at[0] for role, at in candidates.items() if len(at) == 1}
    if not _has_spreads(positions):
        positions.pop("spread_type", None)
    for suffix in suffixes:
        centres = {f"mean{suffix}", f"median{suffix}"}
        spreads = {f"sd{suffix}"} | _sources(f"sd{suffix}")
        if not all(roles & set(positions) for roles in ({f"n{suffix}"}, centres, spreads)):
            return {}
        if any(len(candidates.get(stem + suffix, ())) > 1 for stem in ("sd", "mean")):
            return {}
    return positions


def fill_gaps(table: Columns, suffixes: Sequence[str], given: ColumnMap) -> Completion:
    """As `complete`, but only the rows with a gap are read, so no other cell can stop it."""
    size = len(table.frame)
    wanted = [stem + s for s in suffixes for stem in ("mean", "sd")]
    positions = summary_positions(table, suffixes, given) if suffixes else {}
    untouched = Completion(table, dict(given or {}), np.zeros(size, dtype=bool))
    if not set(positions) - {*wanted, *(f"n{suffix}" for suffix in suffixes)}:
        return untouched

    def has(role: str) -> Mask:
        return ~blank(table.at(positions[role])) if role in positions else untouched.invalid

    gaps = ~np.logical_and.reduce([has(role) for role in wanted])
    for suffix in suffixes:
        gaps &= has(f"mean{suffix}") | has(f"median{suffix}") | has(f"lower{suffix}")
    rows = np.flatnonzero(gaps)
    inputs = validate_rows(table, forms.with_fractions(_form(suffixes)), positions, rows)
    values, notes = _recovered(table, inputs, rows, suffixes, 0.95, given)
    filled = _filled(table, inputs, rows, values)

    def whole(marks: Mapping[str, Mask]) -> dict[str, Mask]:
        return {
            words: np.isin(np.arange(size), rows[marked])
            for words, marked in marks.items()
            if marked.any()
        }

    notes, reasons = whole(notes), whole(inputs.reasons)
    facts: dict[Fact, Mask] = {}
    for note, marked in notes.items():
        for name in ("recovered", *(source for source in _SOURCES if source in note)):
            facts[name, True] = facts.get((name, True), False) | marked
    for words, marked in notes.items():
        filled_role, _, source = words.partition(" from ")
        suffix = filled_role.removeprefix(filled_role.rstrip("12"))
        roles = [role + suffix for role in recovery.roles_behind(source)]
        roles += [role for role in recovery.roles_behind(source) if role in _OF_A_ROW]
        if filled_role in wanted:
            fact = columns_read(table, {r: positions[r] for r in roles if r in positions})
            facts[fact] = facts.get(fact, False) | marked
    labels = {
        r: table.labels[at]
        for r, at in positions.items()
        if len(table.positions(table.labels[at])) == 1
    }
    added = {role: _name_for(table, role) for role in wanted if role not in positions}
    named: dict[str, Hashable] = {r: labels[r] for r in wanted if r in labels}
    named |= {role: name for role, name in added.items() if name in filled}
    # The filled table may differ from the sample only by new columns at its end.
    sample = table.sample.assign(**dict.fromkeys(filled.columns[len(table.labels) :], np.nan))
    invalid = np.logical_or.reduce([untouched.invalid, *reasons.values()])
    sizes = {f"n{s}": table.labels[positions[f"n{s}"]] for s in suffixes}
    named = untouched.named | sizes | named
    return Completion(
        table.over(filled, sample), named, invalid, notes, facts, reasons, inputs.problems
    )


def _stated_level(table: Columns, positions: Mapping[str, int], suffix: str) -> float:
    limits, centres = (
        [table.names[positions[stem + suffix]] for stem in stems if stem + suffix in positions]
        for stems in (("lower", "upper"), ("mean",))
    )
    return level_in_headers(limits, centres) or 0.95


def _recovered(
    table: Columns,
    inputs: Inputs,
    rows: Integers,
    suffixes: Sequence[str],
    level: float,
    given: ColumnMap,
) -> tuple[dict[str, Floats], dict[str, Mask]]:
    """Return these rows' means and SDs, and the rows that each route served."""
    kinds = {"spread_type": inputs.values.get("spread_type", np.full(len(rows), np.nan))}
    arms = {s: {role: inputs.values[role + s] for role in forms.ARM} | kinds for s in suffixes}
    values = {role + s: arms[s][role].copy() for s in suffixes for role in ("mean", "sd")}
    notes: dict[str, Mask] = {}

    def fill(role: str, routes: dict[str, Floats]) -> None:
        for route, recovered in routes.items():
            served = np.isnan(values[role]) & np.isfinite(recovered)
            values[role][served] = recovered[served]
            notes[f"{role} from {route}"] = served

    with np.errstate(all="ignore"):
        for suffix, arm in arms.items():
            fill(f"mean{suffix}", recovery.mean_routes(arm))
            stated = _stated_level(table, inputs.positions, suffix) if level == 0.95 else level
            fill(f"sd{suffix}", recovery.exact_sd_routes(arm, stated))
        if len(suffixes) == 2:
            # The test is of the reported means, and gives one SD for both groups or for neither.
            difference = arms["1"]["mean"] - arms["2"]["mean"]
            difference = np.where(
                np.isnan(values["sd1"]) & np.isnan(values["sd2"]), difference, np.nan
            )
            if {"t", "p"} & set(inputs.positions):
                paired = _is_paired(table, given)[rows] & np.isfinite(difference)
                notes["no SD from its test, which is not of two independent groups"] = paired
                difference = np.where(paired, np.nan, difference)
            test = (inputs.values[role] for role in ("n1", "n2", "t", "p"))
            routes = recovery.pooled_sd_routes(difference, *test)
            fill("sd1", routes)
            fill("sd2", routes)
        for suffix, arm in arms.items():
            fill(f"sd{suffix}", recovery.quantile_sd_routes(arm))
            untyped = np.isnan(values[f"sd{suffix}"]) & ~np.isnan(arm["spread"])
            notes[f"no sd{suffix} from the spread: spread_type must say SD, SE or CI"] = untyped
    if "p" in inputs.positions:
        cells = table.at(inputs.positions["p"]).iloc[rows].astype(object)
        needed = np.isnan(values["sd1"] + values["sd2"])
        bounds = cells.map(is_bound).to_numpy(dtype=bool)
        notes["no SD from p, which is a bound and not a p-value"] = bounds & needed
    return values, notes


def _is_paired(table: Columns, given: ColumnMap) -> Mask:
    signs = [*paired_tests(table, given).values(), read_designs(table, given).crossover]
    rows: Mask = np.logical_or.reduce(signs)
    return rows


def _filled(
    table: Columns, inputs: Inputs, rows: Integers, values: dict[str, Floats]
) -> pd.DataFrame:
    result = table.frame.copy()
    for role, recovered in values.items():
        new = np.full(len(result), np.nan)
        new[rows] = np.where(np.isnan(inputs.values[role]), recovered, np.nan)
        if role not in inputs.positions:
            # An empty column with nothing to fill it from would hide that one is missing.
            if _sources(role) & set(inputs.positions):
                result[_name_for(table, role)] = new
        elif not np.isnan(new).all():
            column = table.at(inputs.positions[role])
            numeric = column.dtype.kind in "iuf"
            cells = column.to_numpy(float, na_value=np.nan) if numeric else column.to_numpy(object)
            result.isetitem(inputs.positions[role], np.where(np.isnan(new), cells, new))
    return result


def _name_for(table: Columns, role: str) -> str:
    """Return the header of a derived column. One that the table has was not read for this role."""
    return f"{role}_derived" if role in table.names else role


def _sources(role: str) -> set[str]:
    """Return the roles from any of which a mean or an SD might be derived."""
    statistic = role.rstrip("12")
    suffix = role.removeprefix(statistic)
    if statistic == "mean":
        return {"median" + suffix, "lower" + suffix}
    return {stem + suffix for stem in ("se", "spread", "lower", "q1", "min")} | {"t", "p"}


def with_derived(
    table: Columns, notes: Mapping[str, Mask], replacing: Collection[str] = ()
) -> pd.DataFrame:
    """Return the table with these notes added to `derived`, in place of those `replacing`."""
    derived = note_column(notes, len(table.frame))
    if (earlier := table.get("derived")) is not None:
        codes, pairs = pd.factorize(pd.MultiIndex.from_arrays([as_texts(earlier), derived]))
        joined = [_joined(before, now, replacing) for before, now in pairs]
        derived = text_column(joined, codes)
    result = table.frame.copy(deep=False)
    result["derived"] = derived
    return result


def _joined(before: str, now: str, replacing: Collection[str]) -> str:
    parts = [part for part in before.split("; ") if part not in replacing] + now.split("; ")
    return "; ".join(filter(None, dict.fromkeys(parts)))
