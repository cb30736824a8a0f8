"""The cautions on a table, where pooling its rows as independent studies of one thing misleads."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from pdes._advice import either, flag
from pdes._arrays import Integers, Mask
from pdes._cells import flag as read_flag
from pdes._cells import to_floats
from pdes._columns.headers import labels
from pdes._columns.headers.words import split
from pdes._columns.rows.lookalikes import folded, lookalike_notes
from pdes._columns.values import Column, blank, distinct_cells, filled_codes, hashable
from pdes._formatting import estimate_text
from pdes._models.cautioning.subjects import Caution, PooledRows
from pdes._models.inputs.dependence import Dependence
from pdes._models.solving.analysis import Analysis
from pdes._pooling.estimates.inference import Model
from pdes._problems import InputError, counted, listing

# Beyond this, the three-level fit would take longer than the one that was asked for.
_MOST_REFITTED = 20_000
_MOST_COLUMNS = 300
_INCLUDING = {"include", "included", "inclusion", "keep", "use", "used", "eligible"}
_EXCLUDING = {"exclude", "excluded", "exclusion", "drop", "dropped", "omit", "omitted", "remove"}
_AROUND = {"in", "the", "from", "for", "to", "is", "analysis", "analyses", "meta", "ma", "main"}
_AROUND |= {"final", "primary", "flag", "study", "row", "data", "y", "n", "yn", "yes", "no"}
_VERDICTS = {"status", "decision", "verdict", "eligibility"}


def repeated_studies(rows: PooledRows) -> Iterator[Caution]:
    if rows.identity is None or not rows.independent:
        return
    yield Caution(
        rows.study_counts < rows.total(),
        "some studies have several effects, which are pooled as if independent, so the interval "
        "may be too narrow: use pool(nested=)",
        partial(_on_repeated_studies, rows, rows.identity.column),
    )


def _on_repeated_studies(rows: PooledRows, name: Hashable) -> str:
    studies, k = rows.studies, len(rows.rows)
    count = counted(int(rows.study_counts[0]), "study", "studies")
    source = f"come from {count}, and are pooled"
    if studies is None:
        return f"The {k:,} tables {source} as if independent, so the intervals may be too narrow."
    words = f"The {k:,} effects {source} as if independent, so the interval may be too narrow."
    if rows.grouped_otherwise:
        words = (
            f"The {k:,} effects come from {count}, and the model has no level for studies, so the "
            "interval may be too narrow."
        )
    column = studies.column(name, "nested")
    known = ~blank(column) & np.isfinite(studies.data.effect + studies.data.variance)
    clusters = distinct_cells(column[known])[0]
    assert rows.identity is not None
    if known.any() and rows.identity.count(rows.rows[known]) > clusters.max() + 1:
        return (
            f"{words} The studies are told apart by {name!r} with the year. For a three-level "
            f"model, join the two in one column, and name it with {either('nested')}."
        )
    if rows.grouped_otherwise:
        return f"{words} Add {either('nested', name)}."
    if not 1 < clusters.max(initial=0) + 1 < len(clusters):
        return words
    if rows.model.method == "one_stage":
        return f"{words} For dependent rows, use REML with {either('nested', name)}."
    words += f" For a three-level model, pass {either('nested', name)}"
    if k > _MOST_REFITTED or rows.kind == "multiverse":
        return f"{words}."
    model = Model("reml", "z", rows.model.level)
    try:
        fit = Analysis(studies.only(known), model, Dependence(nested=(name,))).pooled
    except InputError:
        return f"{words}."
    ends = np.array([fit.estimate, fit.ci_low, fit.ci_high])
    return f"{words}: it gives {estimate_text(studies.scale.shown(ends), model.level)}."


def differing_rows(rows: PooledRows) -> Iterator[Caution]:
    """Under any header, words that differ among a study's rows may name their outcomes."""
    if rows.identity is None or rows.kind == "network" or len(rows.rows) > _MOST_REFITTED:
        return
    if (rows.study_counts == rows.total()).all():
        return
    studies = rows.identity.codes[rows.rows]
    read = () if rows.studies is None else rows.studies.input_columns
    applies, varied = np.zeros(rows.count, dtype=bool), {}
    for at, name in list(rows.table.output.input_names.items())[:_MOST_COLUMNS]:
        column = rows.table.at(at)
        if at in rows.used or name in read or _may_tell(name) or column.dtype.kind != "O":
            continue
        codes = filled_codes(column.iloc[rows.rows])
        pairs = np.unique(np.c_[codes, studies][codes >= 0], axis=0)
        count = np.count_nonzero(np.bincount(pairs[:, 1]) > 1)
        # A kind of outcome recurs from study to study, as a remark or a row's own name does not.
        if count > 1 and len(pairs) > 1.5 * len(np.unique(pairs[:, 0])):
            applies |= _varies_within(rows, studies, codes)
            varied[name] = count
    for caution in several_outcomes(rows) if varied else ():
        applies &= ~caution.applies | ("outcome" not in caution.brief)
    names = listing(sorted(varied, key=lambda name: -varied[name]), 4)
    yield Caution(
        applies & (rows.outcomes is None),
        f"the rows of a study differ in {names}, and are pooled into one number",
        f"The rows of a study differ in {names}, and are pooled into one number. If such a column "
        f"names outcomes or comparisons, take each in turn ({flag('by')}).",
    )


