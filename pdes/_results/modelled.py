"""What a pooled fit and a regression have in common."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Floats
from pdes._models.analysis import Analysis
from pdes._models.studies import Studies
from pdes._reports.description import Sentence
from pdes._results.model_methods import model_sentences
from pdes._results.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Modelled(Result):
    """The result of one model."""

    notes: tuple[str, ...]
    _analysis: Analysis

    @cached_property
    def tau2_ci(self) -> tuple[float, float]:
        """The interval for τ²; NaN for a common effect, or a model with several variances."""
        return self._analysis.solved.tau2_ci()

    @property
    def weights(self) -> "pd.Series[float]":
        """Each row's weight in percent, on the table's index. A row left out has 0."""
        studies = self._analysis.studies
        weights = np.bincount(studies.rows, self._analysis.percent, len(studies.names))
        return pd.Series(weights, index=studies.table.frame.index, name="weight")

    @property
    def statsmodels(self) -> Any:
        """The underlying statsmodels results.

        These are WLS results, with model-based errors even under `cluster=`. For Mantel–Haenszel
        it is a `StratifiedTable`.
        """
        analysis, design = self._analysis, self._analysis.design
        matrix = analysis.matrix.copy()
        named = matrix if design is None else pd.DataFrame(matrix, columns=design.names)
        return analysis.solved.statsmodels(named)

    def _studies(self) -> Studies:
        return self._analysis.studies

    def _percent(self) -> Floats:
        return self._analysis.percent

    def _methods(self) -> list[Sentence]:
        return list(model_sentences(self._analysis))


def underlying(result: Modelled) -> Analysis:
    """Return the analysis that a result comes from."""
    return result._analysis


def settings(analysis: Analysis) -> dict[str, Any]:
    """Return the choices that JSON and the workbook state."""
    model, measure = analysis.model, ", ".join(analysis.studies.measures)
    return {"measure": measure, "method": model.method, "test": model.test, "level": model.level}
