"""The variance at each level, as a table and as a section of a page."""

import numpy as np
import pandas as pd

from pdes._formatting import alike, decimals_for, name_text, percent
from pdes._models.solving.analysis import Analysis
from pdes._problems import InputError
from pdes._reports.description import Section
from pdes._results.base.references import say

# A page spends no more than this on a kind of refit: about ten seconds.
REFIT_BUDGET = 2_000_000
_REFITS_A_PROFILE = 10


def components_of(analysis: Analysis, *, limits: bool = False) -> pd.DataFrame:
    """Return each level's variance and its part of I²."""
    solved, outcomes = analysis.solved, analysis.dependence.outcomes
    by_level = dict(solved.components)
    if outcomes is not None:
        if limits:
            raise InputError("The variances of several outcomes have no profile limits.")
        by_level = {level: by_level[level, level] for level in outcomes.levels}
    variance, spread = np.array(list(by_level.values()), dtype=float), solved.spread
    share = spread.i2 * variance / spread.tau2 if spread.tau2 > 0 else 0 * variance
    if outcomes is not None and spread.h2 > 1:
        share = 100 * variance / (variance + spread.tau2 / (spread.h2 - 1))
    index = pd.Index(list(by_level), name="level", tupleize_cols=False)
    frame = pd.DataFrame({"variance": variance, "i2": share}, index=index)
    if limits:
        ends = np.reshape(list(solved.components_ci().values()), (-1, 2))
        frame = frame.assign(ci_low=ends[:, 0], ci_high=ends[:, 1])
    return frame


def components_sections(analysis: Analysis) -> list[Section]:
    """Return the section of a model with several levels."""
    solved = analysis.solved
    if not analysis.dependence.layered or analysis.dependence.outcomes or analysis.share:
        return []
    limits = solved.refit_cost * _REFITS_A_PROFILE * len(solved.components) <= REFIT_BUDGET
    frame = components_of(analysis, limits=limits)
    interval = [f"{percent(analysis.model.level)} CI"] if limits else []
    table = [["Level", "Variance", *interval, "Part of I²"]]
    for name, (variance, i2, *ends) in zip(frame.index, frame.to_numpy(), strict=True):
        places = decimals_for(0.0, frame["variance"].sum()) + 1
        first, *rest = alike([variance, *ends], places)
        interval = [" to ".join(rest) if not np.isnan(ends[0]) else "held at 0"] if limits else []
        table.append([name_text(name), first, *interval, f"{i2:.1f}%"])
    methods = [say("Intervals for the variances are from the profile likelihood")] if limits else []
    return [Section("Variance at each level", table=table, methods=methods)]
