"""Choosing the measure for a table, from the rows that each would cover."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass

import numpy as np

from pdes._advice import next_step, option
from pdes._arrays import Mask
from pdes._columns.inputs.designs import read_designs
from pdes._columns.table import Columns
from pdes._columns.values import blank
from pdes._measures import families, forms
from pdes._measures.catalog import GIVEN, METHODS
from pdes._options.values import ColumnMap
from pdes._preparation.completion import summary_positions
from pdes._problems import InputError, listing
from pdes._routes import questions, stored
from pdes._routes.conversion import CONVERTIBLE
from pdes._routes.naming import SIZES
from pdes._routes.routes import FINAL_VALUES, MEANS, SCORE, open_rows, own_routes
from pdes._routes.statistics import STATISTICS

_CANDIDATES = {family.usual: family for family in families.FAMILIES}
_STORED = [method for method in _CANDIDATES if METHODS[method].is_ready_made]
_WEAK = [method for method, family in _CANDIDATES.items() if family.weak]
_DESIGNS = [method for method, family in _CANDIDATES.items() if family.is_trial]
_RAW_ROLES = {"mean1", "mean_pre1", "mean_post1", "mean_pre", "events1", "r"}


@dataclass(frozen=True)
class Choice:
    """A measure, and why it was chosen."""

    measure: str
    why: str = ""


def coverage(table: Columns, measure: str, given: ColumnMap) -> Mask | None:
    """Mark the rows that have a measure's input; None if the table lacks the columns for it."""
    ways = own_routes(table, measure, given, {}, strict=False)
    family = METHODS[measure].family
    if family is families.TWO_RISKS:
        ways = [way for way in ways if way.name != SCORE]
    if METHODS[measure].in_other_designs and METHODS[measure].scale.standardized:
        ways = [way for way in ways if way.name in (MEANS, FINAL_VALUES)]
    rows = [way.open_to(table) for way in ways]
    if family.groups and (positions := summary_positions(table, family.groups, given)):
        needs = [[f"mean{side}", f"median{side}"] for side in family.groups]
        needs += [[f"n{side}"] for side in family.groups]
        columns = [[table.at(positions[r]) for r in any_of if r in positions] for any_of in needs]
        filled = [[~blank(column) for column in any_of] for any_of in columns]
        rows.append(np.logical_and.reduce([np.logical_or.reduce(any_of) for any_of in filled]))
        rows[-1] &= ~read_designs(table, given).crossover
    return np.logical_or.reduce(rows) if rows else None


def choose(table: Columns, given: ColumnMap, by: Collection[Hashable], convert: bool) -> Choice:
    """Return the measure that suits a table. `by` are the columns that will split it."""
    covered = {m: rows for m in _CANDIDATES if (rows := coverage(table, m, given)) is not None}
    if any(rows.any() for rows in covered.values()) or _has_a_guess(table):
        covered = {measure: rows for measure, rows in covered.items() if rows.any()}
    if "partial_correlation" in covered and _are_two_group_tests(table, given):
        del covered["partial_correlation"]
    _add_other_designs(table, given, covered, convert)
    covered = {measure: covered[measure] for measure in _using_the_names(table, given, covered)}
    if not covered:
        if table.roles.available(["mean_change"], given):
            questions.refuse_arms(table, "one_sample", by)
        _refuse_ambiguous_columns(table, given)
        raise InputError(f"No measure fits this table for sure. {_what_is_lacking(table, given)}")
    # To name the column of effects is to ask for it.
    for measure, role in ((GIVEN, "effect"), ("reported", "estimate")):
        if measure in covered and set(given or ()) & {role} and not set(given or ()) & _RAW_ROLES:
            return Choice(measure, "as named")
    fitting = _without_dominated(table, given, covered)
    if convert and (convertible := [measure for measure in CONVERTIBLE if measure in fitting]):
        fitting = convertible[:1]
    if len(fitting) > 1:
        shared = np.sum([covered[measure] for measure in fitting], axis=0) > 1
        if shared.any() or not len(shared):
            if "r" in (given or {}) and "correlation" in set(covered) - set(fitting):
                fitting.append("correlation")
            words = f"The columns fit {listing(fitting)}. Choose with "
            raise InputError(next_step(words + option("measure"), measure="<your choice>"))
    measure = max(fitting, key=lambda name: covered[name].sum())
    if METHODS[measure].is_ready_made:
        _refuse_ambiguous_columns(table, given, ~covered[measure])
    if METHODS[measure].family is families.CORRELATION:
        questions.refuse_r_of_repeats(table, given, covered[measure])
    if METHODS[measure].family is families.TWO_MEANS and not set(covered) & set(_STORED):
        questions.refuse_t_of_one_mean(table, given, covered[measure])
    if METHODS[measure].family.one_arm:
        questions.refuse_arms(table, measure, by)
    if METHODS[measure].family is families.ONE_MEAN:
        questions.refuse_one_of_several_means(table, given)
    if measure == GIVEN:
        return Choice(measure, "the table has its effects already")
    takes_constant = "constant" in METHODS[measure].options
    against = ", against 0 unless a constant is given" if takes_constant else ""
    return Choice(measure, f"chosen from the columns{against}; {option('measure')} picks another")


