"""The entry point, and the two short commands."""

import argparse
import errno
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pdes._accessor import Accessor
from pdes._advice import on_command_line
from pdes._cli import files
from pdes._cli.analyze import analyze, network
from pdes._cli.arguments import parser
from pdes._cli.console import Console
from pdes._cli.flags import specification_of
from pdes._cli.remarks import finding_lines
from pdes._columns.rows.matching import value_typed_as
from pdes._columns.table import Columns
from pdes._files.writing import csv_bytes, replace_file, xlsx_bytes
from pdes._options.values import as_list
from pdes._reports.data import as_json
from pdes._running.rows import prepared
from pdes._specification import Specification

_BAD_INPUT = 2
_SHOWN = [
    *("estimate1", "comparable_low1", "comparable_high1"),
    *("estimate2", "comparable_low2", "comparable_high2"),
    *(
        "equivalent_level",
        "p_value",
        "separated",
        "excludes_null1",
        "excludes_null2",
        "power",
        "note",
    ),
]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    flags = parser().parse_args(arguments)
    commands = {"analyze": analyze, "network": network, "check": _check, "compare": _compare}
    if flags.command in ("run", "plan"):
        from pdes._cli.review import draft_plan, run_plan  # slow to import

        commands |= {"run": run_plan, "plan": draft_plan}
    typed = sys.argv[1:] if arguments is None else arguments
    with Console() as console, warnings.catch_warnings(), on_command_line(typed):
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: console.tell(str(message))
        try:
            return commands[flags.command](flags, console)
        except BrokenPipeError:
            # The reader has gone, as `head` does.
            _abandon_output()
            return 0
        except OSError as error:
            console.tell(f"pdes: error: {error.filename or 'standard output'}: {error.strerror}.")
            if error.errno == errno.ENOSPC and error.filename is None:
                _abandon_output()
        except MemoryError:
            console.tell("pdes: error: there is not enough memory for this table.")
        except ValueError as error:
            console.tell(f"pdes: error: {error}")
        except KeyboardInterrupt:
            return 130
    return _BAD_INPUT


def run() -> int:
    """Run the command as a process of its own."""
    # Most of a short run is imports, whose objects the collector would search again and again.
    gc.set_threshold(200_000)
    try:
        return main()
    finally:
        gc.freeze()


def _abandon_output() -> None:
    """Drop what could not be written, or Python would complain of it again while exiting."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _studies(flags: argparse.Namespace, console: Console) -> tuple[pd.DataFrame, Specification]:
    """Return the rows that the flags ask for, one a study."""
    frame = files.read_file(flags, console)
    return prepared(frame, specification_of(flags, frame), console)


def _check(flags: argparse.Namespace, console: Console) -> int:
    frame, asked = _studies(flags, console)
    console.stage("Checking")
    findings = Accessor(frame).check(
        label=asked.roles.get("label"), by=asked.rows.get("by"), columns=asked.roles.get("columns")
    )
    if flags.json:
        console.show_json(as_json(findings))
    else:
        console.show(
            "\n".join(finding_lines(findings)) or f"No likely mistakes in {len(frame):,} rows."
        )
    return _BAD_INPUT if (findings["check"] == "invalid").any() else 0


def _compare(flags: argparse.Namespace, console: Console) -> int:
    files.check_outputs(flags.output, flags, (".csv", ".xlsx", *files.PLOTS))
    frame, asked = _studies(flags, console)
    roles, by = asked.all_roles, as_list(asked.rows.get("by"))
    labels = Columns(frame).studies.names(roles["label"])

    def side(text: str) -> Any:
        parts = [text] if text in map(str, labels) else text.split("+")
        return [value_typed_as(part.strip(), labels) for part in parts]

    pairs = [(side(first), side(second)) for first, second in flags.contrast or ()]
    names = ("kind", "equal_var", "known_sd", "adjust", "null", "delta")
    result = Accessor(frame).comparable_ci(
        contrasts="all" if flags.all else pairs or None,
        by=by or None,
        label=roles["label"],
        columns=roles["columns"],
        errors=roles["errors"],
        level=asked.options["level"],
        **{name: getattr(flags, name) for name in names},
    )
    for path in flags.output:
        suffix = Path(path).suffix.lower()
        if suffix in files.PLOTS:
            files.save_figure(Accessor(result).plot_comparable(), path)
        else:
            replace_file(
                path, csv_bytes(result) if suffix == ".csv" else xlsx_bytes({"Comparisons": result})
            )
        console.tell(f"Wrote {path}.")
    if flags.json:
        console.show_json(as_json(result))
        return 0
    shown = result[[name for name in _SHOWN if name in result]]
    keys = [*by, "label1", "label2"]
    shown.index = result.set_index(keys).index if "label1" in result else labels
    console.show(shown.to_string(float_format="{:.4g}".format))
    return 0
