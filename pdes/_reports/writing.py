"""Reports as files: a page, a workbook, or the table of studies."""

import os
from collections.abc import Sequence
from pathlib import Path

from pdes._files.writing import csv_bytes, replace_file, xlsx_bytes
from pdes._reports import workbook
from pdes._reports.description import Chapter

REPORTS = (".html", ".htm", ".xlsx", ".csv")


def is_page(path: str | os.PathLike[str]) -> bool:
    """Whether a report's path names a page. A path that names no kind of report is refused."""
    suffix = Path(path).suffix.lower()
    if suffix not in REPORTS:
        raise ValueError(
            f"A report is .html, .xlsx or .csv, and {os.fspath(path)!r} is none of them."
        )
    return suffix in (".html", ".htm")


def is_table(path: str | os.PathLike[str]) -> bool:
    """Whether a report's path names the bare table of studies."""
    return Path(path).suffix.lower() == ".csv"


def write_chapters(chapters: Sequence[Chapter], path: str | os.PathLike[str], title: str) -> None:
    """Write a report in the format that the path's extension names."""
    if is_page(path):
        from pdes._reports.page import render  # loads jinja2

        replace_file(path, render(chapters, title).encode(errors="replace"))
    elif is_table(path):
        replace_file(path, csv_bytes(workbook.studies_of(chapters)))
    else:
        replace_file(path, xlsx_bytes(workbook.sheets_of(chapters)))
