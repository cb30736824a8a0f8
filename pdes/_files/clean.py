"""A long text table with nothing untidy in it, read by Arrow.

The result is what reading cell by cell would give. So any cell or row that might need a judgement
or a note sends the whole file that way.
"""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from pdes._columns.guessing.spellings import roles_of
from pdes._columns.headers.labels import study_rank
from pdes._files.body import TOTAL
from pdes._files.grid import ERRORS, MAX_CELLS, MAX_COLUMNS
from pdes._files.numerals import MISSING, readings
from pdes._files.values import is_amount, whole_if_possible

_SAMPLE_LINES = 200
_ABSENT = [*{case(word) for word in MISSING for case in (str.lower, str.upper)}, "NaN"]
# A code such as 007, or an outcome's number such as 1.10.
_IDENTIFIER = r"^(?:0\d+|\d{16,}|[1-9]\d*\.[1-9]0)$"
_LETTERLESS = r"^[^a-df-zA-DF-Z]*\pN[^a-df-zA-DF-Z]*$"
_UNTIDY = r"^[\pZ\pC]|[\pZ\pC]$|[\x{a0}\x{202f}\x{2009}\x{200b}\x{feff}\x{200e}\x{200f}]"


class _UntidyError(Exception):
    """The file needs the careful way."""


def _require(condition: object) -> None:
    if not condition:
        raise _UntidyError


def read_clean(
    content: bytes,
    separator: str,
    text: Collection[str],
    carefully: Callable[[bytes], tuple[pd.DataFrame, list[str]]],
) -> pd.DataFrame | None:
    """Return the table, or None. `carefully` reads a few of its lines, to judge the layout."""
    try:
        _require(
            separator in ",;\t|" and b"\0" not in content and _quotes_are_plain(content, separator)
        )
        # The careful way refuses a table that is too wide at its first row.
        _require(content.count(separator.encode(), 0, content.find(b"\n")) < MAX_COLUMNS)
        end = content[-100_000:].removesuffix(b"\n")
        lines = [*content[:400_000].split(b"\n")[:-1][:_SAMPLE_LINES], end.rpartition(b"\n")[2]]
        sample, notes = carefully(b"\n".join([*lines, b""]))
        _require(not notes and list(sample.index) == list(range(2, len(lines) + 1)))
        start = _parsed(b"\n".join(lines), separator, dict.fromkeys(sample, pa.large_string()))
        _require(start.column_names == list(sample))
        labels = {name for name in sample if name in text or study_rank(str(name)) is not None}
        # Most numbers need no look at how they are written.
        types = {
            name: _number_type(name, start[name], separator)
            if name not in labels and roles_of(name) and sample[name].dtype.kind in "if"
            else pa.large_string()
            for name in start.column_names
        }
        table = _parsed(content, separator, types)
        _require((table.num_rows + 1) * table.num_columns <= MAX_CELLS)
        quoted = content.removeprefix(b"\xef\xbb\xbf").startswith(b'"')
        columns, filled = {}, np.zeros(table.num_rows, dtype=bool)
        for name, chunks in zip(table.column_names, table.columns, strict=True):
            if types[name] != pa.large_string():
                columns[name] = _values(chunks)
                filled |= ~np.isnan(columns[name]) if chunks.null_count else True
                continue
            cells = chunks.combine_chunks()
            filled |= np.diff(_layout(cells)[0]) > 0
            numbers = None if name in labels else _numbers(name, cells, separator)
            # R's bare NA is missing, and Arrow does not tell it from one in quotes.
            _require(numbers is not None or not (quoted and _has(cells, "^NA$")))
            columns[name] = (
                _texts(name, cells, name in labels, name in text) if numbers is None else numbers
            )
        # A repeated header would have spoilt a column of numbers.
        _require(filled.all() and any(column.dtype.kind in "if" for column in columns.values()))
    except (_UntidyError, ValueError, pa.ArrowException):
        return None
    frame = pd.DataFrame(columns, copy=False)
    frame.index, frame.columns = pd.Index(np.arange(2, len(frame) + 2), name="row"), sample.columns
    return frame


def _has(cells: Any, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())


def _parsed(content: bytes, separator: str, types: dict[Any, Any]) -> Any:
    return csv.read_csv(
        pa.BufferReader(content),
        parse_options=csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        convert_options=csv.ConvertOptions(column_types=types, null_values=_ABSENT),
    )


def _layout(cells: Any) -> tuple[Any, Any]:
    """Return where each cell starts, with the end of the last, and the bytes of them all."""
    _, offsets, data = cells.buffers()
    starts = np.frombuffer(offsets, np.int64)[cells.offset :][: len(cells) + 1]
    return starts, np.frombuffer(data or b"", np.uint8)[: starts[-1]]


