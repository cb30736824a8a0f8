"""What a pooled fit and a regression have in common."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from pdes._arrays import Floats
from pdes._distributions.central import critical_value
from pdes._models.checks import refits
from pdes._models.inputs.studies import Studies
from pdes._models.solving.analysis import Analysis
from pdes._reports.description import Sentence
from pdes._results.base.calibration import Calibration, calibrate
from pdes._results.base.result import Result, Settings
from pdes._results.views import heterogeneity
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
        margin = critical_value(1 - self.level, solution.dof) * se
        limits = {"ci_low": estimate - margin, "ci_high": estimate + margin}
        if (fiducial := solved.estimator.fiducial) is not None:
            model = solved.normal().model
            given = np.array([model.at(tau2[None]).predictions(1) for tau2 in fiducial.tau2])
            averaged = fiducial.limits(given[:, 0], given[:, 1] ** 2, self.level)
            limits = {name: averaged[name] for name in limits}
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

    def calibration(
        self, tau2: float | Sequence[float] | None = None, draws: int = 2000, seed: int = 0
    ) -> Calibration:
        """Return how often this fit's own intervals cover, in reviews with these studies' sizes.

        The result is a DataFrame indexed by `tau2`, with the shares `coverage` and
        `prediction_coverage`; of several estimates, the lowest. It also has `plot()` and `notes`.

        Args:
            tau2: The true values of τ². By default, five across its interval.
            draws: The number of reviews simulated at each.
            seed: The seed of the random numbers.
        """
        from pdes._models.calibrating.effects import OfEffects  # slow to import

        return calibrate(OfEffects(self._analysis), tau2, draws, seed)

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

        These are WLS or GLS results, with model-based errors even under `cluster=`, and the z
        test under `test="fiducial"`. For Mantel–Haenszel it is a `StratifiedTable`, and for a
        one-stage model None.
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WithI2(Modelled):
    """The result of a model that has one I². RevMan and meta define that otherwise than metafor."""

    @cached_property
    def _i2_numbers(self) -> dict[str, Any]:
        return heterogeneity.i2_numbers(self._analysis)

    @property
    def i2_ci(self) -> tuple[float, float]:
        """The limits of `i2`: from `tau2_ci`, or `i2_from_q_ci` where `i2` is that from Q."""
        return cast(tuple[float, float], self._i2_numbers["i2_ci"])

    @property
    def i2_from_q(self) -> float:
        """I² by the formula of RevMan and meta, (Q − df)/Q, in percent."""
        return float(self._i2_numbers["i2_from_q"])

    @property
    def i2_from_q_ci(self) -> tuple[float, float]:
        """Higgins and Thompson's limits for that."""
        return cast(tuple[float, float], self._i2_numbers["i2_from_q_ci"])

    def _numbers(self) -> dict[str, Any]:
        return super()._numbers() | self._i2_numbers


def underlying(result: Modelled) -> Analysis:
    """Return the analysis that a result comes from."""
    return result._analysis
