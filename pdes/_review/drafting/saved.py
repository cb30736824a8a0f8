"""The plan that gives a command's numbers. It is run, and compared, before it is written."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pdes._columns.advice.sure_roles import sure_roles
from pdes._columns.inputs.revman_settings import ANALYSIS
from pdes._columns.table import Columns
from pdes._columns.values import blank
from pdes._listener import Listener
from pdes._options import plain
from pdes._options.effects import EffectOptions
from pdes._options.report import ForestOptions
from pdes._options.values import as_list
from pdes._preparation.selection import tests_of
from pdes._problems import InputError
from pdes._results.base.result import Result
from pdes._review.analyses.entries import estimates_of
from pdes._review.drafting.declaring import measure_stated, roles_of_design, roles_read
from pdes._review.drafting.document import Document, Keys, without_defaults
from pdes._review.expressions.parsing import quoted_name, quoted_value
from pdes._review.expressions.values import text_of
from pdes._review.plans.plan import of_data
from pdes._review.running import checked
from pdes._running.analyses import Analyses, PooledGroups
from pdes._running.settling import settled
from pdes._specification import Specification


def plan_of_command(
    path: Path,
    source: Mapping[str, Any],
    frame: pd.DataFrame,
    specification: Specification,
    outcome: Analyses | PooledGroups,
    matrices: Mapping[str, Any],
) -> Document:
    """Return the plan at `path`, with this analysis added.

    `source` has the file and the options of `read`, and `matrices` the options that name files.
    """
    stem = Path(source["file"]).stem
    document = Document(path, f"Meta-analysis of {Path(source['file']).name}")
    source = document.source(source)
    files = {
        name: {column: document.relative(file) for column, file in value}
        if name == "related"
        else document.relative(value)
        for name, value in matrices.items()
    }
    results, wanted = _results_of(outcome)
    faults = []
    for keys in _ways_to_say(frame, specification, results, files):
        data = {"tables": {"t": source}, "analyses": [{"name": stem, **keys}]}
        try:
            record = checked(of_data(data, [], path.absolute()), {}).record(Listener())
        except InputError as error:
            faults.append(str(error))
            continue
        ours = _sorted([e.numbers for entry in record.pooled for e in entry.estimates])
        if ours.shape == wanted.shape and np.allclose(ours, wanted, 1e-7, 1e-10, equal_nan=True):
            _add(document, stem, source, keys)
            return document
        faults.append("\n".join(record.failures.values()) or "It would give other numbers.")
    raise InputError(
        "No plan was saved: with no guessing, it would not repeat this command. Name the columns "
        f"and the measure, or start from pdes plan. {faults[0]}"
    )


def _add(document: Document, name: str, source: Mapping[str, Any], keys: dict[str, Any]) -> None:
    """What the plan has already is not added again."""
    data = document.data
    alike = (n for n, table in data.get("tables", {}).items() if table == source)
    table = next(alike, None) or document.add_table(name, Keys(dict(source)))
    values = {"table": table, **keys}
    written = without_defaults(values, data.get("defaults", {}))
    if not any({**one, "name": ""} == {**written, "name": ""} for one in data.get("analyses", ())):
        document.add_analysis(name, Keys(values))


def _results_of(outcome: Analyses | PooledGroups) -> tuple[list[Result], Any]:
    """Return results that show what was read, and all the estimates."""
    if isinstance(outcome, Analyses):
        results = [presented.result for _, presented in outcome.done]
        return results, _sorted([e.numbers for result in results for e in estimates_of(result)])
    whole = outcome.attempt("", outcome.effects).presented
    rows: list[Any] = outcome.table[outcome.table["estimate"].notna()].to_dict("records")
    return [] if whole is None else [whole.result], _sorted(rows)


def _sorted(estimates: Sequence[Mapping[str, Any]]) -> Any:
    rows = [[one[name] for name in ("k", "estimate", "ci_low", "ci_high")] for one in estimates]
    return np.array(sorted(rows, key=lambda row: [float(f"{x:.6g}") for x in np.nan_to_num(row)]))


def _ways_to_say(
    frame: pd.DataFrame,
    specification: Specification,
    results: list[Result],
    files: Mapping[str, Any],
) -> Iterator[dict[str, Any]]:
    """Yield the analysis's keys, with ever less of what the command chose by itself stated."""
    roles, rows, table = specification.all_roles, specification.rows, Columns(frame)
    named = {role: str(name) for role, name in (roles["columns"] or {}).items()}
    named |= {} if roles["label"] is None else {"study": str(roles["label"])}
    sure = {role: str(name) for role, name in sure_roles(table).items() if role != "outcome"}
    read = {role: sure[role] for role in ("study",) if role in sure} | roles_read(results, frame)
    readings = [read | roles_of_design(frame) | named, read | named, sure | named]
    if ANALYSIS in frame:
        readings = [named]
    given = plain.written(EffectOptions, specification.effects or {})
    given |= {"errors": roles["errors"]} if "errors" in specification.roles else {}
    stated = [] if ANALYSIS in frame else [measure_stated(results) | given]
    kind, model = _model(specification, results, files, table)
    for effects, columns in product([*stated, given], readings):
        keys = {
            "kind": kind,
            "where": " and ".join(_conditions(frame, as_list(rows.get("where")))),
            "each": as_list(rows.get("by")),
            "columns": columns,
            "arms": {key: rows.get(key) for key in ("arm", "control") if key in rows},
            "effects": effects,
            "model": model,
            "include": [{n: dict(o)} if o else n for n, o in specification.include.items()],
            "forest": plain.written(ForestOptions, specification.forest),
        }
        yield {key: value for key, value in keys.items() if value}


def _model(
    specification: Specification, results: list[Result], files: Mapping[str, Any], table: Columns
) -> tuple[str, dict[str, Any]]:
    """Return the kind, unless it is the default, and the options with the method and the test."""
    whole = settled(table.frame, specification)
    model: dict[str, Any] = {**whole.model, **files}
    if whole.kind == "diagnostic":
        return "diagnostic", model
    if len(methods := {result.method for result in results}) == 1 and ANALYSIS not in table.names:
        model = {"method": methods.pop(), "test": "z"} | model
    model = {name: value for name, value in model.items() if value != []}
    return "multivariate" if whole.kind == "multivariate" else "", model


def _conditions(frame: pd.DataFrame, conditions: Sequence[str]) -> Iterator[str]:
    """Write each `--where` with the very cells that it matched, since a plan heeds their case."""
    for column, sign, limits, marked in tests_of(frame, conditions):
        name = quoted_name(str(column.name))
        if sign not in ("=", "!="):
            written = sign.replace("≤", "<=").replace("≥", ">=")
            yield from (f"{name} {written} {quoted_value(limit)}" for limit in limits)
            continue
        rows = marked if sign == "=" else ~marked
        needs_quotes = column.dtype.kind not in "iufb"
        texts = dict.fromkeys(map(text_of, column[rows & ~blank(column)].tolist()))
        values = [quoted_value(text) if needs_quotes else text for text in texts]
        values += ["''"] if (rows & blank(column)).any() else []
        if len(values) == 1:
            yield f"{name} {'==' if sign == '=' else '!='} {values[0]}"
        else:
            yield f"{name} {'in' if sign == '=' else 'not in'} [{', '.join(values)}]"
