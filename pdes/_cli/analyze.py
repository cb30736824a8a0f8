"""`pdes analyze`."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from pdes._accessor import Accessor
from pdes._cli import checks, files, models, presentation
from pdes._cli.console import Console
from pdes._cli.effects import compute_effects, prefix_for
from pdes._columns.inputs.revman_settings import ANALYSIS
from pdes._columns.rows.groups import group_rows, members_of
from pdes._columns.table import Columns
from pdes._files.writing import csv_bytes, replace_file
from pdes._formatting import name_text
from pdes._options.values import check_level
from pdes._problems import InputError
from pdes._reports.writing import REPORTS
from pdes._results.base.result import write_report

# With more groups than this, --by gives one table and not a summary for each.
_MOST_SUMMARIES = 100


def analyze(options: argparse.Namespace, console: Console) -> int:
    """Run every analysis in the file, print the results, and write the files asked for."""
    _check_options(options)
    frame = files.read_table(options, console)
    options.prefix = prefix_for(frame, options)
    diagnostic = models.wants_diagnostic(frame, options)
    many = not diagnostic and options.by and ANALYSIS not in frame and models.is_plain(options)
    if many and len(group_rows(Columns(frame), options.by, "--by")[1]) > _MOST_SUMMARIES:
        return _as_one_table(frame, options, console)

    results: list[tuple[str, Any]] = []
    added: dict[str, dict[str, Any]] = {}
    failures: list[tuple[str, ValueError]] = []

    def attempt(name: str, work: Callable[..., Any], *arguments: Any) -> Any:
        """Let one analysis that cannot be done not stop the others; a bad cell stops all."""
        try:
            return work(*arguments)
        except ValueError as error:
            if not name or (isinstance(error, InputError) and _has_bad_cells(error)):
                raise
            failures.append((name, error))
            console.tell(f"Not analyzed, {name}: {error}")
            return None

    for analysis, part in split(frame, [ANALYSIS] if ANALYSIS in frame else []):
        if analysis:
            console.tell(f"Analysis {analysis}")
            part = part.dropna(axis="columns", how="all")
        effects = part if diagnostic else attempt(analysis, compute_effects, part, options, console)
        for group, rows in () if effects is None else split(effects, options.by):
            name = ", ".join(filter(None, (analysis, group)))
            console.stage(f"Pooling {name}")
            if (
                result := attempt(
                    name, models.diagnostic if diagnostic else models.fit, rows, options
                )
            ) is not None:
                added[name] = checks.run(
                    result, part[part.index.isin(rows.index)], options, console
                )
                others = [*models.other_fits(rows, options), *added[name].values()]
                results.append((name, presentation.styled(result, options, others)))
    if not results:
        raise InputError("No analysis could be done.")

    reports = [
        presentation.describe(name, result, options, console, added[name])
        for name, result in results
    ]
    for path in options.output:
        console.stage(f"Writing {path}")
        write(results, path, options, console)
    if options.json:
        objects = [data for data, _ in reports]
        objects += [{"analysis": name, "k": 0, "notes": [str(error)]} for name, error in failures]
        console.show_json(objects if options.by or len(objects) > 1 else objects[0])
    else:
        console.show("\n\n".join(text for _, text in reports))
    return 0


def _has_bad_cells(error: InputError) -> bool:
    rows = error.problems["row"]
    return bool(rows.notna().all())


def _check_options(options: argparse.Namespace) -> None:
    check_level(options.level)
    files.check_outputs(options.output, options.file, (*REPORTS, *files.PLOTS))
    models.prepare(options)
    checks.asked_for(options)


def split(frame: pd.DataFrame, keys: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each group with its name, in the order of the file."""
    if not keys:
        yield "", frame
        return
    codes, groups = group_rows(Columns(frame), keys, "--by")
    rows = members_of(codes)
    for code in pd.unique(codes):
        key = groups[code] if len(keys) > 1 else (groups[code],)
        name = tuple("(blank)" if pd.isna(part) else part for part in key)
        yield name_text(name), frame.iloc[rows[code]]


def write(
    results: list[tuple[str, Any]], path: str, options: argparse.Namespace, console: Console
) -> None:
    """Write a report of all the results, or a plot of each."""
    target = Path(path)
    if target.suffix.lower() in files.PLOTS:
        names = [str(target.with_stem(f"{target.stem}-{n + 1}")) for n in range(len(results))]
        names = names if len(results) > 1 else [path]
        files.check_outputs(names, options.file, files.PLOTS)
        for file, (name, result) in zip(names, results, strict=True):
            files.save_figure(presentation.figure(result, options), file)
            console.tell(f"Wrote {file}" + (f": {name}" if name else "."))
        return
    source = "" if options.file == "-" else f" of {Path(options.file).name}"
    write_report(results, path, f"Meta-analysis{source}")
    console.tell(f"Wrote {path}.")


def _as_one_table(frame: pd.DataFrame, options: argparse.Namespace, console: Console) -> int:
    if any(not path.lower().endswith(".csv") for path in options.output):
        raise InputError(f"With more than {_MOST_SUMMARIES} groups, -o writes .csv only.")
    effects = compute_effects(frame, options, console)
    console.stage("Pooling the groups")
    pooled = Accessor(effects).pool_by(
        options.by,
        method=options.method,
        test=options.test,
        **models.shared(options),
    )
    console.stage("Writing")
    for path in options.output:
        replace_file(path, csv_bytes(effects))
        console.tell(f"Wrote {path}.")
    if options.json:
        console.show_json(pooled.assign(analysis=list(map(name_text, pooled.index))))
    else:
        console.tell(
            f"With more than {_MOST_SUMMARIES} groups, results are CSV, on the analysis scale."
        )
        table = pooled.reset_index(allow_duplicates=True)
        console.show(csv_bytes(table).decode("utf-8-sig").rstrip())
    return 0