def _are_two_group_tests(table: Columns, given: ColumnMap) -> bool:
    """Whether most rows' tests are of means, by their degrees of freedom or their design."""
    dof, n, n1, n2 = (table.roles.numbers(role, given) for role in ("dof", "n", "n1", "n2"))
    fitting = (dof == n1 + n2 - 2) | (dof % 1 > 0) & (dof < n1 + n2)
    designs = read_designs(table, given)
    # No coefficient of a regression has n − 1, and a paired test has.
    fitting |= (dof == n - 1) | (n1 == n2) & (dof == n1 - 1) | designs.parallel & (dof == n - 2)
    return bool(2 * fitting.sum() > np.isfinite(dof).sum())


def _using_the_names(table: Columns, given: ColumnMap, measures: Collection[str]) -> list[str]:
    """Drop the measures that use fewer of the named columns than another does."""
    if not (named := set(given or ()) - SIZES - {"dof"}):
        return list(measures)
    used = {}
    for measure in measures:
        ways = own_routes(table, measure, given, {}, strict=False)
        groups = METHODS[measure].family.groups
        read = [*(way.positions for way in ways), summary_positions(table, groups, given)]
        used[measure] = named & set().union(*read)
    return [m for m in measures if not any(used[m] < other for other in used.values())]


def _add_other_designs(
    table: Columns, given: ColumnMap, covered: dict[str, Mask], convert: bool
) -> None:
    """Put under Hedges' g the trials of several designs, and those that report only a test."""
    ways = own_routes(table, "hedges", given, {}, strict=False)
    # With no direction, an F or a p is a sign of nothing.
    signed = [STATISTICS[role] for role in ("t", "d", "g")]
    statistics = [way for way in ways if way.name in STATISTICS.values()]
    tests = [way for way in statistics if way.name in signed or "sign" in way.positions]
    rows = open_rows(table, tests)
    none = np.zeros(len(table.frame), dtype=bool)
    rivals = set(covered) - {*_WEAK, *_DESIGNS}
    if {GIVEN, "reported"} <= rivals and not (covered["reported"] & ~covered[GIVEN]).any():
        rivals.remove("reported")
    if not covered:
        rows = open_rows(table, statistics)
    elif rivals - {GIVEN} and not convert and not set(covered) & set(_DESIGNS):
        rows = none
    rows &= ~np.logical_or.reduce(
        [none, *(covered[m] for m in covered if m in rivals or m == "partial_correlation")]
    )
    if rows.any() or (tests and not len(rows) and not covered):
        covered["hedges"] = covered.get("hedges", none) | rows
    designs = [measure for measure in _DESIGNS if measure in covered]
    in_doubt = (covered.get("hedges", none) & covered.get("crossover", none)).any()
    if designs and (len(designs) > 1 or convert) and not in_doubt and len(none):
        covered["hedges"] = np.logical_or.reduce([covered.pop(measure) for measure in designs])


def _what_is_lacking(table: Columns, given: ColumnMap) -> str:
    if not table.guesses:
        forms_named = "mean1 sd1 n1 mean2 sd2 n2; events1 n1 events2 n2; effect se; r n"
        words = f"With no guessing, {option('columns')} names each role of a form ({forms_named})."
        return f"{words} The columns are {listing(table.labels)}."
    from pdes._columns.advice.offers import nearest

    return nearest(table, given)


def _has_a_guess(table: Columns) -> bool:
    if not table.guesses or not len(table.frame):
        return False
    return any(family.doubt for family in table.guesser.families)


def _refuse_ambiguous_columns(table: Columns, given: ColumnMap, rows: Mask | None = None) -> None:
    """Refuse a form that fails only by a role with two columns; with `rows`, if they fill it."""
    for form in forms.NAMED.values() if rows is None else (forms.TWO_MEANS, forms.TWO_COUNTS):
        if rows is not None and not (rows & table.roles.filled(form.required, given)).any():
            continue
        candidates = table.roles.candidates(form.roles, given)
        if not form.lacking(set(candidates)):
            table.roles.find(
                candidates, {r: c for r, c in (given or {}).items() if r in candidates}
            )


def _without_dominated(table: Columns, given: ColumnMap, covered: dict[str, Mask]) -> list[str]:
    """Drop the measures that fit only by columns which another explains better."""
    fitting = [measure for measure in covered if measure not in _WEAK] or list(covered)
    dropped = set()
    # Beside n1 and n2, a plain n is the total, unless something else speaks of a crossover.
    if "hedges" in fitting and not table.roles.available(["n_ab", "r", "sd_diff"], given):
        dropped.add("crossover")
    dropped |= {measure for measure in fitting if {*_CANDIDATES[measure].gives_way_to} & {*fitting}}
    ways = own_routes(table, "reported", given, {}, strict=False)
    estimates = [way for way in ways if way.open_to(table).any()]
    if GIVEN in fitting and "reported" in fitting:
        fuller = covered["reported"].sum() > covered[GIVEN].sum()
        dropped.add(GIVEN if fuller or "std_error" in table.names else "reported")
    if set(fitting) - dropped - set(_STORED):
        # A published ratio may be adjusted, and then the counts beside it do not stand for it.
        keeps_ratio = any(map(stored.is_ratio, estimates)) and GIVEN not in fitting
        dropped |= {GIVEN} if keeps_ratio else set(_STORED)
    return [measure for measure in fitting if measure not in dropped]
