"""A pass over an xls workbook, for the errors and the formatting that the reading library drops."""

import io
from typing import Any

from pdes._files.packages import Survey
from pdes._files.styled import Style


def survey_xls(content: bytes) -> dict[str, Survey]:
    """Return the survey of each sheet, by name."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
        logfile=io.StringIO(),
    )
    styles = [_style(font) for font in book.font_list]
    surveys = {}
    for sheet in book.sheets():
        survey = surveys[sheet.name] = Survey()
        survey.merged = [((r0, c0), (r1 - 1, c1 - 1)) for r0, r1, c0, c1 in sheet.merged_cells]
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    survey.corrections[row, column] = xlrd.error_text_from_code.get(
                        cell.value, "#ERROR"
                    )
                elif cell.value != "":
                    survey.reach(row + 1, column + 1, 0)
                    starts = [(0, book.xf_list[cell.xf_index].font_index)]
                    starts += sheet.rich_text_runlist_map.get((row, column), [])
                    ends = [*(start for start, _ in starts[1:]), None]
                    runs: list[tuple[str, Style]] = [
                        (
                            str(cell.value)[start:end],
                            styles[font] if font < len(styles) else "plain",
                        )
                        for (start, font), end in zip(starts, ends, strict=True)
                    ]
                    survey.look_at((row, column), runs)
    return surveys


def _style(font: Any) -> Style:
    by_position: dict[int, Style] = {1: "raised", 2: "lowered"}
    return "struck" if font.struck_out else by_position.get(font.escapement, "plain")
