"""The cautions on results that a table holds beside those that were pooled."""

from collections.abc import Iterator

import numpy as np

from pdes._advice import either
from pdes._arrays import Floats
from pdes._columns.headers.text import squash
from pdes._columns.headers.words import (
    BACKGROUND,
    names_person_time,
    statistics_in,
    words_of,
)
from pdes._columns.inputs import revman_settings
from pdes._columns.table import Columns
from pdes._columns.values import blank
from pdes._models.cautioning.subjects import Caution, PooledRows
from pdes._models.inputs.reading import columns_read
from pdes._models.inputs.studies import Studies
from pdes._problems import listing


def other_results(rows: PooledRows) -> Iterator[Caution]:
    """A second outcome, a third arm, or stored effects that are not those pooled."""
    studies, table = rows.studies, rows.table
    if studies is None or not table.guesses or revman_settings.is_export(table):
        return
    # An earlier format did not record the columns behind each route.
    if studies.details.values("route") and not studies.details.values("columns"):
        return
    read = columns_read(studies)
    spent = {*read, *studies.details.values("passed_over"), *studies.stored_in.values()}
    free = {
        at
        for at, name in table.output.input_names.items()
        if not {name, table.names[at]} & spent and at not in rows.used
        if table.at(at).dtype.kind in "iuf"
    }
    if not free:
        return
    roles, unused = set(read.values()), set()
    was_chosen = bool(studies.measures) and not studies.details.values("named")
    for family in table.guesser.families:
        if family.is_background or not _is_a_rival(set(family.anchors), roles, was_chosen):
            continue
        anchors = [family.roles[role] for role in family.anchors]
        if family.kind in ("effect", "estimate") and _restates(
            studies, table.numbers(table.names[anchors[0]])
        ):
            continue
        unused |= set(anchors) & free
    if roles & {"effect", "estimate"}:
        effects = {at for at in free if _is_headed_as_an_effect(table, at)} | _with_errors(
            table, free
        )
        unused |= {at for at in effects if not _restates(studies, table.numbers(table.names[at]))}
    for name in (name for name, role in read.items() if role in ("variance", "se", "std_error")):
        unused |= {at for at in free if _is_a_variant(table, name, at)}
    if "mean1" in roles:
        unused |= _means_with_sds(table, free)
    marked = [~blank(table.at(at)) for at in unused]
    if marked:
        names = listing((table.names[at] for at in sorted(unused)), 8)
        yield Caution(
            rows.any_in_table(np.logical_or.reduce(marked)),
            f"{names} may hold another outcome, arm or effect, and went unused",
            f"Not used, though they may hold another outcome, arm or effect: {names}. To pool "
            f"those, name them with {either('columns')}.",
        )


def _is_a_variant(table: Columns, read: str, at: int) -> bool:
    """Whether a column is a variance that was read, with some rows adjusted."""
    if read not in table.names:
        return False
    ours, theirs = table.evidence.values(table.names.index(read)), table.evidence.values(at)
    both = np.isfinite(ours) & np.isfinite(theirs)
    same = np.isclose(ours[both], theirs[both], rtol=1e-6, atol=0)
    return len(np.unique(ours[both][same])) > 1 and not same.all() and 4 * same.sum() > len(same)


def _means_with_sds(table: Columns, free: set[int]) -> set[int]:
    """Return the columns of means that have an SD beside them, though perhaps no n or no pair."""
    words = {at: frozenset(words_of(table.names[at])) for at in free}
    with_sds = {own - {"sd"} for own in words.values() if "sd" in own}
    means = (at for at, own in words.items() if "mean" in own and not own & BACKGROUND)
    return {at for at in means if words[at] - {"mean"} in with_sds}


def _with_errors(table: Columns, free: set[int]) -> set[int]:
    """Return the columns that have an SE or a variance of their own, as `SEpcc` is of `PCC`."""
    names = {at: squash(table.names[at]) for at in free}
    known = set(names.values())
    return {
        at
        for at, name in names.items()
        if len(name) > 1 and not {*words_of(table.names[at])} & BACKGROUND
        if any({error + name, name + error} & known for error in ("se", "var"))
    }


def _is_headed_as_an_effect(table: Columns, at: int) -> bool:
    words = words_of(table.names[at])
    is_a_part = statistics_in(words) - {"min", "max"} or {*words} & {*BACKGROUND, "p", "weight"}
    return bool({"es", "smd"} & set(words)) and not is_a_part and not table.evidence.is_whole(at)


def _is_a_rival(anchors: set[str], roles: set[str], was_chosen: bool) -> bool:
    """Whether a set of columns is a result of the kind that was read, or a stored one.

    Two groups' statistics rival a stored effect only if it was pdes that chose between them.
    """
    if anchors & {"effect", "estimate"}:
        return True
    two_groups = any(role.endswith("1") for role in anchors)
    if roles & {"effect", "estimate"}:
        return two_groups and was_chosen
    return two_groups or bool(anchors & roles)


def _restates(studies: Studies, stored: Floats) -> bool:
    """Whether stored effects are the pooled ones but for rounding, on either scale and way up."""
    effect = studies.numbers.effect
    if not (both := np.isfinite(effect) & np.isfinite(stored)).any():
        return False
    unreversed = np.where(studies.table.output.reversed_rows(studies.prefix), -effect, effect)
    ours = [effect, -effect, unreversed, -unreversed]
    with np.errstate(all="ignore"):
        ours += [back(values) for back in (studies.scale.shown, np.exp) for values in ours]
    return any(np.allclose(value[both], stored[both], rtol=0.005, atol=0.006) for value in ours)


def unused_time(rows: PooledRows) -> Iterator[Caution]:
    """Person-time beside counts that were taken as risks."""
    studies, table = rows.studies, rows.table
    read = {} if studies is None else columns_read(studies)
    roles = {role.rstrip("12") for role in read.values()}
    if "events" not in roles or "time" in roles:
        return
    pair = [table.roles.only(role) for role in ("time1", "time2")]
    times = [
        at
        for at, name in table.output.input_names.items()
        if names_person_time(name) or (at in pair and None not in pair)
        if name not in read and table.evidence.is_numeric(at)
    ]
    measure = "rate" if "events" in read.values() else "rate_ratio"
    if names := [table.names[at] for at in times]:
        yield Caution(
            rows.any_in_table(~blank(table.at(times[0]))),
            f"{listing(names)} may hold person-time, and went unused",
            f"Not used: {listing(names)}. If that is person-time and rates are wanted, name it as "
            f"time, and pass {either('measure', measure)}.",
        )


def unread_in_rows_left_out(rows: PooledRows) -> Iterator[Caution]:
    """Under any headers, numbers that only the rows left out have may be their results."""
    studies, table = rows.studies, rows.table
    if studies is None or studies.source is None or studies.source.table.frame is not table.frame:
        return
    if rows.count != 1 or not (lacking := ~studies.source.usable).any() or lacking.all():
        return
    read, names = columns_read(studies), []
    for at, name in table.output.input_names.items():
        if name not in read and at not in rows.used and table.at(at).dtype.kind in "iuf":
            filled = ~blank(table.at(at))
            if filled[lacking].any() and 10 * filled[~lacking].mean() <= filled[lacking].mean():
                names.append(name)
    yield Caution(
        np.array([len(names) > 1]),
        f"the rows left out have numbers in {listing(names, 8)}, which went unused",
        f"The rows left out have numbers in {listing(names, 8)}, which were not read. If those are "
        f"their results, name them with {either('columns')}.",
    )
