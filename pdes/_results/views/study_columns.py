"""What a forest plot prints beside each study: its arms' data, and its risk of bias."""

from typing import Any

import numpy as np

from pdes._cells import to_floats
from pdes._columns.headers.text import squash
from pdes._columns.outputs.record import recall
from pdes._columns.values import Column, blank
from pdes._formatting import cell_text
from pdes._models.inputs.studies import Studies
from pdes._plots.shapes import Risk
from pdes._problems import bad_cells, refusal

_GROUPS = {"1": "Treatment\n", "2": "Control\n", "": ""}
_STATISTICS = ("mean", "sd", "events", "nonevents", "n", "time")
_ROLES = [name + side for side in _GROUPS for name in _STATISTICS]
_RISKS: dict[Risk, str] = {
    "low": "low l + green",
    "unclear": "unclear u ? someconcerns someconcern some unsure yellow",
    "moderate": "moderate medium",
    "high": "high h - − red",
    "serious": "serious",
    "critical": "critical veryhigh !",
    "none": "noinformation ni na notapplicable",
}


def cell_texts(column: Column) -> list[str]:
    """Return a column's cells for a reader."""
    return list(map(cell_text, column))


def arm_columns(studies: Studies) -> list[tuple[str, list[str]]]:
    """Return the counts or the means behind the effects, under plain headings."""
    table = studies.table
    used = (recall(table.frame, f"{studies.prefix}effect") or {}).get("columns")
    if used is None:
        candidates = table.roles.candidates(_ROLES) if studies.measures else {}
        used = {role: table.names[at[0]] for role, at in candidates.items() if len(at) == 1}
    values = {
        role: to_floats(table.named(used[role], "columns"))[0][studies.rows]
        for role in _ROLES
        if role in used and table.names.count(used[role]) == 1
    }
    columns = []
    for side, group in _GROUPS.items():
        arm = {name: values[name + side] for name in _STATISTICS if name + side in values}
        if {"events", "nonevents"} <= set(arm):
            arm["n"] = arm["events"] + arm["nonevents"]
        for title, form, roles in (
            ("mean (SD)", "{} ({})", ("mean", "sd")),
            ("events/total", "{}/{}", ("events", "n")),
            ("events/time", "{}/{}", ("events", "time")),
            ("total", "{}", ("n",)),
        ):
            if set(arm) >= set(roles) and (title != "total" or "events" not in arm):
                cells = [_joined(form, row) for row in np.array([arm[r] for r in roles]).T]
                heading = group + title if group else title[0].upper() + title[1:]
                columns += [(heading, cells)] if any(cells) else []
    return columns


def _joined(form: str, values: Any) -> str:
    return "" if np.isnan(values).any() else form.format(*map(cell_text, values))


def risks_in(column: Column) -> list[Risk]:
    """Read judgements such as "low", "Some concerns" and "High risk"."""
    words = {word: risk for risk, spellings in _RISKS.items() for word in spellings.split()}

    def read(cell: object) -> Risk:
        text = str(cell).strip()
        word = squash(text).removesuffix("ofbias").removesuffix("risk")
        return words.get(text) or words.get(word, "")

    risks = list(map(read, column))
    if (unread := (np.array(risks) == "") & ~blank(column)).any():
        rule = "is not a risk of bias: use low, unclear, some concerns, moderate, high, "
        rule += "serious or critical"
        raise refusal([bad_cells(column, unread, rule)])
    return risks
