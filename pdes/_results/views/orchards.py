"""What an orchard plot shows of some fits, or of a regression's categories."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Mask
from pdes._columns.headers.text import header_text
from pdes._columns.table import Columns
from pdes._formatting import name_text
from pdes._models.checks.refits import units_of
from pdes._models.inputs.moderators import coded
from pdes._models.solving.analysis import Analysis
from pdes._plots.shapes import Orchard, Tree
from pdes._problems import InputError, counted, listing

_ENDS = ("estimate", "ci_low", "ci_high", "pi_low", "pi_high")
MOST_TREES = 60


def of_fits(analyses: Mapping[Any, Analysis]) -> Orchard:
    """Return a tree for each fit."""
    trees = [
        _tree(name, fit, np.ones(fit.k, dtype=bool), [getattr(fit.pooled, n) for n in _ENDS])
        for name, fit in analyses.items()
    ]
    last = list(analyses.values())[-1]
    return Orchard(trees, last.studies.scale, last.model.level)


def of_regression(
    analysis: Analysis, moderator: Hashable | None, tau2: Floats | None = None
) -> Orchard:
    """Return a tree for each category: its expected effect, averaged over the other moderators."""
    assert analysis.design is not None
    design, studies = analysis.design, analysis.studies
    categorical = {name: levels for name, levels in design.levels.items() if levels}
    name = next(iter(categorical), "") if moderator is None else header_text(moderator)
    if name not in categorical:
        these = f"These are {listing(categorical)}" if categorical else "Use bubble()"
        raise InputError(f"An orchard plot needs a moderator of categories. {these}.")
    if len(levels := categorical[name]) > MOST_TREES:
        raise InputError(f"An orchard plot takes up to {MOST_TREES} categories.")
    table = pd.DataFrame({n: studies.column(n, "moderators").to_numpy() for n in design.levels})
    rows = [design.matrix(Columns(table.assign(**{name: level}))).mean(axis=0) for level in levels]
    estimates = analysis.at(np.array(rows), tau2)
    codes = coded(studies.column(name, "by"), levels)
    trees = [
        _tree(level, analysis, codes == at, [estimates[n][at] for n in _ENDS])
        for at, level in enumerate(levels)
    ]
    return Orchard(trees, studies.scale, analysis.model.level)


def _tree(name: Any, analysis: Analysis, members: Mask, ends: list[float]) -> Tree:
    data, size = analysis.studies.data, counted(int(members.sum()), "effect")
    units = units_of(analysis, None, diagnostics=True)
    if units.column is not None:
        size += f", {counted(len(np.unique(units.codes[members])), 'cluster')}"
    shown = members & np.isfinite(data.effect + data.variance)
    precision = data.variance[shown] ** -0.5
    return Tree(name_text(name), size, data.effect[shown], precision, np.array(ends))
