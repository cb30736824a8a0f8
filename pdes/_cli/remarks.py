"""What the terminal says of a table's rows: the measure, what was derived, and likely mistakes."""

from collections.abc import Iterator

import pandas as pd

from pdes._accessor import Accessor
from pdes._columns.outputs.record import recall
from pdes._columns.roles import only_roles
from pdes._formatting import name_text
from pdes._measures.catalog import KNOWN_ROLES
from pdes._preparation.mistakes import SAME_STUDY
from pdes._problems import InputError, counted
from pdes._routes.routes import derived_steps
from pdes._specification import Specification

_LINES_SHOWN = 20


def finding_lines(findings: pd.DataFrame) -> list[str]:
    """Describe the findings of `check`."""
    return [
        f"row {name_text(row)} ({name_text(study)}), {check}: {reason}. Look at: {look_at}."
        for row, study, check, reason, look_at in findings.to_numpy()
    ]


def remarks_on(
    rows: pd.DataFrame, effects: pd.DataFrame, specification: Specification
) -> Iterator[str]:
    """Yield the lines for some rows, as they were read and with their effects."""
    roles = specification.all_roles
    for measure, why in dict.fromkeys(map(tuple, recall(effects, f"{roles['prefix']}choice"))):
        if why:
            yield f"Measure: {measure} ({why})."
    derived = effects["derived"].dropna() if "derived" in effects else pd.Series(dtype=object)
    derived = derived.map({text: derived_steps(text) for text in derived.unique()})
    sections = {"Derived": [f"row {row}: {how}" for row, how in derived[derived != ""].items()]}
    try:
        findings = Accessor(rows).check(
            label=roles["label"],
            by=specification.rows.get("by"),
            columns=only_roles(roles["columns"], KNOWN_ROLES),
        )
    except InputError as error:
        yield f"The check for extraction mistakes was not run. {str(error).split('. ')[0]}."
    else:
        # The fit says that studies repeat, once and with the remedy.
        repeats = findings["reason"].astype(str).str.startswith(SAME_STUDY)
        if specification.options["shared_control"] is not None:
            repeats |= findings["check"] == "shared_control"
        sections["Check"] = finding_lines(findings[~repeats])
    for heading, lines in sections.items():
        yield from (f"{heading}: {line}" for line in lines[:_LINES_SHOWN])
        if len(lines) > _LINES_SHOWN:
            yield f"{heading}: and {counted(len(lines) - _LINES_SHOWN, 'more line')}."
