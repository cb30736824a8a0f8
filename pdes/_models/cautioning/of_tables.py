"""What a table is, where pooling all its rows as independent studies of one thing would mislead.

These notes never change a number.
"""

from collections.abc import Collection, Hashable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from pdes._advice import either, flag
from pdes._cells import flag as read_flag
from pdes._cells import to_floats
from pdes._columns.headers import labels
from pdes._columns.headers.words import split
from pdes._columns.inputs import revman_settings
from pdes._columns.values import Column, blank
from pdes._formatting import estimate_text
from pdes._models.inputs.dependence import Dependence
from pdes._models.inputs.intervals import study_intervals
from pdes._models.inputs.studies import Studies
from pdes._models.solving.analysis import Analysis
from pdes._pooling.estimates.inference import Model
from pdes._problems import InputError, counted, listing

# Beyond this, the three-level fit would take longer than the one that was asked for.
_MOST_REFITTED = 20_000
_INCLUDING = {"include", "included", "inclusion", "keep", "use", "used", "eligible"}
_EXCLUDING = {"exclude", "excluded", "exclusion", "drop", "dropped", "omit", "omitted", "remove"}
_AROUND = {"in", "the", "from", "for", "to", "is", "analysis", "analyses", "meta", "ma", "main"}
_AROUND |= {"final", "primary", "flag", "study", "row", "data", "y", "n", "yn", "yes", "no"}
_VERDICTS = {"status", "decision", "verdict", "eligibility"}


def noted(analysis: Analysis, used: Collection[Hashable] = ()) -> Analysis:
    """Add the notes. `used` are the columns of subgroups or moderators."""
    studies, level, table = analysis.studies, analysis.model.level, analysis.studies.table
    taken = {
        at
        for name in (*used, *analysis.dependence.nested, *analysis.dependence.crossed)
        for at in table.positions(name)
    }
    notes = [] if analysis.dependence else list(_repeated_studies(analysis))
    # Few tables have such a column, and its name says so sooner than `input_names` is found.
    telling = any(map(_may_tell, table.names))
    for at, name in table.output.input_names.items() if telling else ():
        if at not in taken:
            notes += _several_values(studies, at, name)
            notes += _excluded_rows(studies, at, name)
    notes += [*_many_treatments(studies), *_unlike_revman(studies), *_stale(studies, level)]
    return replace(analysis, studies=studies.noting(tuple(notes)))


@lru_cache(maxsize=65536)
def _may_tell(name: str) -> bool:
    flags = set(split(name)) & (_INCLUDING | _EXCLUDING | _VERDICTS)
    return bool(flags) or labels.names_outcomes(name) or labels.names_times(name)


def _repeated_studies(analysis: Analysis) -> Iterator[str]:
    studies, level = analysis.studies, analysis.model.level
    identity, k = studies.identity, len(studies.rows)
    if identity is None or (count := studies.count) == k:
        return
    words = (
        f"The {k:,} effects come from {counted(count, 'study', 'studies')}, and are pooled as if "
        "independent, so the interval may be too narrow."
    )
    column = studies.column(identity.column, "nested")
    known = ~blank(column) & np.isfinite(studies.data.effect + studies.data.variance)
    clusters = pd.factorize(column[known])[0]
    if not 1 < clusters.max(initial=0) + 1 < len(clusters):
        yield words
        return
    if analysis.model.method == "one_stage":
        yield f"{words} For dependent rows, use REML with {either('nested', identity.column)}."
        return
    words += f" For a three-level model, pass {either('nested', identity.column)}"
    if k > _MOST_REFITTED:
        yield f"{words}."
        return
    nested = Dependence(nested=(identity.column,))
    try:
        fit = Analysis(studies.only(known), Model("reml", "z", level), nested).pooled
    except InputError:
        yield f"{words}."
        return
    ends = np.array([fit.estimate, fit.ci_low, fit.ci_high])
    yield f"{words}: it gives {estimate_text(studies.scale.shown(ends), level)}."


