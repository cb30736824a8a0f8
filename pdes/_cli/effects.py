"""Choosing a measure for a table, and computing it."""

import argparse
import inspect
from collections.abc import Hashable
from typing import Any

import pandas as pd

from pdes._accessor import Accessor
from pdes._cli.arguments import MEASURE_OPTIONS
from pdes._cli.console import Console
from pdes._cli.files import completed
from pdes._columns import forms
from pdes._columns.problems import InputError, counted, listing
from pdes._columns.recognition import GIVEN, fitting_methods, names_a_ratio
from pdes._columns.table import Columns, checked_map, only_roles
from pdes._files import revman
from pdes._formatting import name_text
from pdes._preparation.mistakes import ROLES

_TWO_MEANS = ("hedges", "welch_e", "glass", "bonett", "mean_difference", "response_ratio")
_COMPLETED = dict.fromkeys(_TWO_MEANS, ("1", "2")) | {"one_sample": ("",)}
_FINDINGS_SHOWN = 20


def revman_choice(frame: pd.DataFrame, column: str) -> Any:
    """Return the setting that a RevMan export records for its analysis, or None."""
    values = frame[column].dropna().unique() if column in frame else []
    return values[0] if len(values) == 1 else None


def choose_measure(frame: pd.DataFrame, options: argparse.Namespace) -> tuple[str, str]:
    """Return the measure, and why it was chosen."""
    if options.measure:
        return options.measure, ""
    table = Columns(frame)
    fitting = fitting_methods(table, dict(options.column))
    if fitting == [GIVEN]:
        return GIVEN, "the table has its effects already"
    if own := revman_choice(frame, revman.MEASURE):
        return own.removesuffix("_ratio") if own.startswith("reported") else own, "as set in RevMan"
    if fitting in (["one_sample"], ["proportion"]):
        if table.study_names(options.label).has_duplicates and not options.by:
            raise InputError(
                "The table seems to have one row an arm. Pass --arm COLUMN --control NAME, or "
                f"--measure {fitting[0]} if each row is a study of its own."
            )
        if fitting == ["one_sample"] and options.constant is None:
            return "one_sample", "chosen from the columns, against 0; --constant sets another"
    if len(fitting) == 1:
        return fitting[0], "chosen from the columns; --measure picks another"
    if fitting:
        raise InputError(f"The columns fit {listing(fitting)}. Choose with --measure.")
    # Validation will say what the nearest measure lacks.
    nearest = {"hedges": forms.TWO_MEANS, "odds_ratio": forms.TWO_COUNTS}
    found = {
        name: len(table.available(form.roles, dict(options.column)))
        for name, form in nearest.items()
    }
    if max(found.values()) >= 3:
        return max(found, key=found.__getitem__), ""
    raise InputError(
        f"No measure fits the columns {listing(table.labels)}. Name them, as in "
        '--column mean1="Drug mean", for mean1 sd1 n1 mean2 sd2 n2, or events1 n1 events2 n2, or '
        "effect variance; or give --measure to see what that one lacks."
    )


def compute_effects(
    frame: pd.DataFrame, options: argparse.Namespace, console: Console
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return the table with effects, and the `columns=` with which to pool it."""
    columns: dict[str, Any] = checked_map(dict(options.column), ROLES)
    measure, why = choose_measure(frame, options)
    chosen = {n: getattr(options, n) for n in MEASURE_OPTIONS if getattr(options, n) is not None}
    accepted = () if measure == GIVEN else inspect.signature(getattr(Accessor, measure)).parameters
    if foreign := [f"--{name}" for name in chosen if name not in accepted]:
        raise InputError(f"{' and '.join(foreign)} cannot be used with the measure {measure}.")
    if measure == "reported" and not options.log and _holds_ratios(frame, columns):
        chosen["log"], why = True, "the estimates are ratios, so their logs are pooled"
    if revman_choice(frame, revman.MEASURE) == measure == "hedges" and not options.measure:
        chosen.setdefault("variance", "revman")
    if why:
        console.tell(f"Measure: {measure} ({why}).")

    console.stage("Computing effects")
    if measure in _COMPLETED:
        frame = completed(frame, columns, options.errors, list(_COMPLETED[measure]))
    effects = frame
    if measure != GIVEN:
        # The columns that only `complete` reads mean nothing to the effect method.
        spent = set(forms.SUMMARIES.roles) - {*forms.TWO_MEANS.roles, *forms.ONE_MEAN.roles}
        own = {
            r: name for r, name in columns.items() if measure not in _COMPLETED or r not in spent
        }
        method = getattr(Accessor(frame), measure)
        effects = method(level=options.level, columns=own, errors=options.errors, **chosen)
    _tell_of_rows(frame, options, columns, console)
    return effects, columns if measure == GIVEN else {}


def _holds_ratios(frame: pd.DataFrame, columns: dict[str, Hashable]) -> bool:
    table = Columns(frame)
    found = table.find(["estimate"], only_roles(columns, ["estimate"]))
    named = any(names_a_ratio(table.names[at]) for at in found.values())
    return named or revman_choice(frame, revman.MEASURE) == "reported_ratio"


def finding_lines(findings: pd.DataFrame) -> list[str]:
    """Describe the findings of `check`."""
    return [
        f"row {name_text(row)} ({name_text(study)}), {check}: {reason}. Look at: {look_at}."
        for row, study, check, reason, look_at in findings.to_numpy()
    ]


def _tell_of_rows(
    frame: pd.DataFrame, options: argparse.Namespace, columns: dict[str, Any], console: Console
) -> None:
    """Show what was derived, and what looks like a mistake."""
    console.stage("Checking")
    derived = frame["derived"].dropna() if "derived" in frame else pd.Series(dtype=object)
    lines = {"Derived": [f"row {row}: {how}" for row, how in derived[derived != ""].items()]}
    try:
        findings = Accessor(frame).check(label=options.label, by=options.by, columns=columns)
    except InputError as error:
        console.tell(f"The check for extraction mistakes was not run. {error}")
    else:
        if options.cluster or options.multilevel:
            findings = findings[~findings["reason"].astype(str).str.startswith("the same study")]
        lines["Check"] = finding_lines(findings)
    for heading, found in lines.items():
        for line in found[:_FINDINGS_SHOWN]:
            console.tell(f"{heading}: {line}")
        if len(found) > _FINDINGS_SHOWN:
            console.tell(f"{heading}: and {counted(len(found) - _FINDINGS_SHOWN, 'more line')}.")
