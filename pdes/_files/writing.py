"""Writing files in which users' text stays text, and which are whole or not there at all."""

import csv
import errno
import io
import os
import re
import secrets
import shutil
from collections.abc import Mapping
from datetime import datetime
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pdes._cells import number
from pdes._columns.headers.text import header_text
from pdes._problems import InputError

# What a spreadsheet would run, perhaps behind apostrophes that guard it already.
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_SHEET_ROWS, _CELL_CHARACTERS, _TALLEST = 1_048_576, 32_767, 409
_WIDEST, _LINE_POINTS = 80, 15


def replace_file(path: str | os.PathLike[str], content: bytes) -> None:
    """Write beside the file and then rename, so that a failure leaves an existing file intact."""
    target = Path(path).expanduser().resolve()
    draft = target.with_name(f".pdes-{secrets.token_hex(6)}.tmp")
    try:
        _refuse_protected(target)
        with open(draft, "xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def _refuse_protected(target: Path) -> None:
    """A rename asks nothing of the file that it replaces, so that is asked here."""
    if target.exists() and not target.is_file():
        raise OSError(errno.EEXIST, "It exists, and is not an ordinary file")
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise PermissionError(errno.EACCES, "The file is read-only")


def guarded(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    risky = isinstance(cell, str) and _FORMULA.match(cell) and number(cell) is None
    return f"'{cell}" if risky else cell


def unguarded(cell: str) -> str:
    """Undo `guarded`."""
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """Return a table as CSV, with every digit of its numbers."""
    safe = frame.copy()
    for at, (_, column) in enumerate(frame.items()):
        if not pd.api.types.is_numeric_dtype(column):
            safe.isetitem(at, column.astype(object).map(guarded).to_numpy())
    safe.columns = pd.Index([guarded(header_text(label)) for label in frame.columns])
    # Where the list separator is a semicolon, an unquoted `a;=1+1` would become two cells.
    text = safe.to_csv(index=False, lineterminator="\r\n")
    if re.search(r"[;\t]\s*[=+\-@]", text):
        text = safe.to_csv(index=False, lineterminator="\r\n", quoting=csv.QUOTE_NONNUMERIC)
    # Without a byte-order mark, Excel garbles accents.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def xlsx_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Return tables as a workbook, one a sheet."""
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        # The time of writing would keep one analysis from giving the same bytes twice.
        book.set_properties({"created": datetime(2000, 1, 1)})
        styles = {
            "head": book.add_format({"bold": True, "bottom": 1}),
            "number head": book.add_format({"bold": True, "bottom": 1, "align": "right"}),
            "text": book.add_format({"text_wrap": True, "valign": "top"}),
            "whole": book.add_format({"valign": "top"}),
            "fraction": book.add_format({"num_format": "0.0000", "valign": "top"}),
            "tiny": book.add_format({"num_format": "0.00E+00", "valign": "top"}),
        }
        for name, frame in sheets.items():
            if len(frame) >= _SHEET_ROWS:
                raise InputError(
                    f"A sheet holds {_SHEET_ROWS:,} rows at most: write a CSV instead."
                )
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 1)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            longest = np.zeros(len(frame))
            for at, (label, column) in enumerate(frame.items()):
                head = "number head" if pd.api.types.is_numeric_dtype(column) else "head"
                _write_text(sheet, 0, at, header_text(label), styles[head])
                sizes = [
                    _write_cell(sheet, row, at, cell, styles)
                    for row, cell in enumerate(column.tolist(), start=1)
                ]
                width = 1.1 * max([len(header_text(label)), *sizes]) + 2
                sheet.set_column(at, at, min(width, _WIDEST))
                longest = np.maximum(longest, sizes)
            # LibreOffice does not always make a row taller for its wrapped text.
            lines = np.ceil(1.1 * longest / _WIDEST)
            for row in np.flatnonzero(lines > 1).tolist():
                sheet.set_row(row + 1, min(_LINE_POINTS * lines[row], _TALLEST))
    return output.getvalue()


def _write_cell(sheet: Any, row: int, column: int, cell: Any, styles: Mapping[str, Any]) -> int:
    """Write a cell by its type, never as a formula or a link, and return its width."""
    if pd.api.types.is_scalar(cell) and (pd.isna(cell) or cell == ""):
        return 0
    if isinstance(cell, bool | np.bool_):
        sheet.write_boolean(row, column, bool(cell))
        return 5
    if isinstance(cell, Real) and np.isfinite(value := float(cell)):
        short = value == round(value, 4) and not 0 < abs(value) < 1e-3
        style = "whole" if short else "tiny" if abs(value) < 1e-3 else "fraction"
        sheet.write_number(row, column, value, styles[style])
        width = len(f"{value:.4f}") - (5 if value.is_integer() else 0)
        return min(max(width, 8 if style == "tiny" else 0), 22)
    return _write_text(sheet, row, column, str(cell), styles["text"])


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> int:
    text = text[:_CELL_CHARACTERS]
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for rich-text markup, and write it unescaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
    return len(text)
