"""A square matrix in a file, with or without labels."""

import numpy as np
import pandas as pd

from pdes._files import sources
from pdes._files.delimited import read_text
from pdes._files.grid import Grid, filled, letters, text_of, tidy
from pdes._files.typed import reading_a
from pdes._files.workbooks import read_workbook
from pdes._problems import InputError


def read_matrix(path: str) -> pd.DataFrame:
    """Read a matrix, from a workbook its first sheet. Labels are in the first row and column."""
    try:
        grid = _grid(sources.unpacked(sources.load(path)))
    except InputError as error:
        raise InputError(f"The matrix in {path} cannot be read. {error}") from None
    numbers = [at + 1 for at, row in enumerate(grid.rows) if filled(row)]
    width = max(map(len, grid.rows), default=0)
    cells = pd.DataFrame([[*map(tidy, grid.rows[n - 1]), *[""] * width][:width] for n in numbers])
    cells = cells.loc[:, (cells != "").any()]
    if cells.empty:
        raise InputError(f"{path} is empty.")
    if len(cells) > 1 and (cells.iloc[0, -1] == "") and (cells.iloc[0, 0] != ""):
        # R's write.table leaves out the corner.
        cells.iloc[0] = ["", *cells.iloc[0, :-1]]
    comma = grid.separator != ","
    texts = cells.astype(str).apply(lambda text: text.str.replace(",", "." if comma else ","))
    values = texts.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float)
    top = int(np.isnan(values[0, 0]) or len(values) == values.shape[1] + 1)
    left = values.shape[1] - (len(values) - top)
    labelled = int(np.isnan(values[top:, 0]).all())
    if left not in (labelled, 1):
        size = f"{len(values) - top} rows and {values.shape[1] - labelled} columns"
        raise InputError(f"{path} is not a square matrix: it has {size}.")
    bad = np.argwhere(np.isnan(values) & ~cells.isin(["", "NA", "nan"]).to_numpy())
    if (bad := bad[(bad >= [top, left]).all(axis=1)]).size:
        row, column = bad[0]
        place = f"{letters(int(cells.columns[column]))}{numbers[row]}"
        raise InputError(f"{path}, cell {place}: {cells.iloc[row, column]!r} is not a number.")
    across = list(map(text_of, cells.iloc[0, left:])) if top else None
    down = list(map(text_of, cells.iloc[top:, 0])) if left else across
    return pd.DataFrame(values[top:, left:], index=down, columns=across or down)


def _grid(content: bytes | str) -> Grid:
    kind = "text" if isinstance(content, str) else sources.format_of(content)
    if isinstance(content, str) or kind == "text":
        return read_text(content, None, _separator(content), matrix=True)
    if kind == "workbook":
        return read_workbook(content)[0]
    if kind != "R":
        raise InputError(f"A matrix is read from text, a workbook or an R file, and not {kind}.")
    from pdes._files.r_objects import read_square  # slow to import

    with reading_a(kind):
        table = read_square(content)
    rows = table.astype(object).where(table.notna(), "").to_numpy().tolist()
    if not isinstance(table.index, pd.RangeIndex):
        rows = [[name, *row] for name, row in zip(table.index, rows, strict=True)]
    if not isinstance(table.columns, pd.RangeIndex):
        rows.insert(0, [""] * (len(rows[0]) - table.shape[1]) + list(table.columns))
    return Grid(rows)


def _separator(content: bytes | str) -> str:
    """A matrix with semicolons may have as many decimal commas, so these are not counted."""
    start = content[:100_000]
    text = start.decode("latin-1") if isinstance(start, bytes) else start
    return next((mark for mark in "\t;," if mark in text), " ")
