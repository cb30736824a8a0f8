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
        _PATHS.setdefault(mark, set()).add(os.path.realpath(os.path.expanduser(path)))


def refuse_origin(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Refuse a path that is the file which the table was read from."""
    target = Path(path).expanduser()
    if (mark := recall(frame, "origin")) is None or not target.is_file():
        return
    if mark in _PATHS:
        is_origin = any(os.path.exists(read) and target.samefile(read) for read in _PATHS[mark])
    else:
        # It was read from a buffer, or by the process that stored the result.
        fits = target.stat().st_size <= MAX_BYTES
        is_origin = fits and _fingerprint(target.read_bytes()) == mark
    if is_origin:
        raise InputError(
            f"The report would write over the input file {os.fspath(path)!r}, from which the "
            "studies were read. Give it another name."
        )
