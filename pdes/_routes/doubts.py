"""Columns that gave rows their effects, and that may as well mean something else."""

from collections.abc import Collection

import numpy as np

from pdes._advice import option
from pdes._columns.headers.words import CONTROL, names_a_ratio, split, statistics_in, words_of
from pdes._columns.inputs.recognition import refuse_unsure_percentages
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
        _refuse_unsure_logs(table, given, way)
        refuse_unsure_percentages(table, given, way.positions)
        if table.guesses:
            _refuse_two_correlations(table, given, way)
            _refuse_occasions(table, given, way)
            _refuse_third_group(table, given, way)
            _refuse_sizes_as_events(table, given, way)


def unsure_reading(table: Columns, given: ColumnMap, ways: Collection[Route]) -> dict[str, int]:
    """Return the columns read, unless each was named or has a usual spelling."""
    read = {role: at for way in ways for role, at in way.positions.items()}
    return read if any(_is_inferred(table, given, *column) for column in read.items()) else {}


def _is_inferred(table: Columns, given: ColumnMap, role: str, at: int) -> bool:
    name = table.names[at]
    if not table.guesses or only_roles(given, [role]) or name == role:
        return False
    return not table.guesser.roles_spelt(name)


def _refuse_sizes_as_events(table: Columns, given: ColumnMap, way: Route) -> None:
    """Counts that may be the sizes of groups: equal to their n, or beside stored effects."""
    for role in (role for role in way.positions if role.rstrip("12") == "events"):
        at, size = way.positions[role], way.positions.get(f"n{role[6:]}")
        if size is None or not _is_inferred(table, given, role, at):
            continue
        events, n = table.evidence.values(at), table.evidence.values(size)
        is_its_size = 2 * (events == n).sum() > max(np.isfinite(events + n).sum(), 4)
        stored = [
            table.labels[family.roles["effect"]]
            for family in table.guesser.families
            if role == "events" and family.kind == "effect" and family.has_rivals
        ]
        if is_its_size or stored:
            cause = f"it mostly equals {table.labels[size]!r}"
            cause = cause if is_its_size else f"the table has effects in {listing(stored, 6)}"
            raise InputError(
                f"{table.labels[at]!r} may be a group's size, and no count of events: {cause}. "
                f"Name the results with {option('columns')}; if they are events, add "
                f"{option('columns', {role: table.labels[at]})}."
            )


def _refuse_unsure_logs(table: Columns, given: ColumnMap, way: Route) -> None:
    if way.note != TAKEN_AS_LOGS or table.names[at := way.positions["effect"]] == "effect":
        return
    is_headed_so = names_a_ratio(table.names[at])
    if (table.evidence.values(at) <= 0).any() or (
        only_roles(given, ["effect"]) and not is_headed_so
    ):
        return
    if table.guesses and holds_log_ratios_of_means(Columns(table.frame), None, at):
        return
    named = {"estimate": table.labels[at], "variance": table.labels[way.positions["variance"]]}
    as_logs = f"add {option('columns', {'effect': table.labels[at]})}"
    if is_headed_so:
        as_logs = f"put 'log' in its header, or pass {option('measure', 'given')}"
    raise InputError(
        f"Column {table.labels[at]!r} is said to be a ratio and has no value below 0, and a "
        "variance goes with the log of one. If it holds the ratios themselves, add "
        f"{option('columns', named)}. If it holds their logs, {as_logs}."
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


def _refuse_third_group(table: Columns, given: ColumnMap, way: Route) -> None:
    """Beside a control's own column, groups 1 and 2 are both treated."""
    for role in ("mean2", "events2"):
        at = way.positions.get(role)
        if at is None or not _is_inferred(table, given, role, at):
            continue
        own, marks = set(words_of(table.names[at])), {CONTROL, "c"}
        for other, name in table.output.input_names.items():
            words = set(words_of(name))
            is_control = words & marks and words - marks and words - marks <= own
            if is_control and not own & marks and other not in way.positions.values():
                raise InputError(
                    f"{name!r} may be the control, and {table.names[at]!r} a second treatment. "
                    f"Name the two groups to compare with {option('columns')}."
                )


def adjusts_stored_variances(table: Columns, given: ColumnMap, ways: Collection[Route]) -> bool:
    """Whether to adjust for clusters. Beside design effects, stored variances may be so already."""
    if not table.guesses or only_roles(given, forms.CLUSTERS.roles):
        return True
    stored = [way for way in ways if "effect" in way.positions]
    signs = [name for name in table.output.input_names.values() if _shows_adjustment(name)]
    if not stored or not signs:
        return True
    clusters = {role: table.roles.only(role) for role in forms.CLUSTERS.roles}
    names = {role: table.labels[at] for role, at in clusters.items() if at is not None}
    if len(names) < len(clusters):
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
