"""`pdes analyze` and `pdes network`."""

import argparse
from pathlib import Path

from pdes._advice import flag
from pdes._cli import files
from pdes._cli.console import Console
from pdes._cli.flags import specification_of
from pdes._files.writing import csv_bytes, replace_file
from pdes._options.model import ModelName
from pdes._problems import InputError
from pdes._reports.writing import REPORTS, is_table
from pdes._running.analyses import Analyses, PooledGroups
from pdes._running.run import MANY, run


def analyze(flags: argparse.Namespace, console: Console) -> int:
    """Run every analysis in the file, print the results, and write the files asked for."""
    return _run(flags, None, console)


def network(flags: argparse.Namespace, console: Console) -> int:
    """Fit the network. `--control` is another name for `--reference`."""
    names = {*(vars(flags).pop("rows.control") or ()), vars(flags)["model.reference"]} - {None}
    if len(names) > 1:
        raise InputError("A network has one reference: give --reference or --control, once.")
    vars(flags)["model.reference"] = next(iter(names), None)
    return _run(flags, "network", console)


def _run(flags: argparse.Namespace, kind: ModelName | None, console: Console) -> int:
    files.check_outputs(flags.output, flags, (*REPORTS, *files.PLOTS))
    if (plan := vars(flags).get("save_plan")) is not None:
        _check_plan_path(plan, flags)
    frame = files.read_file(flags, console)
    specification = specification_of(flags, frame, kind)
    if specification.forest and flags.plot not in (None, "forest"):
        name = flag(next(iter(specification.forest)))
        raise InputError(f"{name} is for the forest plot of a pooled result.")
    with console.gathering():
        outcome = run(frame, specification, console)
    if isinstance(outcome, PooledGroups):
        _show_table(outcome, flags, console)
    else:
        _show_analyses(outcome, flags, console)
    if plan is not None:
        from pdes._cli.review import save_plan  # slow to import

        save_plan(flags, frame, specification, outcome, console)
    return 0


def _check_plan_path(path: str, flags: argparse.Namespace) -> None:
    if flags.file == "-":
        raise InputError("--save-plan needs a file for the plan to name, and not standard input.")
    try:
        files.check_outputs([path], flags, (".toml",))
    except InputError as error:
        raise InputError("--save-plan" + str(error).removeprefix("-o")) from None


def _show_analyses(outcome: Analyses, flags: argparse.Namespace, console: Console) -> None:
    if flags.json:
        # Whoever reads the terminal may not see the JSON, which has the notes too.
        for note in outcome.notes():
            console.tell(note)
    plots = [file for path in flags.output for file in _plot_files(path, len(outcome.done))]
    files.check_outputs(plots, flags, files.PLOTS)
    for path in flags.output:
        console.stage(f"Writing {path}")
        _write(outcome, path, flags, console)
    if flags.json:
        console.show_json(outcome.to_data())
    else:
        console.show(outcome.to_text())


def _plot_files(path: str, count: int) -> list[str]:
    """Return the files for the plots of some results, numbered if several; none for a report."""
    target = Path(path)
    if target.suffix.lower() not in files.PLOTS:
        return []
    numbered = [str(target.with_stem(f"{target.stem}-{n + 1}")) for n in range(count)]
    return numbered if count > 1 else [path]


def _write(analyses: Analyses, path: str, flags: argparse.Namespace, console: Console) -> None:
    """Write a report of all the results, or a plot of each."""
    done = analyses.done
    if paths := _plot_files(path, len(done)):
        for file, (name, presented) in zip(paths, done, strict=True):
            files.save_figure(presented.plot(flags.plot), file)
            console.tell(f"Wrote {file}" + (f": {name}" if name else "."))
        return
    source = "" if flags.file == "-" else f" of {Path(flags.file).name}"
    analyses.report(path, f"Meta-analysis{source}")
    console.tell(f"Wrote {path}.")


def _show_table(pooled: PooledGroups, flags: argparse.Namespace, console: Console) -> None:
    if not all(map(is_table, flags.output)):
        raise InputError(f"With more than {MANY} groups, -o writes .csv only.")
    console.stage("Writing")
    for path in flags.output:
        replace_file(path, csv_bytes(pooled.effects))
        console.tell(f"Wrote {path}.")
    if flags.json:
        console.show_json(pooled.to_data())
        return
    console.tell(f"With more than {MANY} groups, results are CSV, on the analysis scale.")
    table = pooled.table.reset_index(allow_duplicates=True)
    console.show(csv_bytes(table).decode("utf-8-sig").rstrip())
