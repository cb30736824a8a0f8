"""Computing a table's effects, and telling what was done."""

import argparse
from typing import Any

import pandas as pd

from pdes._accessor import Accessor
from pdes._cli.arguments import MEASURE_OPTIONS
from pdes._cli.console import Console
from pdes._columns.headers.words import split
from pdes._columns.output_names import COLUMNS
from pdes._columns.outputs.record import recall
from pdes._columns.roles import only_roles
from pdes._columns.table import Columns
from pdes._formatting import name_text
from pdes._preparation.mistakes import ROLES, SAME_STUDY
from pdes._preparation.selection import condition
from pdes._problems import InputError, counted
from pdes._routes.effects import effects
from pdes._routes.request import Request
from pdes._routes.routes import derived_steps

_FINDINGS_SHOWN = 20


def prefix_for(frame: pd.DataFrame, options: argparse.Namespace) -> str:
    """Return a prefix for the results, if they would displace a column that an option names."""
    table = Columns(frame)
    names: tuple[str, ...] = (
        "label",
        "subgroups",
        "moderators",
        "multilevel",
        "cluster",
        "cumulative",
    )
    names += ("multivariate", "aggregate", "shared_control")
    typed = [*options.by, *options.nested, *options.crossed]
    typed += [getattr(options, name, None) or "" for name in names]
    words = {word for text in typed for word in split(text)}
    own = {table.names[at] for at in table.output.input_names}
    return "pdes_" if words & own & set(COLUMNS) else ""


def reversal(frame: pd.DataFrame, reverse: str | bool | None) -> Any:
    """Return `--reverse` as the library takes it."""
    table = Columns(frame)
    if not isinstance(reverse, str) or "=" not in reverse or table.positions(reverse):
        return reverse or False
    at, equal, value = condition(table, reverse, "--reverse")
    if not equal:
        raise InputError("--reverse takes COLUMN or COLUMN=VALUE.")
    return {table.labels[at]: value}


def measure_options(options: argparse.Namespace) -> dict[str, Any]:
    """Return those that were given."""
    return {n: getattr(options, n) for n in MEASURE_OPTIONS if getattr(options, n) is not None}


def compute_effects(
    frame: pd.DataFrame, options: argparse.Namespace, console: Console
) -> pd.DataFrame:
    """Return the table with effects."""
    console.stage("Computing effects")
    columns, reverse = dict(options.column), reversal(frame, options.reverse)
    request = Request(frame, options.level, columns, True, options.errors, options.prefix, reverse)
    result = effects(request, options.measure, measure_options(options), by=options.by)
    for measure, why in recall(result, f"{options.prefix}choice"):
        if why:
            console.tell(f"Measure: {measure} ({why}).")
    _tell_of_rows(frame, result, options, console)
    return result


def finding_lines(findings: pd.DataFrame) -> list[str]:
    """Describe the findings of `check`."""
    return [
        f"row {name_text(row)} ({name_text(study)}), {check}: {reason}. Look at: {look_at}."
        for row, study, check, reason, look_at in findings.to_numpy()
    ]


def _tell_of_rows(
    frame: pd.DataFrame, result: pd.DataFrame, options: argparse.Namespace, console: Console
) -> None:
    """Show what was derived, and what looks like a mistake."""
    console.stage("Checking")
    derived = result["derived"].dropna() if "derived" in result else pd.Series(dtype=object)
    derived = derived.map({text: derived_steps(text) for text in derived.unique()})
    lines = {"Derived": [f"row {row}: {how}" for row, how in derived[derived != ""].items()]}
    try:
        columns = only_roles(dict(options.column), ROLES)
        findings = Accessor(frame).check(label=options.label, by=options.by, columns=columns)
    except InputError as error:
        console.tell(f"The check for extraction mistakes was not run. {str(error).split('. ')[0]}.")
    else:
        # The fit says that studies repeat, once and with the remedy.
        repeats = findings["reason"].astype(str).str.startswith(SAME_STUDY)
        lines["Check"] = finding_lines(findings[~repeats])
    for heading, found in lines.items():
        for line in found[:_FINDINGS_SHOWN]:
            console.tell(f"{heading}: {line}")
        if len(found) > _FINDINGS_SHOWN:
            console.tell(f"{heading}: and {counted(len(found) - _FINDINGS_SHOWN, 'more line')}.")
