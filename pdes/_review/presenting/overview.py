"""All of a review's estimates: as a table, as lines for a terminal, and as one figure."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pdes._formatting import decimals_for, estimate_text, p_text, rounded
from pdes._plots.shapes import Forest, Line, Panels
from pdes._problems import InputError, counted
from pdes._reports.description import Summary
from pdes._reports.text import as_text
from pdes._results.base.layout import Layout
from pdes._review.analyses.entries import Entry, Estimate
from pdes._review.analyses.jobs import MAIN, Title
from pdes._review.presenting.record import Record

HEADER = ("Analysis", "k", "Measure", "Estimate", "p", "I²", "τ²")
WHICH_I2 = "from τ² as in metafor; for a common effect or mh_random, from Q as in RevMan"


def _label(entry: Entry, estimate: Estimate | None) -> str:
    return f"{entry.title}: {estimate.term}" if estimate and estimate.term else str(entry.title)


def _cells(estimate: Estimate) -> list[str]:
    numbers, scale = estimate.numbers, estimate.scale
    has_test = (scale is None or scale.compares) and not np.isnan(numbers["p_value"])
    return [
        f"{numbers['k']:,}",
        "Coefficient" if scale is None else scale.short,
        estimate_text(estimate.shown, estimate.level),
        p_text(numbers["p_value"]).removeprefix("p ").removeprefix("= ") if has_test else "",
        "" if np.isnan(numbers["i2"]) else f"{numbers['i2']:.0f}%",
        "" if np.isnan(numbers["tau2"]) else rounded(numbers["tau2"]),
    ]


def table_of(entries: Sequence[Entry]) -> list[Sequence[str]]:
    """Return a row for each estimate, and for each analysis that failed."""
    rows: list[Sequence[str]] = [HEADER]
    for entry in entries:
        if entry.failure:
            rows.append([str(entry.title), "", "", "failed", "", "", ""])
        rows += ([_label(entry, one), *_cells(one)] for one in entry.estimates)
    return rows


def _test_row(entry: Entry) -> list[str]:
    """A subgroup analysis or a regression has one line, with its test."""
    if entry.failure:
        return list(table_of([entry])[1])
    result, is_regression = entry.presented.result, entry.title.key == "moderators"
    p = float(getattr(result, "qm_p_value" if is_regression else "p_value"))
    words = "test of the moderators" if is_regression else "test between groups"
    p_cell = "" if np.isnan(p) else p_text(p).removeprefix("p ").removeprefix("= ")
    return [str(entry.title), f"{entry.estimates[0].numbers['k']:,}", "", words, p_cell, "", ""]


def summary_of(record: Record) -> Summary:
    """Return one line an analysis, then why any failed, then the notes."""
    rows: list[Sequence[str]] = [HEADER]
    for entry in record.entries:
        entry = replace(entry, title=_cut(entry.title))
        rows += [_test_row(entry)] if entry.title.key else table_of([entry])[1:]
    failures = [f"Failed: {names}: {why}" for names, why in failures_of(record)]
    lines = [line for text in (*failures, *record.notes) for line in text.split("\n")]
    title = f"{record.title}: {counted(len(record.entries), 'analysis', 'analyses')}"
    failed = f", of which {len(record.failures):,} failed" if record.failures else ""
    has_i2 = any(row[HEADER.index("I²")] for row in rows[1:])
    return Summary(title + failed, [("I²", WHICH_I2)] if has_i2 else [], lines, rows)


def _cut(title: Title) -> Title:
    """Cut each part of a name by itself, so that what tells two lines apart is kept."""

    def cut(text: str) -> str:
        text = " ".join(text.split())
        return text if len(text) <= 60 else f"{text[:40]}…{text[-19:]}"

    return Title(
        cut(title.analysis),
        tuple(map(cut, title.each)),
        cut(title.variant),
        title.key,
        cut(title.part),
    )


def failures_of(record: Record) -> list[tuple[str, str]]:
    """Return each cause of failure once, with the analyses that it stopped."""
    return record.grouped(
        (entry.title, [entry.failure]) for entry in record.entries if entry.failure
    )


def text_of(record: Record) -> str:
    """Return what the terminal shows."""
    return as_text(summary_of(record))


def figure_of(entries: Sequence[Entry]) -> Panels:
    """Return a row for each pooled estimate, in a panel for each measure."""
    panels: dict[object, list[tuple[Entry, Estimate]]] = {}
    for entry in entries:
        for one in (one for one in entry.estimates if one.scale is not None):
            assert one.scale is not None
            panels.setdefault((one.scale.key, one.scale.title, one.level), []).append((entry, one))
    if not panels:
        raise InputError("The review has no pooled estimate to plot.")
    forests = list(map(_panel, panels.values()))
    if failed := [str(entry.title) for entry in entries if entry.failure]:
        remarks = [Line("remark", f"Failed: {name}") for name in failed]
        forests[-1] = Forest(forests[-1].headers, [*forests[-1].lines, *remarks], forests[-1].axis)
    return Panels(forests)


def _panel(rows: Sequence[tuple[Entry, Estimate]]) -> Forest:
    layout, first = Layout(), rows[0][1]
    assert first.scale is not None
    headers = ["Analysis", "k", "I²", layout.heading(first.scale, first.level)]
    return Forest(headers, list(_lines(rows, layout)), layout.axis(first.scale, None))


def _lines(rows: Sequence[tuple[Entry, Estimate]], layout: Layout) -> Iterator[Line]:
    last = None
    for entry, estimate in rows:
        ends, title, cells = estimate.shown, entry.title, _cells(estimate)
        label, is_main = _label(entry, estimate), title.variant == MAIN
        if not is_main and last == title.heading and not estimate.term:
            label = f"– {title.variant}"
        text = layout.text(ends[0], ends[1], ends[2], decimals_for(ends[1], ends[2]))
        yield Line("pooled" if is_main else "filled", label, [cells[0], cells[4], text], *ends)
        last = title.heading if is_main or last == title.heading else None
