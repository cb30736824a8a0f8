"""Workbooks: xlsx, xls and ods."""

import io
import zipfile
from typing import Any

from pdes._files.grid import Grid, check_size, filled, letters, tidy
from pdes._files.old_workbooks import survey_xls
from pdes._files.packages import HAS_PASSWORD, Place, Survey, survey
from pdes._problems import InputError, listing


def read_workbook(content: bytes) -> list[Grid]:
    """Return the cells of every worksheet."""
    import python_calamine as calamine

    zipped = content.startswith(b"PK")
    # An xlsx with a password is no zip archive, but an older container with a part of this name.
    if not zipped and "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError(HAS_PASSWORD)
    try:
        surveys = survey(zipfile.ZipFile(io.BytesIO(content))) if zipped else {}
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        surveys = surveys or survey_xls(content)
        grids, cells = [], 0
        for entry in book.sheets_metadata:
            if entry.typ != calamine.SheetTypeEnum.WorkSheet:
                continue
            sheet = book.get_sheet_by_name(entry.name)
            cells += (sheet.end[0] + 1) * (sheet.end[1] + 1) if sheet.end else 0
            check_size("The workbook", cells=cells)
            surveyed = surveys.get(entry.name) or Survey(merged=sheet.merged_cell_ranges or [])
            rows = [list(map(tidy, row)) for row in sheet.to_python(skip_empty_area=False)]
            _correct(rows, surveyed)
            _fill_merged(rows, surveyed.merged)
            hidden = entry.visible != calamine.SheetVisibleEnum.Visible
            grids.append(Grid(rows, entry.name, hidden=hidden, notes=_notes_on(surveyed)))
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except calamine.PasswordError:
        raise InputError(HAS_PASSWORD) from None
    except BaseException as error:  # a panic in the library's Rust code is not an Exception
        raise InputError(f"The workbook is damaged or cut short ({error}).") from None
    return grids


def _notes_on(surveyed: Survey) -> list[str]:
    notes = []
    for partly, words in ((True, "was left out of"), (False, "was read like any other in")):
        cells = [place for place in surveyed.struck if (place in surveyed.corrections) == partly]
        if addresses := [f"{letters(column)}{row + 1}" for row, column in cells]:
            notes.append(f"Struck-out text {words} the cells {listing(addresses, 12)}.")
    if addresses := [f"{letters(column)}{row + 1}" for row, column in surveyed.stale]:
        notes.append(
            f"The formulas in the cells {listing(addresses, 12)} were saved as 0, and may never "
            "have been calculated. Open the file in a spreadsheet program, recalculate and save it."
        )
    return notes


def _correct(rows: list[list[Any]], surveyed: Survey) -> None:
    for (row, column), text in surveyed.corrections.items():
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = text


def _fill_merged(rows: list[list[Any]], merged: list[tuple[Place, Place]]) -> None:
    """Copy a cell that spans rows into each of them that has something of its own."""
    check_size(
        "The workbook", cells=sum(min(end[0], len(rows)) - start[0] for start, end in merged)
    )
    has_content = [filled(row) > 0 for row in rows]
    for (top, column), (bottom, _) in merged:
        for row in range(top + 1, min(bottom + 1, len(rows))):
            if has_content[row] and column < min(len(rows[top]), len(rows[row])):
                rows[row][column] = rows[top][column]
