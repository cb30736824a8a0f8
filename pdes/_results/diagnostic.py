"""The pooled accuracy of a diagnostic test."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy

from pdes._arrays import Floats
from pdes._effects.proportions import exact_interval
from pdes._formatting import (
    capital,
    cell_text,
    estimate_text,
    fixed,
    percent,
    rounded,
    with_interval,
)
from pdes._models.diagnostic import SIDES, Accuracy, accuracy_of
from pdes._models.gate import Setup
from pdes._models.inputs.source import Source
from pdes._plots.figures import draw
from pdes._plots.shapes import Axis, Forest, Line, Roc
from pdes._pooling.estimates.inference import wald
from pdes._problems import counted
from pdes._reports.description import Section, Sentence, Summary
from pdes._results.base.calibration import Calibration, calibrate
from pdes._results.base.layout import Layout
from pdes._results.base.references import say
from pdes._results.base.result import Result, Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ENDS = ["estimate", "ci_low", "ci_high"]
_MOST_PLOTTED = 300
# The search nears a variance of zero without reaching it.
_ZERO = 1e-9


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Diagnostic(Result):
    """The bivariate model of sensitivity and specificity.

    Attributes:
        sensitivity: That of a typical study, as a proportion.
        specificity: The same.
        correlation: Between the studies' two logits; NaN if one of them does not vary.
        k: The number of studies.
        log_likelihood: At the maximum.
        notes: What a reader should know about this fit.
    """

    sensitivity: float
    specificity: float
    correlation: float
    k: int
    log_likelihood: float
    notes: tuple[str, ...]
    _accuracy: Accuracy

    @property
    def coefficients(self) -> pd.DataFrame:
        """The two logits, with `estimate`, `se`, `ci_low`, `ci_high`, `pi_low` and `pi_high`."""
        logits = self._wald(self._accuracy.fit.means, np.eye(2), self.tau2.to_numpy())
        return logits.set_axis(pd.Index(SIDES, name="term"))

    @property
    def test(self) -> str:
        """The test: `"z"`, or `"t"` on one degree of freedom fewer than there are studies."""
        return self._accuracy.source.specification.options["test"]

    @property
    def tau2(self) -> "pd.Series[float]":
        """The variance of each logit between studies."""
        variances = np.diag(self._accuracy.fit.between)
        return pd.Series(variances * (variances > _ZERO), SIDES, name="tau2")

    def likelihood_ratios(self) -> pd.DataFrame:
        """Return the `positive` and `negative` ratios and the `odds_ratio`, with their limits."""
        logits = self._accuracy.fit.means
        (right, also_right), (wrong, also_wrong) = scipy.special.expit([logits, -logits])
        positive, negative = np.log(right / also_wrong), np.log(wrong / also_right)
        slopes = np.array([[wrong, also_right], [-right, -also_wrong], [1, 1]])
        logs = self._wald(np.array([positive, negative, logits.sum()]), slopes, np.zeros(3))
        index = pd.Index(["positive", "negative", "odds_ratio"], name="ratio")
        return pd.DataFrame(np.exp(logs[_ENDS].to_numpy()), index, _ENDS)

    def to_frame(self) -> pd.DataFrame:
        """Return the sensitivity and the specificity as proportions, with their limits."""
        logits = self.coefficients.drop(columns="se")
        return pd.DataFrame(scipy.special.expit(logits.to_numpy()), logits.index, logits.columns)

    def calibration(
        self, tau2: float | Sequence[float] | None = None, draws: int = 2000, seed: int = 0
    ) -> Calibration:
        """As `Fit.calibration`, for the worse of the two logits, both of which get this τ²."""
        from pdes._models.calibrating.diagnostic import OfAccuracy  # slow to import

        return calibrate(OfAccuracy(self._accuracy, self.correlation), tau2, draws, seed)

    def sroc(self, *, ax: "Axes | None" = None) -> "Figure":
        """Return the summary ROC plot, with the confidence and prediction regions."""
        return self.plot(ax=ax)

    def forest(self, *, ax: "Axes | None" = None) -> "Figure":
        """Return the paired forest plots, with exact intervals. Their two panels refuse `ax`."""
        return draw(self._paired_forest(), ax)

    def _wald(self, estimate: Floats, slopes: Floats, tau2: Floats) -> pd.DataFrame:
        se = np.sqrt(((slopes @ self._accuracy.fit.covariance) * slopes).sum(axis=1))
        columns = wald(estimate, se, np.full(len(se), self._accuracy.dof), tau2, self.level)
        return pd.DataFrame(columns).drop(columns="p_value")

    def _paired_forest(self) -> Forest:
        accuracy = self._accuracy
        panels = []
        level = percent(self._accuracy.level)
        for at, (side, ends) in enumerate(zip(SIDES, self.to_frame().to_numpy(), strict=True)):
            right, sizes = (counts[:, at] for counts in accuracy.counts)
            shown = exact_interval(right, np.where(sizes > 0, sizes, np.nan), accuracy.level).T
            lines = []
            for name, table, study in zip(accuracy.labels, accuracy.cells, shown, strict=True):
                cells = [] if at else list(map(cell_text, table))
                lines.append(Line("study", "" if at else name, [*cells, _text(study)], *study))
            pooled = [_text(ends[:3])] if at else ["", "", "", "", _text(ends[:3])]
            lines += [
                Line("gap"),
                Line("pooled", "" if at else "Bivariate model", pooled, *ends[:3]),
            ]
            headers = [""] if at else ["Study", "TP", "FP", "FN", "TN"]
            axis = Axis(capital(side), reference=ends[0], limits=(0, 1), inches=1.7)
            panels.append(Forest([*headers, f"{capital(side)} [{level} CI]"], lines, axis))
        return replace(panels[0], beside=panels[1])

    def _figure(self) -> Roc:
        accuracy, fit = self._accuracy, self._accuracy.fit
        has_both = (accuracy.counts[1] > 0).all(axis=1)
        right, sizes = (counts[has_both] for counts in accuracy.counts)
        angles = np.linspace(0, 2 * np.pi, 200)
        radius = np.sqrt(-2 * np.log1p(-accuracy.level))
        if np.isfinite(accuracy.dof):
            radius = np.sqrt(2 * scipy.special.fdtri(2, accuracy.dof, accuracy.level))
        circle = radius * np.array([np.cos(angles), np.sin(angles)])
        confidence, prediction = (
            scipy.special.expit(fit.means + (np.linalg.cholesky(covariance) @ circle).T)
            for covariance in (fit.covariance, fit.covariance + fit.between)
        )
        curve = np.zeros((0, 2))
        if len(right) and (self.tau2 > 0).all():
            # Rutter and Gatsonis's curve, over the specificities that were seen.
            seen = np.log((right + 0.5) / (sizes - right + 0.5))[:, 1]
            x = np.linspace(seen.min(), seen.max(), 100)
            slope = np.sqrt(np.divide(*self.tau2))
            curve = scipy.special.expit(np.c_[fit.means[0] - slope * (x - fit.means[1]), x])
        centre, points = scipy.special.expit(fit.means), (right / sizes, sizes.sum(axis=1))
        return Roc(*points, centre, confidence, prediction, curve, accuracy.level)

    def _texts(self) -> list[str]:
        ends = [*self.to_frame()[_ENDS].to_numpy(), *self.likelihood_ratios().to_numpy()]
        return [estimate_text(row, self._accuracy.level) for row in ends]

    def _summary(self) -> Summary:
        names = ["Sensitivity", "Specificity", "Positive likelihood ratio"]
        names += ["Negative likelihood ratio", "Diagnostic odds ratio"]
        facts = list(zip(names, self._texts(), strict=True))
        facts += [(f"tau² of logit {side}", rounded(self.tau2[side])) for side in SIDES]
        facts.append(("Correlation", fixed(self.correlation, 2)))
        tests = "" if self.test == "z" else ", t intervals"
        return Summary(f"Bivariate model, {counted(self.k, 'study', 'studies')}{tests}", facts)

    def _sentence(self) -> str:
        first, second = self._texts()[:2]
        return f"In {self.k:,} studies, the sensitivity was {first} and the specificity {second}."

    def _numbers(self) -> dict[str, Any]:
        return super()._numbers() | {
            "test": self.test,
            "accuracy": self.to_frame().reset_index(),
            "coefficients": self.coefficients.assign(tau2=self.tau2).reset_index(),
            "likelihood_ratios": self.likelihood_ratios().reset_index(),
        }

    def _settings(self) -> Settings:
        return Settings("bivariate", "diagnostic_accuracy", self._accuracy.level)

    def _source(self) -> Source:
        return self._accuracy.source

    def _methods(self) -> list[Sentence]:
        kind = "normal" if self.test == "z" else f"by t on {self.k - 1} df"
        return [
            say(
                "Sensitivity and specificity were pooled together, with binomial likelihoods and "
                "correlated normal logits, by maximum likelihood with adaptive quadrature and no "
                "continuity correction",
                "Chu 2006",
            ),
            say(
                f"The {percent(self._accuracy.level)} intervals and regions are {kind} on the "
                "logit scale, those of the ratios on the log scale, and those of the studies exact"
            ),
        ]

    def _sections(self, layout: Layout) -> list[Section]:
        forest = []
        if self.k <= _MOST_PLOTTED:
            forest.append(Section("Forest plots", figure=self._paired_forest()))
        return [Section("Summary ROC plot", figure=self._figure()), *forest]


def _text(ends: Floats) -> str:
    return "not estimable" if np.isnan(ends[0]) else with_interval(ends[0], ends[1], ends[2], 2)


def fit_diagnostic(setup: Setup) -> Diagnostic:
    """Fit the bivariate model."""
    accuracy, notes = accuracy_of(setup)
    fit, correlation = accuracy.fit, np.nan
    if (variances := np.diag(fit.between)).min() > _ZERO:
        correlation = float(np.clip(fit.between[0, 1] / np.sqrt(variances.prod()), -1, 1))
    if np.isnan(correlation):
        notes = [*notes, "One logit does not vary between studies, so there is no correlation."]
    elif abs(correlation) > 1 - 1e-6:
        notes = [*notes, "The correlation is at its limit of ±1, as is common with few studies."]
    sensitivity, specificity = scipy.special.expit(fit.means).tolist()
    return Diagnostic(
        sensitivity=sensitivity,
        specificity=specificity,
        correlation=correlation,
        k=len(accuracy.labels),
        log_likelihood=fit.log_likelihood,
        notes=tuple(notes),
        _accuracy=accuracy,
    )
