"""The command's input and its output files."""

import argparse
import io
import os
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from pdes._cli.console import Console
from pdes._files.reading import read
from pdes._files.writing import replace_file
from pdes._problems import InputError

PLOTS = (".png", ".svg", ".pdf")
# With the time of writing, one plot would not give the same bytes twice.
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def read_file(flags: argparse.Namespace, console: Console) -> pd.DataFrame:
    """Read the file, as the flags say."""
    console.stage(f"Reading {flags.file}")
    return read(flags.file, **reading_options(flags))


def reading_options(flags: argparse.Namespace) -> dict[str, Any]:
    """Return the options of `read` that were given."""
    names = ("sheet", "header", "rows", "encoding", "separator", "decimal", "missing", "text")
    options = {name: getattr(flags, name) for name in names} | {"cells": dict(flags.cell)}
    return {name: value for name, value in options.items() if value not in (None, [], {})}


def _inputs(flags: argparse.Namespace) -> list[tuple[str, str]]:
    """Return every file that the command reads, with the words that name it."""
    inputs = [(flags.file, "the input file")]
    if (covariance := vars(flags).get("model.covariance")) is not None:
        inputs.append((covariance, "the input file of --covariance"))
    related = vars(flags).get("model.related") or ()
    return inputs + [(path, "the input file of --related") for _, path in related]


def check_formats(paths: list[str], formats: Collection[str]) -> None:
    """Refuse, before any work, an unknown format or a folder that is not there."""
    for path in map(Path, paths):
        if path.suffix.lower() not in formats:
            raise InputError(f"-o {path}: with these options the formats are {', '.join(formats)}.")
        if not path.expanduser().parent.is_dir():
            raise InputError(f"-o {path}: there is no folder {path.parent}.")


def check_outputs(paths: list[str], flags: argparse.Namespace, formats: Collection[str]) -> None:
    """Refuse those, and a path that is an input."""
    check_formats(paths, formats)
    for path in map(Path, paths):
        for source, words in _inputs(flags):
            if _is_input(path.expanduser(), source):
                raise InputError(f"-o {path} would write over {words}.")


def _is_input(path: Path, source: str) -> bool:
    try:
        origin = os.fstat(sys.stdin.fileno()) if source == "-" else Path(source).expanduser().stat()
        return os.path.samestat(path.stat(), origin)
    except OSError:
        return False


def save_figure(figure: Any, path: str) -> None:
    """Write a figure in the format that the path names."""
    image, kind = io.BytesIO(), Path(path).suffix.lower()[1:]
    # Agg cannot draw more than 2¹⁶ pixels on a side.
    dpi = min(200, 60_000 / max(figure.get_size_inches()))
    figure.savefig(image, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    replace_file(path, image.getvalue())
