"""Getting a file's bytes, and telling its format from them and not from its name."""

import importlib
import io
import os
import re
import sys
from typing import IO, Any, Literal, TypeAlias

from pdes._files.grid import MAX_BYTES, check_size
from pdes._problems import InputError

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]
Format: TypeAlias = Literal["workbook", "text", "Parquet", "Stata", "SPSS", "R"]

_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY": "bz2", rb"\xfd7zXZ\0": "lzma"}


def load(source: Source) -> bytes | str:
    """Return the content of a path, of a buffer, or of standard input for "-"."""
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as stream:
            check_size("The file", size=(size := os.fstat(stream.fileno()).st_size))
            return _whole(stream, size + 1)
    if not hasattr(source, "read"):
        raise TypeError(f"read() takes a path or an open file, not {type(source).__name__}.")
    return _whole(source, 1 << 22)


def _whole(source: Any, first: int) -> bytes | str:
    """Read to the end. A file of known size comes in one piece, which need not be copied."""
    pieces: list[Any] = []
    size = 0
    while size <= MAX_BYTES and (piece := source.read(1 << 22 if pieces else first)):
        pieces.append(piece)
        size += len(piece)
    check_size("The file", size=size)
    if not pieces:
        raise InputError("The file is empty.")
    content: bytes | str = pieces[0][:0].join(pieces)
    return content


def unpacked(content: bytes | str) -> bytes | str:
    """Undo the compression that R gives its files."""
    for start, library in _COMPRESSIONS.items():
        if isinstance(content, bytes) and re.match(start, content):
            try:
                with importlib.import_module(library).open(io.BytesIO(content)) as stream:
                    return load(stream)
            except InputError:
                raise
            except Exception as error:  # each library has errors of its own
                raise InputError(
                    f"The compressed file is damaged or cut short ({error})."
                ) from None
    return content


def format_of(content: bytes) -> Format:
    """Return the kind of file that begins with these bytes."""
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0")):
        return "workbook"
    if content.startswith(b"PAR1") and (len(content) < 12 or b"\0" in content[:4096]):
        return "Parquet"
    # Before version 13, a Stata file began with its version, its byte order and a 1.
    if content.startswith(b"<stata_dta>") or re.match(rb"[\x68-\x73][\x01\x02]\x01", content):
        return "Stata"
    if content.startswith((b"$FL2", b"$FL3")):
        return "SPSS"
    if re.match(rb"(?:RD[XA][23]\n)?(?:X\n\0\0\0[\x02\x03]|A\n[23]\n\d{6}\n)", content):
        return "R"
    if (
        content[:4096]
        .lstrip()[:9]
        .lower()
        .startswith((b"%pdf", b"<html", b"<!doctype", b"<?xml", b"{\\rtf"))
    ):
        raise InputError("The file is a document and not a table. Save the table as xlsx or CSV.")
    return "text"
