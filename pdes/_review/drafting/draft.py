"""A commented draft of a plan, from the sheets' own headers."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pdes._columns.inputs.revman_settings import ANALYSIS
from pdes._files import sources
from pdes._files.grid import filled
from pdes._files.reading import read
from pdes._files.sheets import choose_sheet
from pdes._files.workbooks import read_workbook
from pdes._options.values import as_list
from pdes._problems import InputError, listing
from pdes._review.drafting import revman
from pdes._review.drafting.document import Document, Keys
from pdes._review.drafting.sheet import SheetDraft
from pdes._review.plans.voice import as_toml, in_a_plan

_PREFACE = (
    'A draft. Replace each "?", and check the rest: the roles were read from the headers, and',
    "some of each column's values stand beside it. Group 1 is treatment, and group 2 control.",
)
_MORE = (
    "Further keys, for example:",
    'where = "Year >= 2000"',
    'each = "Time"',
    'subgroups = ["Setting"]',
    'moderators = ["Weeks"]',
    'include = ["leave_one_out", "asymmetry", "funnel"]',
    'sensitivity."Common effect" = { model = { method = "common", test = "z" } }',
)


class _Sheet(NamedTuple):
    name: str
    frame: pd.DataFrame
    keys: Keys


def drafted(
    files: Sequence[str], options: Mapping[str, Any], path: Path | None
) -> tuple[Document, list[str]]:
    """Return the plan at `path` with these files added, and the names of those that it had."""
    document = Document(path, Path(files[0]).stem, _PREFACE)
    tables = document.data.get("tables", {}).values()
    known = [(file, table.get("sheet")) for table in tables for file in as_list(table.get("file"))]
    with warnings.catch_warnings():
        # A run of the plan tells of all that.
        warnings.simplefilter("ignore")
        sheets = [
            sheet for file in dict.fromkeys(files) for sheet in _sheets(file, options, document)
        ]
        had = [s for s in sheets if (s.keys.values["file"], s.keys.values.get("sheet")) in known]
        with in_a_plan():
            _add([sheet for sheet in sheets if not any(sheet is one for one in had)], document)
    return document, [sheet.name for sheet in had]


def _sheets(file: str, options: Mapping[str, Any], document: Document) -> Iterator[_Sheet]:
    """Yield a file's table; of a workbook, every sheet that may be it."""
    chosen, others = [options.get("sheet")], []
    content = sources.unpacked(sources.load(file))
    if isinstance(content, bytes) and sources.format_of(content) == "workbook" and chosen == [None]:
        grids = read_workbook(content)
        names = [grid.name for grid in grids if any(map(filled, grid.rows))]
        try:
            chosen = [choose_sheet(grids, None).name]
            others = [name for name in names if name not in chosen]
        except InputError:
            chosen = [*names]
    refusals = []
    for sheet in chosen:
        given = {**options} | ({} if sheet is None else {"sheet": sheet})
        try:
            frame = read(file, **given)
        except InputError as error:
            refusals.append(error)
            others.append(str(sheet))
            continue
        keys = Keys(document.source({"file": file, **given}))
        if others:
            keys.comment("sheet", f"The workbook also has {listing(others)}.")
        yield _Sheet(Path(file).stem if len(chosen) == 1 else str(sheet), frame, keys)
    if len(refusals) == len(chosen):
        raise InputError(f"{file}: {refusals[0] if refusals else 'It is empty.'}")


def _add(sheets: list[_Sheet], document: Document) -> None:
    drafts = [None if ANALYSIS in s.frame else SheetDraft(s.frame, s.keys) for s in sheets]
    has_results = [draft is None or draft.has_results for draft in drafts]
    if sheets and not any(has_results) and not document.data.get("analyses"):
        has_results[0] = True
    analyses: list[tuple[str, Keys]] = []
    for sheet, draft, is_main in zip(sheets, drafts, has_results, strict=True):
        if not is_main:
            del sheet.keys.values["columns"]
            sheet.keys.comments = {"sheet": sheet.keys.comments.get("sheet", [])}
            _suggest_join(sheet, [other for other in sheets if other is not sheet])
        elif twins := [
            o.name for o in sheets if o is not sheet and o.frame.columns.equals(sheet.frame.columns)
        ]:
            sheet.keys.comment(
                "file",
                f"It has the headers of {listing(twins)}. To stack them, list them here.",
            )
        table = document.add_table(sheet.name, sheet.keys)
        if draft is None:
            analyses += revman.analyses_of(sheet.frame, table)
        elif is_main:
            draft.analysis.values = {"table": table} | draft.analysis.values
            analyses.append((sheet.name, draft.analysis))
    for line in _MORE if analyses and document.is_new else ():
        analyses[-1][1].comment("", line)
    for name, keys in analyses:
        document.add_analysis(name, keys)


def _suggest_join(sheet: _Sheet, others: list[_Sheet]) -> None:
    shared = [name for name in sheet.frame if any(name in other.frame for other in others)]
    join = as_toml([{"table": "<this table>", "on": shared[0] if len(shared) == 1 else "<column>"}])
    sheet.keys.comment("", "No header here names a result. To use its columns, give another table:")
    sheet.keys.comment("", f"join = {join}")
    sheet.keys.comment("", f"Its columns are {listing(sheet.frame.columns, 20)}.")
