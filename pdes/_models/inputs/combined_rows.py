"""What a study's combined effect carries on from its rows, and how that is read back.

Its details have the rows' `columns`, and under `combined` each distinct set of their facts, with
the number of `rows` that had it.
"""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Integers, Mask
from pdes._cells import flag
from pdes._columns.output_names import DETAILS, INFLATION, REVERSED
from pdes._columns.outputs.details import DEFAULTS, Details, written
from pdes._columns.outputs.output import note_column, text_column
from pdes._columns.values import as_texts
from pdes._measures.catalog import MEASURES
from pdes._models.inputs.studies import Studies
from pdes._routes.back.effect_table import EffectTable
from pdes._routes.back.sample_sizes import sample_sizes


def records_of(
    effects: EffectTable, codes: Integers, count: int, prefix: str, options: Mapping[str, object]
) -> dict[str, Any]:
    """Return the studies' details, reversal and inflation. `codes` are the rows' studies."""
    rows = np.flatnonzero(effects.usable)
    marked = effects.table.output.reversed_rows(prefix)[rows]
    kinds = zip(effects.details.codes[rows], effects.measure_codes[rows], marked, strict=True)
    tallies: list[Counter[Any]] = [Counter() for _ in range(count)]
    for study, kind in zip(codes[rows], kinds, strict=True):
        tallies[study][kind] += 1
    shared = dict(options)
    if effects.details.declared is not None:
        shared["declared"] = effects.details.declared
    cells: dict[Any, int] = {}
    keys = zip(map(_sorted, tallies), _sizes(effects, codes, count, prefix), strict=True)
    places = np.array([cells.setdefault(key, len(cells)) for key in keys], dtype=int)
    texts = [written(shared | _facts(effects, tally) | dict(size)) for tally, size in cells]
    columns = {DETAILS: text_column(texts, places)}
    if effects.table.get(prefix + REVERSED) is not None:
        some, total = (np.bincount(codes[rows], weights, count) for weights in (marked, None))
        # A study of which only some rows were reversed has no one direction.
        columns[REVERSED] = pd.arrays.BooleanArray(some > 0, (some > 0) & (some < total))
    if effects.table.get(prefix + INFLATION) is not None:
        # A study that keeps its counts is pooled by them, and must stay a cluster trial.
        factors = np.nan_to_num(effects.table.numbers(prefix + INFLATION), nan=1)
        columns[INFLATION] = np.ones(count)
        np.maximum.at(columns[INFLATION], codes[rows], factors[rows])
    return columns


def _sorted(tally: Counter[Any]) -> tuple[Any, ...]:
    return tuple(sorted(tally.items()))


def _sizes(effects: EffectTable, codes: Integers, count: int, prefix: str) -> list[tuple[Any, ...]]:
    """Return each study's sample sizes as a fact, where its effect is shown through them."""
    if not any(MEASURES[name].scale.needs_size for name in effects.measures):
        return [()] * count
    rows = np.flatnonzero(effects.usable)
    sizes, counts = sample_sizes(effects.table, effects.data.variance, prefix)[:, rows]
    totals = np.bincount(codes[rows], counts, count)
    inverses = np.bincount(codes[rows], counts / sizes, count)
    return [
        (("sizes", (round(total / inverse, 6), int(total))),) if total else ()
        for total, inverse in zip(totals, inverses, strict=True)
    ]


def _facts(effects: EffectTable, tally: tuple[Any, ...]) -> dict[str, object]:
    parts: list[dict[str, Any]] = []
    columns: dict[str, str] = {}
    for (code, measure, is_reversed), rows in tally:
        cell = effects.details.distinct[code]
        for part in cell.get("combined", [cell]):
            facts = {name: value for name, value in part.items() if DEFAULTS.get(name) != value}
            facts["rows"] = rows * part.get("rows", 1)
            if measure >= 0:
                facts.setdefault("measure", effects.measures[measure])
            if is_reversed:
                facts["reversed"] = True
            if "combined" in cell:
                facts["first_aggregated"] = cell["aggregated"]
            parts.append(facts)
        columns |= cell.get("columns") or _unrecorded_columns(effects, measure)
    if not effects.measures:
        return {"columns": columns}
    parts.sort(key=written)
    return {"combined": parts, "columns": columns} if columns else {"combined": parts}


def _unrecorded_columns(effects: EffectTable, measure: int) -> dict[str, str]:
    """Rows do not record columns that bear their roles' own names."""
    if measure < 0:
        return effects.headers
    roles = MEASURES[effects.measures[measure]].forms[0].required
    return {role: role for role in roles} if set(roles) <= set(effects.table.names) else {}


def notes_of(effects: EffectTable, codes: Integers, count: int, prefix: str) -> dict[str, Mask]:
    """Return the effect method's notes on the rows, each with the studies that have it."""
    column = effects.table.get(f"{prefix}note")
    if column is None:
        return {}
    return _parts(as_texts(column), codes, count, effects.usable & (effects.measure_codes >= 0))


def derived_of(effects: EffectTable, codes: Integers, count: int) -> Any:
    """Return the studies' column `derived`, if the rows have ours."""
    if (column := effects.table.get("derived")) is None or not effects.measures:
        return None
    return note_column(_parts(as_texts(column), codes, count, effects.usable), count)


def _parts(texts: Any, codes: Integers, count: int, rows: Mask) -> dict[str, Mask]:
    places, cells = pd.factorize(np.where(rows, texts, ""), sort=True)
    parts: dict[str, Mask] = {}
    for place, cell in enumerate(cells):
        for part in filter(None, cell.split("; ")):
            parts.setdefault(part, np.zeros(count, dtype=bool))[codes[places == place]] = True
    return parts


def rows_behind(details: Details) -> tuple[Details, Integers]:
    """Return the details of rows as they were before any were combined, and each one's row now."""
    cells: list[dict[str, Any]] = []
    spans = []
    for cell in details.distinct:
        parts = [DEFAULTS | part for part in cell["combined"]] if "combined" in cell else [cell]
        repeats = [part.get("rows", 1) for part in parts]
        spans.append(np.repeat(len(cells) + np.arange(len(parts)), repeats))
        cells += parts
    if len(cells) == sum(map(len, spans)) == len(spans):
        return Details(cells, details.codes, details.recorded), np.arange(len(details.codes))
    lengths = np.array([len(span) for span in spans])[details.codes]
    codes = np.concatenate([spans[code] for code in details.codes])
    return Details(cells, codes, details.recorded), np.repeat(np.arange(len(lengths)), lengths)


def reversed_behind(studies: Studies) -> Mask:
    """Mark the reversed rows among those that were pooled, or combined into ones that were."""
    details, places = rows_behind(studies.details)
    marks = studies.table.numbers(studies.prefix + REVERSED, flag)[studies.rows][places]
    # A combined row has no mark if only some of its rows were reversed.
    marked: Mask = np.where(np.isnan(marks), details.rows("reversed"), marks == 1)
    return marked[: len(marked) - studies.filled]
