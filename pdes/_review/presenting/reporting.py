"""One report for a whole review."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import pandas as pd

from pdes._files.writing import csv_bytes, replace_file, xlsx_bytes
from pdes._formatting import capital, printable
from pdes._listener import Listener
from pdes._problems import InputError
from pdes._reports import workbook
from pdes._reports.description import Book, Chapter, Part, Section, Sentence
from pdes._reports.writing import is_page, is_table
from pdes._review.analyses.entries import Entry
from pdes._review.analyses.jobs import MAIN
from pdes._review.plans.voice import in_a_plan
from pdes._review.presenting import overview
from pdes._review.presenting.record import Record, title_columns

# With more rows than this, the figure of all estimates cannot be read.
_MOST_PLOTTED = 300
# The checks that give only a table, which has no methods of its own.
_OF_TABLES = {
    "leave_one_out": "The model was fitted again with each study left out in turn.",
    "influence": "Each study's influence was measured by deleting it.",
    "cumulative": "A cumulative analysis added the studies one at a time.",
}


def refuse_input(path: str | os.PathLike[str], inputs: Sequence[Path]) -> None:
    """Refuse to write over the plan, or a file that it reads."""
    target = Path(path).expanduser()
    if target.exists() and any(read.exists() and target.samefile(read) for read in inputs):
        raise InputError(
            f"That would write over the input file {os.fspath(path)!r}. Give it another name."
        )


def write_report(record: Record, path: str | os.PathLike[str], listener: Listener) -> None:
    """Write a page, a workbook, or the overview as CSV."""
    page = is_page(path)
    refuse_input(path, record.paths)
    if is_table(path):
        replace_file(path, csv_bytes(_overview_sheet(record)))
        return
    chapters: dict[Entry, Chapter] = {}
    for at, entry in enumerate(record.entries):
        listener.progress(at, len(record.entries), f"Reporting {entry.title}")
        if not entry.failure:
            with in_a_plan():
                chapters[entry] = _chapter(entry, page=page)
    listener.stage(f"Writing {os.fspath(path)}")
    if page:
        from pdes._reports.page import render_book  # loads jinja2

        replace_file(path, render_book(_book(record, chapters)).encode(errors="replace"))
    else:
        replace_file(path, xlsx_bytes(_sheets(record, chapters)))


def _chapter(entry: Entry, *, page: bool) -> Chapter:
    """A page shows the checks that the plan includes, and no others."""
    presented, name = entry.presented, str(entry.title)
    try:
        chapter = presented.chapter(name, page=page, in_review=True)
    except ValueError as error:
        chapter = presented.chapter(name, page=False, in_review=True)
        chapter = replace(chapter, cautions=[*chapter.cautions, f"It has no plot. {error}"])
    selection = [Sentence(f"Rows were kept where {words}.") for words in entry.conditions]
    tables = [
        Sentence(_OF_TABLES[check.name])
        for check in presented.checks
        if check.name in _OF_TABLES and not isinstance(check.value, str)
    ]
    *methods, software = chapter.methods
    chapter = replace(chapter, methods=[*selection, *methods, *tables, software])
    if page and entry.title.key:
        # The table of studies is its parent's.
        return replace(chapter, sections=[s for s in chapter.sections if s.heading != "Studies"])
    return chapter


def _methods(record: Record, chapters: dict[Entry, Chapter]) -> tuple[list[str], list[str]]:
    """Return the paragraphs, in which each sentence stands once, and the references."""
    texts = (
        (entry.title, [s.text for s in chapter.methods]) for entry, chapter in chapters.items()
    )
    paragraphs: dict[str, list[str]] = {"All analyses": []}
    for names, sentence in record.grouped(texts):
        paragraphs.setdefault(names, []).append(sentence)
    works = {work for chapter in chapters.values() for work in chapter.references}
    return [f"{names}: {' '.join(said)}" for names, said in paragraphs.items() if said], sorted(
        works
    )


def _provenance(record: Record) -> list[tuple[str, str]]:
    return [("pdes", record.version), *((f"SHA-256 of {n}", h) for n, h in record.hashes.items())]


def _book(record: Record, chapters: dict[Entry, Chapter]) -> Book:
    pooled = record.pooled
    count = sum(one.scale is not None for entry in pooled for one in entry.estimates)
    figure = overview.figure_of(pooled) if 0 < count <= _MOST_PLOTTED else None
    words = [f"Failed: {names}: {why}" for names, why in overview.failures_of(record)]
    if count > _MOST_PLOTTED:
        words.append(f"The figure of all estimates is drawn for up to {_MOST_PLOTTED}.")
    methods, references = _methods(record, chapters)
    families = groupby(record.entries, key=lambda entry: entry.title[:2])
    words = [*words, f"I² is {overview.WHICH_I2}."]
    return Book(
        title=record.title,
        overview=Section("Overview", words, overview.table_of(pooled), figure),
        parts=[_part(list(family), chapters) for _, family in families],
        notes=record.notes,
        methods=methods,
        references=references,
        plan=record.plan_text(),
        provenance=_provenance(record),
    )


def _part(family: list[Entry], chapters: dict[Entry, Chapter]) -> Part:
    """Return an analysis, with its variants, subgroups and regressions below it."""
    first, *others = family
    if first.title.variant != MAIN:
        return Part(first.title.heading, parts=list(_below(family, chapters)))
    pooled = [entry for entry in family if not entry.title.key]
    parts = list(_below(sorted(others, key=lambda entry: entry.title.variant == MAIN), chapters))
    if len(pooled) > 1:
        has_figure = any(one.scale is not None for entry in pooled for one in entry.estimates)
        figure = overview.figure_of(pooled) if has_figure else None
        beside = Section("Beside the main analysis", table=overview.table_of(pooled), figure=figure)
        parts.insert(0, Part("Sensitivity analyses", sections=[beside]))
    return Part(first.title.heading, chapters.get(first), first.failure, parts=parts)


def _below(entries: Sequence[Entry], chapters: dict[Entry, Chapter]) -> Iterator[Part]:
    for entry in entries:
        title, chapter = entry.title, chapters.get(entry)
        variant = "" if title.variant == MAIN else f"Sensitivity: {title.variant}"
        heading = ", ".join(filter(None, (variant, title.part_heading if title.key else "")))
        yield Part(capital(heading), chapter, entry.failure, is_folded=bool(variant))


def _overview_sheet(record: Record) -> pd.DataFrame:
    """The estimates as `to_frame` has them, then as a reader knows them, and the failures."""
    rows = []
    for entry in record.entries:
        name = {key: printable(text) for key, text in title_columns(entry.title).items()}
        if entry.failure:
            part = f": {entry.title.part_heading}" if entry.title.key else ""
            rows.append(name | {"variant": name["variant"] + part, "failure": entry.failure})
        for one in () if entry.title.key else entry.estimates:
            shown = dict(zip(("shown", "shown_low", "shown_high"), one.shown, strict=True))
            scale = "" if one.scale is None else one.scale.title
            rows.append({**name, **one.numbers, "term": one.term, "scale": scale, **shown})
    columns = [*record.frame().columns, "scale", "shown", "shown_low", "shown_high"]
    return pd.DataFrame(rows, columns=[*columns, *(["failure"] if record.failures else [])])


def _sheets(record: Record, chapters: dict[Entry, Chapter]) -> dict[str, pd.DataFrame]:
    methods, references = _methods(record, chapters)
    lines = [("methods", text) for text in methods] + [("reference", work) for work in references]
    notes = [("failure", f"{names}: {why}") for names, why in overview.failures_of(record)]
    notes += [("note", note) for note in record.notes]
    return {
        "Overview": _overview_sheet(record),
        **workbook.sheets_of_many(list(chapters.values())),
        "Notes": pd.DataFrame(notes, columns=["kind", "text"]),
        "Methods": pd.DataFrame(lines, columns=["kind", "text"]),
        "Plan": pd.DataFrame({"plan": record.plan_text().split("\n")}),
        "Inputs": pd.DataFrame(_provenance(record), columns=["input", "version or hash"]),
    }
