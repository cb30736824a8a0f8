"""The command's input and its output files."""

import argparse
import io
import os
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from pdes._accessor import Accessor
from pdes._cli.console import Console
from pdes._columns.roles import only_roles
from pdes._columns.table import Columns
from pdes._files.reading import read
from pdes._files.writing import replace_file
from pdes._options.values import Errors
from pdes._preparation.arms import ARMS
from pdes._preparation.completion import fill_gaps, with_derived
from pdes._preparation.selection import select
from pdes._problems import InputError, refusal

PLOTS = (".png", ".svg", ".pdf")


def read_rows(options: argparse.Namespace, console: Console) -> pd.DataFrame:
    """Read the rows of the file that were asked for."""
    console.stage(f"Reading {options.file}")
    names = ("header", "rows", "encoding", "separator", "decimal", "missing", "text")
    given = {name: getattr(options, name) for name in names}
    frame = read(options.file, options.sheet, cells=dict(options.cell), **given)
    options.file_rows = frame.index
    if options.where:
        frame, note = select(frame, options.where)
        console.tell(note)
    return frame


def read_table(options: argparse.Namespace, console: Console) -> pd.DataFrame:
    """Read the file, as one row a study."""
    frame = read_rows(options, console)
    if (options.arm is None) != (options.control is None):
        raise InputError("--arm and --control go together.")
    if options.arm is None:
        return frame
    table = Columns(frame)
    errors: Errors = getattr(options, "errors", "raise")
    study = table.studies.names(options.label).name
    if study not in table.labels:
        raise InputError("Name the column of studies with --label.")
    columns, options.column = dict(options.column), []
    completion = fill_gaps(table, [""], columns)
    if completion.problems and errors == "raise":
        raise refusal(completion.problems)
    frame = with_derived(completion.table, completion.reasons | completion.notes)
    arms = table.named(options.arm, "--arm")
    control = [as_value(name, arms) for name in options.control]
    own = only_roles(completion.named, ARMS.roles)
    keys = [study, *options.by]
    return Accessor(frame).pair_arms(
        study=keys, arm=options.arm, control=control, columns=own, errors=errors
    )


def as_value(text: str, values: Any) -> Any:
    """Return the value that the user typed as text, such as the number 0 for "0"."""
    return next((value for value in values if str(value) == text), text)


def check_outputs(paths: list[str], source: str, formats: Collection[str]) -> None:
    """Refuse, before any work, an unknown format or a path that is the input."""
    for path in map(Path, paths):
        if path.suffix.lower() not in formats:
            raise InputError(f"-o {path}: with these options the formats are {', '.join(formats)}.")
        if not path.expanduser().parent.is_dir():
            raise InputError(f"-o {path}: there is no folder {path.parent}.")
        if _is_input(path.expanduser(), source):
            raise InputError(f"-o {path} would write over the input file.")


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
    figure.savefig(image, format=kind, dpi=min(200, 60_000 / max(figure.get_size_inches())))
    replace_file(path, image.getvalue())
