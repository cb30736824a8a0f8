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

from pdes._accessor import Accessor
from pdes._advice import on_command_line
from pdes._cli import files
from pdes._cli.analyze import analyze
from pdes._cli.arguments import parser
from pdes._cli.console import Console
from pdes._cli.effects import finding_lines
from pdes._cli.network import network
from pdes._columns.table import Columns
from pdes._files.writing import csv_bytes, replace_file, xlsx_bytes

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
    options = parser().parse_args(arguments)
    commands = {"analyze": analyze, "network": network, "check": _check, "compare": _compare}
    typed = sys.argv[1:] if arguments is None else arguments
    with Console() as console, warnings.catch_warnings(), on_command_line(typed):
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: console.tell(str(message))
        try:
            return commands[options.command](options, console)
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


def _check(options: argparse.Namespace, console: Console) -> int:
    frame = files.read_table(options, console)
    console.stage("Checking")
    findings = Accessor(frame).check(
        label=options.label, by=options.by, columns=dict(options.column)
    )
    if options.json:
        console.show_json(findings)
    else:
        console.show(
            "\n".join(finding_lines(findings)) or f"No likely mistakes in {len(frame):,} rows."
        )
    return _BAD_INPUT if (findings["check"] == "invalid").any() else 0


def _compare(options: argparse.Namespace, console: Console) -> int:
    files.check_outputs(options.output, options.file, (".csv", ".xlsx", *files.PLOTS))
    frame = files.read_table(options, console)
    labels = Columns(frame).studies.names(options.label)

    def side(text: str) -> Any:
        parts = [text] if text in map(str, labels) else text.split("+")
        return [files.as_value(part.strip(), labels) for part in parts]

    pairs = [(side(first), side(second)) for first, second in options.contrast or ()]
    names = ("kind", "label", "equal_var", "known_sd", "adjust", "null", "delta", "level", "errors")
    result = Accessor(frame).comparable_ci(
        contrasts="all" if options.all else pairs or None,
        by=options.by or None,
        columns=dict(options.column),
        **{name: getattr(options, name) for name in names},
    )
    for path in options.output:
        suffix = Path(path).suffix.lower()
        if suffix in files.PLOTS:
            files.save_figure(Accessor(result).plot_comparable(), path)
        else:
            replace_file(
                path, csv_bytes(result) if suffix == ".csv" else xlsx_bytes({"Comparisons": result})
            )
        console.tell(f"Wrote {path}.")
    if options.json:
        console.show_json(result)
        return 0
    shown = result[[name for name in _SHOWN if name in result]]
    keys = [*options.by, "label1", "label2"]
    shown.index = result.set_index(keys).index if "label1" in result else labels
    console.show(shown.to_string(float_format="{:.4g}".format))
    return 0