def _many_treatments(studies: Studies) -> Iterator[str]:
    arms = [
        studies.table.at(at).iloc[studies.rows] for at in labels.pair_of_arms(studies.table.names)
    ]
    first, second = (set(arm.dropna()) for arm in arms) if arms else (set(), set())
    if first & second and all(arm.dtype.kind == "O" for arm in arms):
        yield (
            f"The rows compare different pairs of {len(first | second)} treatments, and are pooled "
            "as one comparison. For a network, use es.network() (pdes network)."
        )


def _several_values(studies: Studies, at: int, name: str) -> Iterator[str]:
    outcomes = labels.names_outcomes(name)
    if not (outcomes or labels.names_times(name)):
        return
    column = studies.table.at(at).iloc[studies.rows]
    values = column[~blank(column)].unique()
    if len(values) < 2:
        return
    if outcomes and column.dtype.kind == "f" and (values % 1 != 0).any():
        return
    # A length of follow-up describes a study, unless a study has several.
    if not outcomes and "point" not in name.casefold() and not _varies_in_a_study(studies, column):
        return
    yield (
        f"Column {name!r} has {counted(len(values), 'outcome' if outcomes else 'time point')} "
        f"({listing(values, 4)}), which are pooled into one number. For one result each, use "
        f"pool_by({name!r}) ({flag('by', name)})."
    )


def _varies_in_a_study(studies: Studies, column: Column) -> bool:
    if studies.identity is None:
        return False
    return bool(column.groupby(studies.identity.codes[studies.rows]).nunique().max() > 1)


def _excluded_rows(studies: Studies, at: int, name: str) -> Iterator[str]:
    words = set(split(name)) - _AROUND
    if not words or not words <= _INCLUDING | _EXCLUDING | _VERDICTS:
        return
    column = studies.table.at(at).iloc[studies.rows]
    marks = [value for value in column.dropna().unique()[:50] if _excludes(words, value)]
    if marks:
        rows = int(column.isin(marks).sum())
        shown = [f"{v:g}" if isinstance(v, float) else str(v) for v in marks[:3]]
        yield (
            f"Column {name!r} marks {counted(rows, 'row')} as excluded, and "
            f"{'it is' if rows == 1 else 'they are'} pooled all the same. Select the other rows "
            f"first ({flag('where', [f'{name}!={value}' for value in shown])})."
        )


def _excludes(header: set[str], value: object) -> bool:
    said = set(split(str(value)))
    if (said and said <= _EXCLUDING | _AROUND and said & _EXCLUDING) or said == {"not", "included"}:
        return True
    answer = 1.0 if said == {"x"} else read_flag(value)
    if bool(header & _INCLUDING) == bool(header & _EXCLUDING):
        return False
    return answer == (0 if header & _INCLUDING else 1)


def _unlike_revman(studies: Studies) -> Iterator[str]:
    if (column := studies.table.get(revman_settings.PRINTED)) is None:
        return
    printed, effect = to_floats(column)[0][studies.rows], studies.data.effect
    effect = np.where(
        studies.table.output.reversed_rows(studies.prefix)[studies.rows], -effect, effect
    )
    gaps = np.abs(studies.scale.shown(effect) - printed)
    if not (unlike := gaps > 2e-6 + 2e-5 * np.abs(printed)).any():
        return
    largest, cause = gaps[unlike].max(), "The measure or the data are not those that RevMan used."
    if studies.measures == ["hedges_g"] and (gaps[unlike] < 0.03 * np.abs(printed[unlike])).all():
        cause = "RevMan approximates the correction for bias, and pdes does not."
    yield (
        f"In {counted(int(unlike.sum()), 'row')}, the effect differs from the one RevMan printed, "
        f"by up to {largest:.2g}. {cause}"
    )


def _stale(studies: Studies, level: float) -> Iterator[str]:
    if (rows := studies.rows[study_intervals(studies, level).stale]).size:
        yield (
            f"In {counted(len(rows), 'row')} ({listing(studies.table.frame.index[rows], 5)}), the "
            "interval no longer fits the effect and variance, as after an edit. A normal interval "
            "is shown in its place. To flip a sign, use reverse= (--reverse)."
        )
