"""Results as files: a page, a workbook, or the table of studies."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pdes._columns.output import attach
from pdes._columns.table import Columns
from pdes._files.writing import csv_bytes, replace_file, xlsx_bytes
from pdes._formatting import name_text
from pdes._models.studies import Studies
from pdes._results import narrative
from pdes._results.fit import Fit
from pdes._results.multilevel import MultilevelFit
from pdes._results.narrative import Result
from pdes._results.subgroups import Subgroups

REPORTS = (".html", ".htm", ".xlsx", ".csv")

Named = Sequence[tuple[str, Result]]


def write_report(results: Named, path: str | os.PathLike[str], title: str) -> None:
    """Write results in the format that the path's extension names."""
    suffix = Path(path).suffix.lower()
    if suffix not in REPORTS:
        raise ValueError(
            f"A report is .html, .xlsx or .csv, and {os.fspath(path)!r} is none of them."
        )
    if suffix in (".html", ".htm"):
        from pdes._reports.page import render  # loads matplotlib

        replace_file(path, render(results, title).encode(errors="replace"))
        return
    fits = [narrative.overall(result) for _, result in results]
    studies = stacked([study_table(fit._studies, fit._percent) for fit in fits])
    if suffix == ".csv":
        replace_file(path, csv_bytes(studies))
    else:
        sheets = {"Studies": studies, "Summary": _summary(results), "Notes": _notes(results)}
        replace_file(path, xlsx_bytes(sheets))


def stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Put tables under each other, whatever their columns' dtypes."""
    return tables[0] if len(tables) == 1 else pd.concat([t.astype(object) for t in tables])


def study_table(studies: Studies, weights: Any) -> pd.DataFrame:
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
    share = np.zeros(len(frame))
    share[studies.rows] = weights
    frame["pooled_weight"] = share
    return frame


def _holds(table: Columns, name: str, values: Any) -> bool:
    column = table.get(name)
    if column is None:
        return False
    own = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    return bool(((own == values) | np.isnan(own + values)).all())


def figures(fit: Fit) -> dict[str, Any]:
    """Return a fit's numbers by name."""
    found = fit._statistics() | {"dof": fit.dof, "k_filled": fit.k_filled}
    if isinstance(fit, MultilevelFit):
        found |= {"tau2_between": fit.tau2_between, "tau2_within": fit.tau2_within}
    settings = {"method": fit._model.method, "test": fit._model.test, "level": fit._model.level}
    return found | {"measure": ", ".join(fit._studies.measures), **settings}


def _summary(results: Named) -> pd.DataFrame:
    """Return one column a fit. Laid out this way, it cannot be mistaken for a sheet of studies."""
    names, columns = [], []
    for name, result in results:
        fits = {name or "All studies": narrative.overall(result)}
        if isinstance(result, Subgroups):
            fits |= {
                f"{name} {result._column}: {name_text(g)}".strip(): f for g, f in result.items()
            }
        for title, fit in fits.items():
            found, scale = figures(fit), fit._studies.scale
            found |= dict(zip(("tau2_ci_low", "tau2_ci_high"), fit.tau2_ci, strict=True))
            found["dof"] = np.nan if np.isinf(fit.dof) else fit.dof
            if scale.analysis_name:
                ends = ("estimate", "ci_low", "ci_high", "pi_low", "pi_high")
                found |= {
                    f"{end}, back-transformed": float(scale.shown(found[end])) for end in ends
                }
            if isinstance(result, Subgroups) and fit is result.overall:
                found |= {"q_between": result.q_between, "p_between": result.p_value}
            names.append(title)
            columns.append(pd.Series(found, dtype=object))
    frame = pd.concat(columns, axis=1, sort=False).set_axis(names, axis=1)
    return frame.rename_axis("quantity").reset_index(allow_duplicates=True)


def _notes(results: Named) -> pd.DataFrame:
    tables = []
    for name, result in results:
        methods, references = narrative.methods(result, [])
        cautions = dict.fromkeys([*result.notes, *narrative.overall(result).notes])
        before = [("result", narrative.sentence(result)), *(("caution", c) for c in cautions)]
        after = [("methods", methods), *(("reference", reference) for reference in references)]
        rows = narrative.row_notes(result)
        lines = [(kind, "", "", text) for kind, text in before]
        lines += [*map(tuple, rows.to_numpy()), *((kind, "", "", text) for kind, text in after)]
        table = pd.DataFrame(lines, columns=rows.columns)
        tables.append(table.assign(analysis=name) if name else table)
    return stacked(tables)