def unclear_studies(rows: PooledRows) -> Iterator[Caution]:
    """A blank name, or a second spelling of one, may hide that a study has several rows."""
    if rows.identity is None or not rows.independent or rows.grouped_otherwise:
        return
    name = rows.identity.column
    column = rows.table.at(rows.table.positions(name)[0])
    if (unnamed := blank(column)).any():
        yield Caution(
            rows.any_in_table(unnamed) & rows.any_in_table(~unnamed),
            f"some rows have no name in column {name!r}, and each is taken for a study of its own",
            f"Column {name!r} is blank in {counted(int(unnamed[rows.rows].sum()), 'row')}, each "
            "taken for an independent study. If merged cells left them blank, fill in the names.",
        )
    if column.dtype.kind in "OU":
        codes, values = distinct_cells(column.iloc[rows.rows])
        if notes := lookalike_notes(name, values):
            alike = pd.factorize(np.array([repr(folded(value)) for value in values]))[0]
            yield Caution(
                rows.distinct(np.where(codes < 0, -1, alike[codes])) < rows.distinct(codes),
                f"names in column {name!r} look alike, and are taken for different studies",
                f"{notes[0]} If they are one study, its rows are dependent: spell them alike.",
            )


def _unused_columns(rows: PooledRows) -> Iterator[tuple[str, Column]]:
    """Yield the columns that may tell of outcomes, times or exclusion, for the rows in use."""
    table = rows.table
    # Few tables have one, and its name says so sooner than `input_names` is found.
    if any(map(_may_tell, table.names)):
        statistics = [] if rows.studies is None else rows.studies.input_columns
        for at, name in table.output.input_names.items():
            if at not in rows.used and name not in statistics and _may_tell(name):
                yield name, hashable(table.at(at).iloc[rows.rows])


@lru_cache(maxsize=65536)
def _may_tell(name: str) -> bool:
    flags = set(split(name)) & (_INCLUDING | _EXCLUDING | _VERDICTS)
    kinds = (labels.names_outcomes, labels.names_constructs, labels.names_times)
    return bool(flags) or any(names(name) for names in kinds)


def several_outcomes(rows: PooledRows) -> Iterator[Caution]:
    for name, column in _unused_columns(rows):
        is_outcome = labels.names_outcomes(name)
        is_construct = not is_outcome and labels.names_constructs(name)
        if not (is_outcome or is_construct or labels.names_times(name)):
            continue
        codes = filled_codes(column)
        several = _varies_within(rows, rows.outcomes, codes)
        if (is_outcome or is_construct) and column.dtype.kind == "f":
            # Fractions are measurements, and no names.
            several &= ~rows.any(to_floats(column)[0] % 1 > 0)
        # An instrument or a length of follow-up describes a study, unless a study has several.
        if not is_outcome and "point" not in name.casefold():
            several &= rows.identity is not None and _varies_within(
                rows, rows.identity.codes[rows.rows], codes
            )
        noun = "outcome" if is_outcome or is_construct else "time point"
        brief = f"column {name!r} has several {noun}s, which are pooled into one number"
        yield Caution(several, brief, partial(_on_several_outcomes, rows, name, column, noun))


def _varies_within(rows: PooledRows, units: Integers | None, codes: Integers) -> Mask:
    """Mark the reviews in which some unit has several codes. With no units, each is one."""
    if units is None:
        return rows.distinct(codes) > 1
    units = np.where(codes < 0, -1, units).astype(np.int64)
    pairs = np.where(codes < 0, -1, units * (codes.max(initial=0) + 1) + codes)
    return rows.distinct(pairs) > rows.distinct(units)


def _on_several_outcomes(rows: PooledRows, name: str, column: Column, noun: str) -> str:
    values = column[~blank(column)].unique()
    how = f"use pool_by({name!r})"
    if rows.kind in ("network", "diagnostic"):
        how = "select each in turn"
    return (
        f"Column {name!r} has {counted(len(values), noun)} ({listing(values, 4)}), which are "
        f"pooled into one number. For one result each, {how} ({flag('by', name)})."
    )


def excluded_rows(rows: PooledRows) -> Iterator[Caution]:
    for name, column in _unused_columns(rows):
        header = set(split(name)) - _AROUND
        if not header or not header <= _INCLUDING | _EXCLUDING | _VERDICTS:
            continue
        # Such a column counts people, and marks no row.
        if "n" in split(name) and (rows.table.numbers(name) > 1).any():
            continue
        marks = [value for value in column.dropna().unique()[:50] if _excludes(header, value)]
        marked = column.isin(marks).to_numpy(dtype=bool)
        brief = f"column {name!r} marks rows as excluded, and they are pooled all the same"
        words = partial(_on_excluded_rows, name, marks, int(marked.sum()))
        yield Caution(rows.any(marked), brief, words)


def _on_excluded_rows(name: str, marks: list[object], count: int) -> str:
    shown = [f"{mark:g}" if isinstance(mark, float) else str(mark) for mark in marks[:3]]
    return (
        f"Column {name!r} marks {counted(count, 'row')} as excluded, and "
        f"{'it is' if count == 1 else 'they are'} pooled all the same. Select the other rows "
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


def many_treatments(rows: PooledRows) -> Iterator[Caution]:
    arms = [rows.table.at(at).iloc[rows.rows] for at in labels.pair_of_arms(rows.table.names)]
    if rows.kind == "network" or not arms or any(arm.dtype.kind != "O" for arm in arms):
        return
    codes, treatments = pd.factorize(np.concatenate([arm.astype(object) for arm in arms]))
    first, second = codes.reshape(2, -1)
    in_either = replace(rows, reviews=np.tile(rows.reviews, 2)).distinct(codes)
    yield Caution(
        rows.distinct(first) + rows.distinct(second) > in_either,
        "the rows compare different pairs of treatments, and are pooled as one comparison",
        f"The rows compare different pairs of {len(treatments)} treatments, and are pooled as one "
        "comparison. For a network, use es.network() (pdes network).",
    )
