"""What one fit of a review gave, or why it gave nothing."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from pdes._formatting import name_text
from pdes._measures.catalog import MEASURES
from pdes._measures.scales import Scale
from pdes._pooling.independent.subsets import STATISTICS
from pdes._reports.data import as_json
from pdes._results.base.result import Presented, Result
from pdes._results.modelled import Modelled, underlying
from pdes._results.pooled.fit import Fit, statistics
from pdes._results.pooled.subgroups import Subgroups
from pdes._review.analyses.jobs import Job, Title
from pdes._review.expressions.values import as_objects

_ENDS = ("estimate", "ci_low", "ci_high")
_ACCURACY = Scale("accuracy", "sensitivity and specificity", "Accuracy", compares=False)


class Estimate(NamedTuple):
    """One pooled estimate, on the analysis scale. `term` names it, if its fit has several."""

    term: str
    numbers: Mapping[str, Any]
    # None for a coefficient, which is shown as it is.
    scale: Scale | None
    level: float

    @property
    def shown(self) -> Any:
        """The estimate and its limits, as a reader knows them."""
        ends = np.array([self.numbers[name] for name in _ENDS], dtype=float)
        return ends if self.scale is None else self.scale.shown(ends)


@dataclass(frozen=True, eq=False)
class Entry:
    """`presenting` gives the result, and `listing` the rows; either may wait until it is needed."""

    title: Title
    notes: Sequence[str]
    listing: Callable[[], list[dict[str, Any]]]
    estimates: Sequence[Estimate] = ()
    presenting: Callable[[], Presented] | None = None
    failure: str = ""
    conditions: Sequence[str] = ()

    @cached_property
    def presented(self) -> Presented:
        """The result, with its checks."""
        assert self.presenting is not None
        return self.presenting()


def estimates_of(result: Result) -> list[Estimate]:
    """Return a result's pooled estimates."""
    fit = result.overall if isinstance(result, Subgroups) else result
    if isinstance(fit, Fit):
        return [Estimate("", statistics(fit), underlying(fit).studies.scale, fit.level)]
    frame, scale = result.to_frame(), cast(Scale | None, _ACCURACY)
    tau2: Any = getattr(result, "tau2", np.nan)
    if isinstance(result, Modelled):
        are_outcomes = isinstance(tau2, pd.Series) and len(tau2) == len(frame)
        scale = underlying(result).studies.scale if are_outcomes else None
    elif result.measure in MEASURES:
        scale = MEASURES[result.measure].scale
    shared = {name: getattr(result, name, np.nan) for name in STATISTICS}
    against = (
        f" vs {name_text(reference)}"
        if (reference := getattr(result, "reference", None)) is not None
        else ""
    )
    estimates = []
    for term, row in zip(frame.index, frame.to_dict("records"), strict=True):
        own = tau2.get(term, np.nan) if isinstance(tau2, pd.Series) else tau2
        numbers = {name: row.get(name, (shared | {"tau2": own})[name]) for name in STATISTICS}
        estimates.append(Estimate(name_text(term) + against, numbers, scale, result.level))
    return estimates


def rows_of(job: Job) -> list[dict[str, Any]]:
    """Return each row's study, and the cells that bear on the result."""
    scope, label = job.scope, job.specification.all_roles["label"] or job.inputs.get("study")
    label = job.specification.model.get("study", label)
    labels = [name_text(row) for row in scope.frame.index[job.rows]]
    studies: list[str | None] = [None] * len(labels)
    if label is not None:
        cells = scope.cells(str(label))
        studies = [None if code < 0 else cells.texts[code] for code in cells.codes[job.rows]]
    columns = {
        role: as_objects(scope.value(name), job.rows)
        for role, name in job.inputs.items()
        if name != label
    }
    rows = [
        {"study": study, "row": row, "cells": {role: cells[at] for role, cells in columns.items()}}
        for at, (study, row) in enumerate(zip(studies, labels, strict=True))
    ]
    return cast(list[dict[str, Any]], as_json(rows))
