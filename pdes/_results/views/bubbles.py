"""What a bubble plot shows of a regression."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pdes._columns.headers.text import header_text
from pdes._columns.table import Columns
from pdes._formatting import name_text, percent, rounded
from pdes._models.inputs.moderators import Design, coded
from pdes._models.solving.analysis import Analysis
from pdes._plots.shapes import MOST_SERIES, Bubbles, Series
from pdes._problems import listing


def of_regression(analysis: Analysis, design: Design, moderator: Hashable | None) -> Bubbles:
    """Return the effects against one moderator."""
    studies, levels = analysis.studies, design.levels
    numeric = [name for name in levels if levels[name] is None]
    name = (numeric or list(levels))[0] if moderator is None else header_text(moderator)
    if name not in levels:
        raise ValueError(f"moderator={moderator!r} is not one of {listing(levels)}.")
    values = {n: coded(studies.column(n, "moderators"), levels[n]) for n in levels}
    split = next(
        (n for n, lv in levels.items() if n != name and lv and len(lv) <= MOST_SERIES), None
    )
    held: dict[str, Any] = {
        other: categories[0] if categories else values[other].mean()
        for other, categories in levels.items()
        if other not in (name, split)
    }

    data, series = studies.data, []
    for code, level in enumerate([None] if split is None else levels[split] or []):
        rows = np.ones(analysis.k, dtype=bool) if split is None else values[split] == code
        x, x_levels = values[name][rows], levels[name]
        grid = np.arange(len(x_levels)) if x_levels else np.linspace(x.min(), x.max(), 60)
        setting = {name: x_levels or grid, **held, **({} if split is None else {split: level})}
        estimates = analysis.at(design.matrix(Columns(pd.DataFrame(setting))))
        fitted = np.array([estimates["estimate"], estimates["ci_low"], estimates["ci_high"]])
        weight = np.nan_to_num(1 / (data.variance[rows] + analysis.solved.spread.tau2))
        label = "" if split is None else f"{split}: {name_text(level)}"
        series.append(Series(label, x, data.effect[rows], weight, grid, fitted))

    caption = f"Fit with {percent(analysis.model.level)} confidence limits"
    if held:
        words = (
            f"{n} = {rounded(v, 4)}" if n in numeric else f"{n} = {name_text(v)}"
            for n, v in held.items()
        )
        caption += f", at {', '.join(words)}"
    categories = [name_text(level) for level in levels[name] or ()]
    return Bubbles(series, name, categories, studies.scale, caption)
