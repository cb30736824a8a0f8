"""Columns that gave rows their effects, and that may as well mean something else."""

from collections.abc import Collection, Mapping

import numpy as np

from pdes._advice import option
from pdes._columns.headers.words import split, statistics_in, words_of
from pdes._columns.roles import only_roles
from pdes._columns.table import Columns
from pdes._measures import families, forms
from pdes._options.values import ColumnMap
from pdes._problems import InputError, listing
from pdes._routes.route import Route
from pdes._routes.stored import TAKEN_AS_LOGS, holds_log_ratios_of_means


def refuse_doubts(table: Columns, given: ColumnMap, ways: Collection[Route]) -> None:
    """Ask about the routes that rows took, where the table shows another reading."""
    for way in ways:
        _refuse_unsure_logs(table, way)
        refuse_unsure_percentages(table, given, way.positions)
        if table.guesses:
            _refuse_two_correlations(table, given, way)
            _refuse_occasions(table, given, way)


def _refuse_unsure_logs(table: Columns, way: Route) -> None:
    if way.note != TAKEN_AS_LOGS or table.names[at := way.positions["effect"]] == "effect":
        return
    if (table.evidence.values(at) <= 0).any():
        return
    if table.guesses and holds_log_ratios_of_means(Columns(table.frame), None, at):
        return
    named = {"estimate": table.labels[at], "variance": table.labels[way.positions["variance"]]}
    raise InputError(
        f"Column {table.labels[at]!r} is said to be a ratio and has no value below 0, and a "
        "variance goes with the log of one. If it holds the ratios themselves, add "
        f"{option('columns', named)}. If it holds their logs, put 'log' in its header, or pass "
        f"{option('measure', 'given')}."
    )


def refuse_unsure_percentages(table: Columns, given: ColumnMap, read: Mapping[str, int]) -> None:
    """Ask whether percentages that were not named, and are all small, are shares."""
    names = {role: table.labels[at] for role, at in read.items() if role.startswith("percent")}
    values = np.hstack([0, *(table.evidence.values(read[role]) for role in names)])
    if only_roles(given, names) or not 0 < np.nanmax(values) <= 1:
        return
    shares = {role.replace("percent", "share"): name for role, name in names.items()}
    raise InputError(
        f"No value in {listing(names.values())} is above 1, and a workbook stores 12% as 0.12. If "
        f"0.12 means 12%, add {option('columns', shares)}. If it means 0.12%, add "
        f"{option('columns', names)}."
    )


def _refuse_two_correlations(table: Columns, given: ColumnMap, way: Route) -> None:
    """Beside `corr`, a column `r` may be the effect, and not that of the two measurements."""
    at = way.positions.get("r")
    if at is None or "r" in (given or {}) or way.recipe.measure.family is families.CORRELATION:
        return
    ours = table.evidence.values(at)
    for other, name in table.output.input_names.items():
        if other == at or "r" not in table.guesser.roles_spelt(name):
            continue
        theirs = table.evidence.values(other)
        if (np.isfinite(theirs) & (theirs != ours)).any() and table.evidence.could_be(other, "r"):
            raise InputError(
                f"Which of {listing([table.labels[at], name])} is the correlation between the two "
                f"measurements? Name it with {option('columns', {'r': '<your column>'})}."
            )


def _refuse_occasions(table: Columns, given: ColumnMap, way: Route) -> None:
    """Beside one baseline, follow-ups 1 and 2 are two times of one group."""
    roles = [role for role in way.positions if role.rstrip("12") in ("mean", "mean_post")]
    headers = [table.names[way.positions[role]] for role in roles]
    if len(roles) != 2 or only_roles(given, roles):
        return
    first, second = (set(split(header)) for header in headers)
    if first ^ second != {"1", "2"} or not first & {"fu", "followup", "follow"}:
        return
    others = (words_of(name) for name in table.output.input_names.values())
    before = [set(words) for words in others if "pre" in words and "mean" in statistics_in(words)]
    if before and not any(words & {"1", "2"} for words in before):
        raise InputError(
            f"{listing(headers)} may be two times of one group, since there is one baseline. If a "
            f"row is one arm, name its mean, sd and n at one time, and pair the arms with "
            f"{option('arm')} and {option('control')}. If they are two groups, add "
            f"{option('columns', dict(zip(roles, headers, strict=True)))}."
        )


def adjusts_stored_variances(table: Columns, given: ColumnMap, ways: Collection[Route]) -> bool:
    """Whether to adjust for clusters. Beside design effects, stored variances may be so already."""
    if not table.guesses or only_roles(given, forms.CLUSTERS.roles):
        return True
    stored = [way for way in ways if "effect" in way.positions]
    signs = [name for name in table.output.input_names.values() if _shows_adjustment(name)]
    clusters = {role: table.roles.only(role) for role in forms.CLUSTERS.roles}
    names = {role: table.labels[at] for role, at in clusters.items() if at is not None}
    if not stored or not signs or len(names) < len(clusters):
        return True
    if only_roles(given, ["effect"]):
        return False
    effects = {role: table.labels[at] for role, at in stored[0].positions.items()}
    raise InputError(
        f"Beside {listing(signs, 3)}, the stored variances may be adjusted for clusters already. "
        f"If they are, add {option('columns', effects)}. If they are still to be, add "
        f"{option('columns', names)}."
    )


def _shows_adjustment(header: str) -> bool:
    words = set(split(header))
    is_factor = "deff" in words or {"design", "effect"} <= words
    return is_factor or bool(words & {"ess", "effective"} and words & {"n", "size"})