def _number_type(name: str, cells: Any, separator: str) -> Any:
    """Return the type as which Arrow can read a statistic, whose first cells these are."""
    if _shows_its_mark(name, cells, separator):
        return pa.float64()
    # A later cell with a point in it then fails, and is looked at.
    return pa.large_string() if _has(cells, r"[.eE]") else pa.int64()


def _shows_its_mark(name: str, cells: Any, separator: str) -> bool:
    """1.234 could be above a thousand if no cell shows otherwise; between commas, only a count."""
    if separator == "," and not is_amount(name):
        return True
    return any(readings(cell).mark == "." for cell in cells[:1000].to_pylist())


def _values(numbers: Any) -> Any:
    values = np.require(numbers.to_numpy(zero_copy_only=False), requirements="W")
    # Arrow also takes words such as "inf" for numbers.
    _require(np.count_nonzero(np.isfinite(values)) + numbers.null_count == len(values))
    return whole_if_possible(values)


def _quotes_are_plain(content: bytes, separator: str) -> bool:
    """Whether every pair of quotes holds a whole cell on one line, and is no ditto mark."""
    if b'"' not in content:
        return True
    mark = re.escape(separator)
    cell = rf'(?:[^"{mark}\r\n]*|"(?:[^"{mark}\r\n][^"\r\n]*)?")'
    whole = pa.array([content.removeprefix(b"\xef\xbb\xbf")], pa.large_binary())
    return _has(whole, rf"\A{cell}(?:[{mark}\r\n]{cell})*\z")


def _numbers(name: str, cells: Any, separator: str) -> Any:
    """Return a column's numbers, or None if it has words."""
    starts, characters = _layout(cells)
    if not characters.size:
        return np.full(len(cells), np.nan)
    try:
        pc.cast(_without_absent(cells[:100]), pa.float64())
        values = _values(pc.cast(_without_absent(cells), pa.float64()))
    except pa.ArrowInvalid:
        return None
    _require(not np.isnan(values).all())
    _require(_shows_its_mark(name, cells, separator) or not (characters == ord(".")).any())
    if not roles_of(name):
        first = characters.take(starts[:-1], mode="clip")
        third_last = characters.take(starts[1:] - 3, mode="clip")
        padded = (third_last == ord(".")) & (characters.take(starts[1:] - 1) == ord("0"))
        coded = ((first == ord("0")) | (np.diff(starts) > 15)) & (values == np.floor(values))
        _require(not _has(cells.filter(pa.array(padded | coded)), _IDENTIFIER))
    return values


def _without_absent(cells: Any) -> Any:
    absent = pc.is_in(cells, pa.array(_ABSENT, cells.type))
    return pc.if_else(absent, None, cells) if absent.true_count else cells


def _is_tidy(cells: Any) -> bool:
    """Whether no cell has outer spaces, or characters that cannot be seen."""
    starts, characters = _layout(cells)
    if not characters.size or characters.min() < 32 or characters.max() > 126:
        return not _has(cells, _UNTIDY)
    ends = characters.take(np.r_[starts[:-1], starts[1:] - 1], mode="clip")
    return not (ends == ord(" ")).any()


def _texts(name: str, cells: Any, label: bool, forced: bool) -> Any:
    first, distinct = cells[0].as_py(), cells
    if len(pc.unique(cells[:2000])) < 1000:
        distinct = pc.unique(cells)
    if label and not forced and first.isdigit():
        whole = pc.match_substring_regex(distinct, r"^(?:0|[1-9]\d{0,14})$")
        if pc.all(whole).as_py():
            return pc.cast(cells, pa.int64()).to_numpy(zero_copy_only=False, writable=True)
    _require(_is_tidy(distinct) and not _has(distinct, rf"(?i)^(?:{TOTAL.pattern})$"))
    _require(forced or not pc.is_in(distinct, pa.array(ERRORS, distinct.type)).true_count)
    if not label:
        undated = distinct.filter(
            pc.invert(pc.match_substring_regex(distinct, r"^\d{4}-\d\d-\d\d$"))
        )
        _require(not (_has(distinct, r"\pN") if roles_of(name) else _has(undated, _LETTERLESS)))
        _require(any(cell.casefold() not in MISSING for cell in distinct[:1000].to_pylist()))
    if not forced and first.casefold() in ("true", "false"):
        lower = pc.utf8_lower(cells)
        if set(pc.unique(lower).to_pylist()) <= {"true", "false"}:
            return pc.equal(lower, "true").to_numpy(zero_copy_only=False, writable=True)
    empty, dtype = np.diff(_layout(cells)[0]) == 0, pd.Series([""]).dtype
    _require(not empty.all())
    cells = pc.if_else(pa.array(empty), None, cells) if empty.any() else cells
    if dtype.kind == "O" and isinstance(dtype, np.dtype):
        return np.where(cells.is_null(), np.nan, cells.to_numpy(zero_copy_only=False))
    return pd.array(cells, dtype=dtype)
