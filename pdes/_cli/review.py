"""`pdes run`, `pdes plan`, and the plan that `analyze --save-plan` writes."""

import argparse
import json
from pathlib import Path

import pandas as pd

from pdes._cli import files
from pdes._cli.console import Console
from pdes._files.writing import replace_file
from pdes._plots.figures import draw
from pdes._problems import InputError, counted, listing
from pdes._reports.writing import REPORTS
from pdes._review.plans.checking import UNDECIDED
from pdes._review.plans.plan import load
from pdes._review.plans.schema import plan_schema
from pdes._review.presenting import changes, data, overview
from pdes._review.presenting.reporting import refuse_input, write_report
from pdes._review.running import checked
from pdes._running.analyses import Analyses, PooledGroups
from pdes._specification import Specification

_SOME_FAILED = 1


def run_plan(flags: argparse.Namespace, console: Console) -> int:
    """Run a plan, print one line an analysis, and write the files asked for."""
    files.check_formats(flags.output, (*REPORTS, ".json", *files.PLOTS))
    earlier = None if flags.against is None else changes.earlier_run(flags.against)
    console.stage(f"Reading {flags.plan}")
    ready = checked(load(flags.plan), {})
    for path in flags.output:
        refuse_input(path, [*ready.paths, *map(Path, filter(None, [flags.against]))])
    record = ready.record(console)
    wants_data = flags.json or earlier or any(_suffix(path) == ".json" for path in flags.output)
    results = data.as_dict(record) if wants_data else {}
    moved = {} if earlier is None else {"changes": changes.changes_between(earlier, results)}
    text = overview.text_of(record)
    text += "".join(f"\n\n{changes.changes_text(one, flags.against)}" for one in moved.values())
    if flags.json:
        # Whoever reads the terminal may not see the JSON.
        for line in (*(f"Failed: {t}: {why}" for t, why in record.failures.items()), *record.notes):
            console.tell(line)
        console.show_json(results | moved)
    else:
        console.show(text)
    for path in flags.output:
        if _suffix(path) == ".json":
            replace_file(path, json.dumps(results | moved, indent=2, allow_nan=False).encode())
        elif _suffix(path) in files.PLOTS:
            files.save_figure(draw(overview.figure_of(record.pooled)), path)
        else:
            write_report(record, path, console)
        console.tell(f"Wrote {path}.")
    return _SOME_FAILED if record.failures else 0


def _suffix(path: str) -> str:
    return Path(path).suffix.lower()


def draft_plan(flags: argparse.Namespace, console: Console) -> int:
    """Write or print a draft, or the schema."""
    from pdes._review.drafting.draft import drafted  # loads tomlkit

    if flags.schema:
        if flags.files:
            raise InputError("--schema is the same for every plan, and takes no file.")
        return _deliver(
            json.dumps(plan_schema(), indent=1, ensure_ascii=False) + "\n",
            flags.output,
            ".json",
            console,
        )
    if not flags.files or "-" in flags.files:
        raise InputError("Name the files that the plan is to read, as in pdes plan trials.xlsx.")
    files.check_formats(list(filter(None, [flags.output])), (".toml",))
    path = None if flags.output is None else Path(flags.output).expanduser()
    if path is not None:
        refuse_input(path, [Path(file).expanduser() for file in flags.files])
    console.stage("Reading")
    document, had = drafted(flags.files, files.reading_options(flags), path)
    if had:
        console.tell(f"The plan reads {listing(had)} already, so that was left as it is.")
    _deliver(document.text(), flags.output, ".toml", console)
    if count := json.dumps(document.data).count(json.dumps(UNDECIDED)):
        console.tell(f'It has {counted(count, "value")} to fill in, each a "?".')
    return 0


def _deliver(text: str, path: str | None, suffix: str, console: Console) -> int:
    if path is None:
        console.show(text.rstrip("\n"))
    else:
        files.check_formats([path], (suffix,))
        replace_file(path, text.encode(errors="replace"))
        console.tell(f"Wrote {path}.")
    return 0


def save_plan(
    flags: argparse.Namespace,
    frame: pd.DataFrame,
    specification: Specification,
    outcome: Analyses | PooledGroups,
    console: Console,
) -> None:
    """Write the plan that gives a command's numbers, or add to the one that is there."""
    from pdes._review.drafting.saved import plan_of_command  # loads tomlkit

    console.stage("Checking the plan")
    source = {"file": flags.file, **files.reading_options(flags)}
    named = {name: vars(flags).get(f"model.{name}") for name in ("covariance", "related")}
    matrices = {name: value for name, value in named.items() if value is not None}
    path = Path(flags.save_plan).expanduser()
    document = plan_of_command(path, source, frame, specification, outcome, matrices)
    _deliver(document.text(), flags.save_plan, ".toml", console)
