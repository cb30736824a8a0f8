"""What a result tells of its table's rows: their numbers, and which were left out or derived."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import in_shell
from pdes._arrays import Floats
from pdes._columns.outputs.output import attach
from pdes._columns.outputs.record import recall
from pdes._columns.table import Columns
from pdes._formatting import (
    cell_text,
    decimals_for,
    fixed,
    name_text,
    percent,
    with_interval,
)
from pdes._models.inputs.intervals import shown_studies
from pdes._models.inputs.source import Source
from pdes._models.inputs.studies import Studies
from pdes._problems import counted
from pdes._reports.description import Section

_LISTED = 10


def left_out_notes(left_out: pd.DataFrame) -> list[str]:
    """Return the rows left out, in a few lines."""
    notes = []
    if len(left_out):
        notes.append(f"Left out {counted(len(left_out), 'row')}:")
        for row, (study, reason) in zip(
            left_out.index[:_LISTED], left_out.to_numpy(), strict=False
        ):
            unnamed = name_text(study).removeprefix("row ") == name_text(row)
            name = "" if unnamed else f"{name_text(study)}, "
            notes.append(f"  {name}row {name_text(row)}: {reason}")
        if len(left_out) > _LISTED:
            where = "" if in_shell() else ", all in .excluded"
            notes.append(f"  and {len(left_out) - _LISTED:,} more{where}")
    return notes


def left_out_by_reason(left_out: pd.DataFrame) -> list[str]:
    """Return a note for each reason for which rows were left out."""
    names: dict[str, list[str]] = {}
    for row, (study, reason) in zip(left_out.index, left_out.to_numpy(), strict=True):
        place = f"row {name_text(row)}"
        is_unnamed = cell_text(study) in ("", place, name_text(row))
        names.setdefault(reason, []).append(
            place if is_unnamed else f"{name_text(study)} ({place})"
        )
    notes = []
    for reason, rows in names.items():
        more = f" and {len(rows) - 2 * _LISTED:,} more" if len(rows) > 2 * _LISTED else ""
        listed = ", ".join(rows[: 2 * _LISTED])
        notes.append(f"Left out {counted(len(rows), 'row')} ({reason}): {listed}{more}.")
    return notes


def summary_notes(studies: Studies) -> list[str]:
    """Return the rows with notes, in a few lines."""
    return notes_on_rows(_remarks(studies)[studies.rows], studies.derivations[studies.rows])


def notes_on_rows(remarks: Any, derivations: Any) -> list[str]:
    """Return those lines, from each pooled row's note and what was derived for it."""
    tally = Counter(remarks[remarks != ""].tolist()).most_common(_LISTED)
    notes = [f"Note on {counted(n, 'row')}: {text}." for text, n in tally]
    if derived := np.count_nonzero(derivations != ""):
        notes.append(
            f"Values were derived in {counted(int(derived), 'row')}: see the column 'derived'."
        )
    return notes


def _remarks(studies: Studies) -> Any:
    """Return each row's note. A row with no effect is pooled only by a model of its counts."""
    remarks, data = studies.remarks, studies.data
    bare = studies.rows[np.isnan(data.effect)]
    remarks[bare] = "it has no effect of its own, but its counts enter the pooled estimate"
    return remarks


def row_notes(studies: Studies | Source | None) -> pd.DataFrame:
    """Return everything that was skipped, left out, derived or assumed."""
    notes: list[tuple[str, ...]] = []
    if studies is not None:
        frame = studies.frame if isinstance(studies, Source) else studies.table.frame
        left_out = studies.excluded
        notes += [("file", "", "", note) for note in recall(frame, "reading") or ()]
        for row, (study, reason) in zip(left_out.index, left_out.to_numpy(), strict=True):
            notes.append(("left out", name_text(row), name_text(study), reason))
    if isinstance(studies, Source):
        notes += studies.remarks
    if isinstance(studies, Studies):
        for kind, texts in (("derived", studies.derivations), ("note", _remarks(studies))):
            for at in studies.rows[texts[studies.rows] != ""]:
                notes.append(
                    (kind, name_text(frame.index[at]), name_text(studies.names[at]), texts[at])
                )
    return pd.DataFrame(notes, columns=["kind", "row", "study", "text"])


def notes_section(notes: pd.DataFrame) -> Section:
    """Return the page's list of those notes."""
    heading = "Rows left out, and values derived or assumed"
    if not len(notes):
        return Section(heading, ["There were none."])
    table = [["Kind", "Row", "Study", "Detail"], *notes.to_numpy().tolist()]
    return Section(heading, table=table, numeric=False)


def studies_section(studies: Studies, level: float, weights: Floats | None) -> Section:
    """Return the page's table of the pooled rows."""
    scale = studies.scale
    shown, known = shown_studies(studies, level)
    decimals, errors = decimals_for(shown[1], shown[2]), np.sqrt(studies.data.variance)
    names = [n for n in studies.input_columns if studies.table.names.count(n) == 1]
    inputs = [(n, list(map(cell_text, studies.column(n, "columns")))) for n in names]
    interval = "CI" if known is None else f"{percent(known)} CI"
    error = "SE" + (f" ({scale.analysis_name})" if scale.analysis_name else "")
    places = decimals_for(0 * errors, errors) + 1
    effects = [
        "not estimable" if np.isnan(effect) else with_interval(effect, low, high, decimals)
        for effect, low, high in shown.T
    ]
    columns = [
        ("Study", studies.labels),
        *((name, cells) for name, cells in inputs if any(cells)),
        (f"{scale.short} [{interval}]", effects),
        (error, [fixed(value, places) for value in errors]),
    ]
    if weights is not None:
        columns.append(("Weight", [f"{fixed(round(weight, 1), 1)}%" for weight in weights]))
    return Section("Studies", table=list(zip(*([n, *cells] for n, cells in columns), strict=True)))


def all_rows(studies: Studies, weights: Floats | None) -> pd.DataFrame:
    """Return every row, with its name, its effect and variance, and its weight in percent."""
    table, prefix = studies.table, studies.prefix
    if not {f"{prefix}effect", f"{prefix}variance"} <= set(table.names) or not studies.measures:
        numbers = {"effect": studies.numbers.effect, "variance": studies.numbers.variance}
        # Effects under other names are repeated under ours, so that the file reads back.
        new = {n: v for n, v in numbers.items() if not _holds(table, prefix + n, v)}
        table = Columns(attach(table, new, prefix))
    frame = table.frame.copy()
    if studies.names.name not in table.labels and studies.names.dtype.kind not in "iu":
        frame.insert(0, "study", list(map(name_text, studies.names)), allow_duplicates=True)
    if weights is not None:
        frame["pooled_weight"] = np.bincount(studies.rows, weights, len(frame))
    return frame


def _holds(table: Columns, name: str, values: Any) -> bool:
    column = table.get(name)
    if column is None:
        return False
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    return bool(((numbers == values) | np.isnan(numbers + values)).all())
