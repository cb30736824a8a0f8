"""`pdes network`."""

import argparse
from typing import Any

import pandas as pd

from pdes._accessor import Accessor
from pdes._cli import files, presentation
from pdes._cli.analyze import split, write
from pdes._cli.console import Console
from pdes._problems import InputError
from pdes._reports.writing import REPORTS


def network(options: argparse.Namespace, console: Console) -> int:
    """Fit the network, print it, and write the files asked for."""
    files.check_outputs(options.output, options.file, (*REPORTS, *files.PLOTS))
    results = []
    for name, rows in split(files.read_rows(options, console), options.by):
        console.stage(f"Pooling {name}")
        try:
            results.append((name, presentation.styled(_fit(rows, options), options)))
        except InputError as error:
            raise InputError(f"{name}: {error}" if name else str(error), error.problems) from None
    for path in options.output:
        write(results, path, options, console)
    reports = [presentation.describe(name, result, options, console) for name, result in results]
    if options.json:
        console.show_json([data for data, _ in reports] if options.by else reports[0][0])
    else:
        console.show("\n\n".join(text for _, text in reports))
    return 0


def _fit(frame: pd.DataFrame, options: argparse.Namespace) -> Any:
    names = ("measure", "method", "continuity", "level", "errors")
    return Accessor(frame).network(
        study=options.study or options.label,
        arm=options.arm,
        reference=options.reference or next(iter(options.control or ()), None),
        columns=dict(options.column),
        **{name: getattr(options, name) for name in names},
    )
