"""`pdes.read`: from a sheet as people keep it to a DataFrame."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from pdes._advice import next_step, option
from pdes._columns.headers.labels import study_rank
from pdes._columns.outputs.record import remember
from pdes._files import origins, sources
from pdes._files.body import data_rows
from pdes._files.codes import codes_among
from pdes._files.combined import combination
from pdes._files.delimited import read_text, separator_of
from pdes._files.grid import Grid, check_size, filled, letters, position, tidy
from pdes._files.header import Header, find_header, header_at
from pdes._files.numerals import MISSING, is_number
from pdes._files.sheets import choose_sheet
from pdes._files.tools import revman
from pdes._files.typed import read_typed
from pdes._files.values import RawColumn, read_values
from pdes._files.workbooks import read_workbook
from pdes._options.values import Decimal, as_list, check_choice
from pdes._problems import InputError, listing, warn

# From this many bytes on, it pays to find out whether a text file is clean.
_LONG = 200_000


def read(
    path_or_buffer: sources.Source,
    sheet: str | int | None = None,
    *,
    header: int | Sequence[int] | None = None,
    rows: Collection[int] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Decimal | None = None,
    missing: Collection[str] | None = None,
    text: Collection[str] = (),
    cells: Mapping[str, object] | None = None,
) -> pd.DataFrame:
    """Read a table of studies from CSV, TSV, text, xlsx, xls, ods, Parquet, Stata, SPSS or R.

    The result is indexed by the row numbers that a spreadsheet program shows, so later errors point
    into the file. Whatever was skipped or assumed is listed in one warning, and again in reports.
    Each argument after the first replaces a guess.

    Args:
        path_or_buffer: A path, an open file, or `"-"` for standard input.
        sheet: A sheet's name, or its place counted from 0. In an R workspace, a data frame's.
        header: The header's row number, counted from 1, or those of a header of several rows.
            With 0 there is no header, and the columns are named by their letters.
        rows: The row numbers of the data, such as `range(5, 14)`.
        encoding: A text file's encoding.
        separator: A text file's separator.
        decimal: The decimal mark, `"."` or `","`.
        missing: The entries that mean a missing number, in place of `NR`, `NA`, dashes and so on.
            A number such as -99 is found however the file stores it.
        text: Columns to keep as text, just as they are.
        cells: Values to use in place of the file's, such as `{"C5": 3.4}`.

    Raises:
        InputError: If the file is ambiguous, empty or damaged, or beyond 250 MB, 20 million cells
            or 10,000 columns.
    """
    if decimal is not None:
        check_choice("decimal", decimal, Decimal)
    if separator is not None and (not isinstance(separator, str) or len(separator) != 1):
        raise ValueError(f"{option('separator', separator)} must be one character, such as ';'.")
    words = MISSING if missing is None else {"", *(str(w).casefold() for w in _several(missing))}
    text = _several(text)
    of_grid = partial(
        _table, header=header, rows=rows, decimal=decimal, missing=words, text=text, cells=cells
    )
    stored = sources.load(path_or_buffer)
    content = sources.unpacked(stored)
    kind = "text" if isinstance(content, str) else sources.format_of(content)
    if kind not in ("workbook", "R") and sheet is not None:
        raise InputError(f"{option('sheet', sheet)} was given, but the file is not a workbook.")

    notes: list[str] = []
    if kind not in ("text", "workbook") and isinstance(content, bytes):
        if header or rows or cells:
            names = ", ".join(map(option, ("header", "rows", "cells")))
            raise InputError(f"{names} do not apply to a {kind} file.")
        codes = partial(_codes_in, codes_among(words, decimal), text)
        frame = _with_text_read(
            read_typed(content, kind, sheet, codes, notes),
            words,
            decimal,
            text,
            notes,
        )
    elif kind == "workbook" and isinstance(content, bytes):
        frame, notes = of_grid(choose_sheet(read_workbook(content), sheet))
    else:
        guessing = all(
            given is None for given in (header, rows, encoding, decimal, missing, cells or None)
        )
        clean = _if_clean(content, separator, text, of_grid) if guessing else None
        frame, notes = (
            of_grid(read_text(content, encoding, separator)) if clean is None else (clean, [])
        )
    if unknown := [name for name in text if name not in frame.columns]:
        raise InputError(f"text: {listing(unknown)} is not among {listing(frame.columns)}.")
    revman.refuse_results(map(str, frame.columns))
    if revman.is_export(map(str, frame.columns)):
        frame = revman.studies_of(frame, notes)
    origins.record(frame, path_or_buffer, stored)
    if notes := list(dict.fromkeys(notes)):
        remember(frame, "reading", notes)
        warn("\n".join(notes))
    return frame


def _table(
    grid: Grid,
    *,
    header: int | Sequence[int] | None,
    rows: Collection[int] | None,
    decimal: Decimal | None,
    missing: Collection[str],
    text: Collection[str],
    cells: Mapping[str, object] | None,
) -> tuple[pd.DataFrame, list[str]]:
    """Return the table in a grid of cells, and the notes on it."""
    _replace_cells(grid, cells or {})
    check_size("The table", columns=max(map(filled, grid.rows), default=0))
    heading = _header(grid, header)
    revman.refuse_results(heading.names)
    chosen = rows if rows is None or isinstance(rows, range) else set(rows)
    places = data_rows(grid, heading, chosen, totals=not revman.is_export(heading.names))
    numbers = [at + 1 for at in places]
    columns = [
        part
        for column in _columns(grid, heading, places, numbers, missing)
        for part in _split(column, text)
    ]
    values = read_values(columns, decimal, grid.separator, text, grid.notes)
    frame = pd.DataFrame(dict(enumerate(values))).set_axis(pd.Index(numbers, name="row"))
    frame.columns = pd.Index([column.name for column in columns])
    return frame, grid.notes


def _if_clean(
    content: bytes | str,
    separator: str | None,
    text: Collection[str],
    of_grid: Callable[[Grid], tuple[pd.DataFrame, list[str]]],
) -> pd.DataFrame | None:
    if len(content) < _LONG:
        return None
    from pdes._files.clean import read_clean  # slow to import

    data = content if isinstance(content, bytes) else content.encode(errors="surrogatepass")
    mark = separator or separator_of(data)
    return read_clean(data, mark, text, lambda lines: of_grid(read_text(lines, None, mark)))


def _codes_in(codes: list[float], text: Collection[str], name: str) -> list[float]:
    """A study may well have the number that elsewhere means missing."""
    return codes if codes and name not in text and study_rank(name) is None else []


def _several(names: Collection[str]) -> list[str]:
    return [names] if isinstance(names, str | int | float) else list(names)


def _replace_cells(grid: Grid, cells: Mapping[str, object]) -> None:
    for address, value in cells.items():
        row, column = position(address)
        if row >= len(grid.rows) or column >= len(grid.rows[row]):
            raise InputError(f"cells: {address!r} is outside the table.")
        grid.rows[row][column] = _as_cell(value)
        grid.notes.append(f"Cell {address.upper()} was replaced by {value!r}.")


def _as_cell(value: Any) -> float | str:
    if value is None:
        return ""
    return float(value) if not isinstance(value, str) and is_number(value) else str(value)


def _header(grid: Grid, given: int | Sequence[int] | None) -> Header:
    if given is None:
        if (header := find_header(grid.rows)) is None:
            words = (
                f"No header was found. Give its row with {option('header')}, or, if there is none, "
                "name the columns by their letters"
            )
            raise InputError(next_step(words, header=0))
        return header
    numbers = sorted(given) if isinstance(given, range) else sorted(as_list(given))
    if numbers == [0]:
        return Header(-1, -1, [letters(at) for at in range(max(map(len, grid.rows)))], 0)
    valid = all(isinstance(n, int) and 1 <= n <= len(grid.rows) for n in numbers)
    if not (numbers and valid and filled(grid.rows[numbers[-1] - 1])):
        raise InputError(
            f"{option('header', given)} is not a row with names in it. The first row is 1."
        )
    return header_at(grid.rows, [number - 1 for number in numbers])


def _columns(
    grid: Grid, header: Header, places: list[int], numbers: list[int], missing: Collection[str]
) -> Iterator[RawColumn]:
    """Yield the columns that have a name or any data."""
    body = [grid.rows[at] for at in places]
    width = max(len(header.names), max(map(len, body)))
    names, times = header.names + [""] * (width - len(header.names)), Counter(header.names)
    unlabelled = all(study_rank(name) is None for name in names)
    for at, name in enumerate(names):
        cells = [row[at] if at < len(row) else "" for row in body]
        if not name and not filled(cells):
            continue
        if not name:
            # An empty corner above a first column of text is the usual way to head study names.
            is_names = unlabelled and not filled(names[:at]) and not any(map(is_number, cells))
            name = "study" if is_names else f"column {letters(at)}"
            unlabelled = False
            grid.notes.append(f"Column {letters(at)} has no header, and was named {name!r}.")
        elif times[name] > 1:
            grid.notes.append(f"Several columns are headed {name!r}; their letters were added.")
            name = f"{name} (column {letters(at)})"
        yield RawColumn(name, letters(at), cells, numbers, missing)


def _split(column: RawColumn, text: Collection[str]) -> list[RawColumn]:
    """Return a column, or the several that its header stands for."""
    if column.name in text or (combined := combination(column.name)) is None:
        return [column]
    parts = zip(*map(combined.split, column.cells), strict=True)
    return [
        RawColumn(name, column.letter, list(cells), column.rows, column.missing)
        for name, cells in zip(combined.names, parts, strict=False)
    ]


def _with_text_read(
    frame: pd.DataFrame,
    missing: Collection[str],
    decimal: str | None,
    text: Collection[str],
    notes: list[str],
) -> pd.DataFrame:
    """Read numbers out of the text columns of a typed table; other columns are left as they are."""
    raw: dict[int, list[RawColumn]] = {}
    labels = list(frame.index)
    for at, (name, column) in enumerate(frame.items()):
        if pd.api.types.infer_dtype(column) == "string":
            cells = [tidy(cell) if isinstance(cell, str) else "" for cell in column.tolist()]
            raw[at] = _split(RawColumn(str(name), "in row ", cells, labels, missing), text)
    values = iter(
        read_values([c for parts in raw.values() for c in parts], decimal, ",", text, notes)
    )
    columns: list[Any] = []
    for at, (_, column) in enumerate(frame.items()):
        parts = [
            pd.Series(next(values), name=part.name).set_axis(frame.index)
            for part in raw.get(at, ())
        ]
        columns += parts or [column]
    result = pd.concat(columns, axis=1) if raw else frame
    result.attrs = frame.attrs
    return result
