"""What a pooled fit and a regression have in common."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Floats
from pdes._distributions.central import critical_value
from pdes._models.checks import refits
from pdes._models.inputs.studies import Studies
from pdes._models.solving.analysis import Analysis
from pdes._reports.description import Sentence
from pdes._results.base.result import Result, Settings
from pdes._results.views.components import components_of
from pdes._results.views.model_methods import model_sentences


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
    def components(self) -> pd.DataFrame:
        """The `variance` at each level, and its part of `i2`. The last level is `"row"`."""
        return components_of(self._analysis)

    def components_ci(self) -> pd.DataFrame:
        """Return each `variance` with `ci_low` and `ci_high`, by profile likelihood.

        For independent rows the limits are those of `tau2_ci`.
        """
        return components_of(self._analysis, limits=True).drop(columns="i2")

    @property
    def log_likelihood(self) -> float:
        """The log likelihood; under REML the restricted one, which compares only variances."""
        return self._analysis.solved.log_likelihood

    @property
    def aic(self) -> float:
        """Akaike's criterion. To compare moderators, fit with `method="ml"`."""
        return 2 * self._parameter_count - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """The Bayesian criterion."""
        k, p = self._analysis.matrix.shape
        size = max(k - p, 1) if self._analysis.model.method == "reml" else k
        return float(np.log(size)) * self._parameter_count - 2 * self.log_likelihood

    @property
    def _parameter_count(self) -> int:
        return int(self._analysis.matrix.shape[1]) + self._analysis.solved.variance_count

    def blup(self) -> pd.DataFrame:
        """Return the best linear unbiased prediction of each row's true effect, by study.

        The columns are `estimate`, `se`, `ci_low` and `ci_high`.
        """
        solved, studies = self._analysis.solved, self._analysis.studies
        solution = solved.estimator.solution
        estimate, se = solved.normal().predictions(solution.scale)
        margin = critical_value(1 - self._analysis.model.level, solution.dof) * se
        limits = {"ci_low": estimate - margin, "ci_high": estimate + margin}
        return pd.DataFrame({"estimate": estimate, "se": se} | limits, studies.names[studies.rows])

    def leave_one_out(self, by: Hashable | None = None) -> pd.DataFrame:
        """Refit without each study in turn. The result is indexed by the study left out.

        A regression gives a column for each coefficient.

        Args:
            by: The column whose levels are left out, or `"row"`. By default it is the studies of a
                model of dependent rows. Other fits leave out rows, as do `multilevel()` and
                `pool(cluster=)`.
        """
        return refits.leave_one_out(self._analysis, by)

    def influence(self, by: Hashable | None = None) -> pd.DataFrame:
        """Return Viechtbauer and Cheung's (2010) diagnostics, indexed by study.

        The columns are `rstudent` (the studentized deleted residual), `cooks_distance`, `hat` and
        `dffits`. A study of several rows has the residual of their precision-weighted mean.

        Args:
            by: As in `leave_one_out`; by default, the studies of any model of dependent rows.
        """
        return refits.influence(self._analysis, by)

    def _numbers(self) -> dict[str, Any]:
        settings = {
            "measure": self.measure,
            "method": self.method,
            "test": self._analysis.model.test,
        }
        numbers = super()._numbers() | settings | {"level": self.level}
        if not self._analysis.dependence.modelled or self._analysis.share is not None:
            return numbers
        numbers |= {"log_likelihood": self.log_likelihood, "aic": self.aic, "bic": self.bic}
        return numbers | {"components": self.components.reset_index()}

    @property
    def weights(self) -> "pd.Series[float]":
        """Each row's weight in percent, on the table's index. A row left out has 0."""
        studies = self._analysis.studies
        weights = np.bincount(studies.rows, self._analysis.percent, len(studies.names))
        return pd.Series(weights, index=studies.table.frame.index, name="weight")

    @property
    def statsmodels(self) -> Any:
        """The underlying statsmodels results.

        These are WLS or GLS results, with model-based errors even under `cluster=`. For
        Mantel–Haenszel it is a `StratifiedTable`, and for a one-stage model None.
        """
        analysis, design = self._analysis, self._analysis.design
        matrix = analysis.matrix.copy()
        named = matrix if design is None else pd.DataFrame(matrix, columns=design.names)
        return analysis.solved.statsmodels(named)

    def _settings(self) -> Settings:
        return Settings.of(self._analysis)

    def _studies(self) -> Studies:
        return self._analysis.studies

    def _percent(self) -> Floats:
        return self._analysis.percent

    def _methods(self) -> list[Sentence]:
        return list(model_sentences(self._analysis))


def underlying(result: Modelled) -> Analysis:
    """Return the analysis that a result comes from."""
    return result._analysis
