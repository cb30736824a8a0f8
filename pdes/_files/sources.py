"""Getting a file's bytes, and telling its format from them and not from its name."""

import io
import os
import sys
from typing import IO, Any, Literal, TypeAlias

import pandas as pd

from pdes._columns.problems import InputError
from pdes._files.grid import MAX_BYTES, check_size

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]


def load(source: Source) -> bytes | str:
    """Return the content of a path, of a buffer, or of standard input for "-"."""
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as stream:
            check_size("The file", size=os.fstat(stream.fileno()).st_size)
            return load(stream)
    if not hasattr(source, "read"):
        raise TypeError(f"read() takes a path or an open file, not {type(source).__name__}.")
    pieces: list[Any] = []
    size = 0
    while size <= MAX_BYTES and (piece := source.read(1 << 22)):
        pieces.append(piece)
        size += len(piece)
    check_size("The file", size=size)
    if not pieces:
        raise InputError("The file is empty.")
    content: bytes | str = pieces[0][:0].join(pieces)
    return content


def format_of(content: bytes) -> Literal["workbook", "parquet", "text"]:
    """Return the kind of file that begins with these bytes."""
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0")):
        return "workbook"
    if content.startswith(b"PAR1") and (len(content) < 12 or b"\0" in content[:4096]):
        return "parquet"
    if (
        content.lstrip()[:9]
        .lower()
        .startswith((b"%pdf", b"<html", b"<!doctype", b"<?xml", b"{\\rtf"))
    ):
        raise InputError("The file is a document and not a table. Save the table as xlsx or CSV.")
    return "text"


def read_parquet(content: bytes) -> pd.DataFrame:
    """Return a Parquet file's table."""
    import pyarrow
    from pyarrow import parquet

    try:
        layout = parquet.ParquetFile(io.BytesIO(content)).metadata
        size = sum(layout.row_group(at).total_byte_size for at in range(layout.num_row_groups))
        check_size("The file, unpacked,", size=size, cells=layout.num_rows * layout.num_columns)
        return pd.read_parquet(io.BytesIO(content))
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"The Parquet file is damaged or cut short ({error}).") from None
