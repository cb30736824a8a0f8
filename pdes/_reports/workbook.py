"""The sheets of a workbook."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pdes._formatting import name_text
from pdes._reports.description import Chapter


def sheets_of(chapters: Sequence[Chapter]) -> dict[str, pd.DataFrame]:
    """Return the studies, the summary, any tables of the results' own, and the notes."""
    sheets = {"Studies": studies_of(chapters), "Summary": _summary(chapters)}
    notes = _stacked([_named(_notes(chapter), chapter) for chapter in chapters])
    return sheets | _own_sheets(chapters) | {"Notes": notes}


def sheets_of_many(chapters: Sequence[Chapter]) -> dict[str, pd.DataFrame]:
    """Return the sheets of a review's results, in which every row names its analysis."""
    if not chapters:
        return {}
    studies = [_with_distinct_headers(c.studies, c.name) for c in chapters]
    fits = [
        {"analysis": f"{chapter.name}, {title}" if title else chapter.name, **numbers}
        for chapter in chapters
        for title, numbers in chapter.quantities.items()
    ]
    sheets = {"Results": pd.DataFrame(fits).replace(np.inf, np.nan), "Studies": _stacked(studies)}
    notes = _stacked([_named(chapter.row_notes, chapter) for chapter in chapters])
    return sheets | _own_sheets(chapters) | {"Row notes": notes}


def _with_distinct_headers(studies: pd.DataFrame, name: str) -> pd.DataFrame:
    """Tables are stacked by their headers, and the user's may repeat, or be one of ours."""
    table = studies.copy()
    table.insert(0, "row", [name_text(row) for row in table.index], allow_duplicates=True)
    table.insert(0, "analysis", name, allow_duplicates=True)
    headers = pd.Series(table.columns, dtype=object)
    turns = headers.groupby(headers).cumcount()
    return table.set_axis(
        [f"{h} ({n + 1})" if n else h for h, n in zip(headers, turns, strict=True)], axis=1
    )


def _own_sheets(chapters: Sequence[Chapter]) -> dict[str, pd.DataFrame]:
    titles = dict.fromkeys(title for chapter in chapters for title in chapter.sheets)
    return {
        title: _stacked([_named(c.sheets[title], c) for c in chapters if title in c.sheets])
        for title in titles
    }


def studies_of(chapters: Sequence[Chapter]) -> pd.DataFrame:
    """Return every result's studies as one table."""
    return _stacked([chapter.studies for chapter in chapters])


def _stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return tables[0] if len(tables) == 1 else pd.concat([t.astype(object) for t in tables])


def _named(table: pd.DataFrame, chapter: Chapter) -> pd.DataFrame:
    return table.assign(analysis=chapter.name) if chapter.name else table


def _summary(chapters: Sequence[Chapter]) -> pd.DataFrame:
    """Return one column a fit. Laid out this way, it cannot be mistaken for a sheet of studies."""
    names, columns = [], []
    for chapter in chapters:
        for title, numbers in chapter.quantities.items():
            names.append(f"{chapter.name} {title}".strip() or "All studies")
            finite = {name: np.nan if value == np.inf else value for name, value in numbers.items()}
            columns.append(pd.Series(finite, dtype=object))
    frame = pd.concat(columns, axis=1, sort=False).set_axis(names, axis=1)
    return frame.rename_axis("quantity").reset_index(allow_duplicates=True)


def _notes(chapter: Chapter) -> pd.DataFrame:
    lines = [("result", "", "", chapter.sentence)]
    lines += [("caution", "", "", caution) for caution in chapter.cautions]
    lines += map(tuple, chapter.row_notes.to_numpy())
    lines += [("methods", "", "", chapter.methods_text)]
    lines += [("reference", "", "", reference) for reference in chapter.references]
    return pd.DataFrame(lines, columns=chapter.row_notes.columns)
