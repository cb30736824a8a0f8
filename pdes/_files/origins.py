"""Knowing the file that a table was read from, so that no report is written over it.

A table keeps only a fingerprint of the content. Paths stay in this process, and reach no result.
"""

import hashlib
import os
from pathlib import Path

import pandas as pd

from pdes._columns.outputs.record import recall, remember
from pdes._files.grid import MAX_BYTES
from pdes._files.sources import Source
from pdes._problems import InputError

_ENDS = 1 << 16
_PATHS: dict[str, set[str]] = {}
# Every file that was read, but for reports. A table that was joined has lost its mark.
_SHEETS: set[str] = set()


def _fingerprint(content: bytes) -> str:
    """The size and both ends tell files apart, and cost nothing however long the file is."""
    ends = content[:_ENDS] + content[-_ENDS:]
    return hashlib.sha256(b"%d " % len(content) + ends).hexdigest()[:16]


def record(frame: pd.DataFrame, source: Source, content: bytes | str) -> None:
    """Mark a table as read from this source, which held this content."""
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    is_file = isinstance(path, str | os.PathLike) and os.path.isfile(os.path.expanduser(path))
    if isinstance(content, str) and not is_file:
        return
    mark = _fingerprint(content if isinstance(content, bytes) else content.encode(errors="replace"))
    remember(frame, "origin", mark)
    if is_file and path is not None:
        _PATHS.setdefault(mark, set()).add(real := os.path.realpath(os.path.expanduser(path)))
        if "pooled_weight" not in frame.columns:
            _SHEETS.add(real)


def refuse_origin(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Refuse a path that is the file which the table, or one joined to it, was read from."""
    target, mark = Path(path).expanduser(), recall(frame, "origin")
    if not target.is_file():
        return
    paths = _SHEETS | _PATHS.get(mark, set())
    is_origin = any(os.path.exists(read) and target.samefile(read) for read in paths)
    if mark is not None and mark not in _PATHS and target.stat().st_size <= MAX_BYTES:
        # It was read from a buffer, or by the process that stored the result.
        is_origin |= _fingerprint(target.read_bytes()) == mark
    if is_origin:
        raise InputError(
            f"The report would write over the input file {os.fspath(path)!r}, from which a "
            "table was read. Give it another name."
        )
