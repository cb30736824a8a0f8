"""Small-study effects: the tests of asymmetry, and trim and fill."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from pdes._arrays import Floats
from pdes._distributions.central import two_sided_p
from pdes._formatting import statistic_text
from pdes._models.checks import refits, small_study_line
from pdes._models.checks.kept_cautions import on_its_effects, on_its_rows
from pdes._models.inputs.studies import Studies
from pdes._models.solving.analysis import Analysis
from pdes._options.values import Side, check_choice
from pdes._plots.shapes import Funnel
from pdes._pooling.bias import asymmetry
from pdes._problems import InputError, counted
from pdes._reports.description import Section, Sentence, Summary
from pdes._results.base.references import say
from pdes._results.base.result import Result, Settings

# Tests for asymmetry have little power below this many studies (Sterne et al. 2011).
_ENOUGH = 10


@dataclass(frozen=True, repr=False)
class AsymmetryTest(Result):
    """A test of funnel-plot asymmetry.

    Attributes:
        statistic: The t of a regression's slope, or Kendall's τ for Begg's test.
        p_value: The two-sided p-value.
        k: The number of studies.
        notes: Reasons to be careful with this result.
    """

    statistic: float
    p_value: float
    k: int
    notes: tuple[str, ...]
    _name: str
    _symbol: str
    _analysis: Analysis | None = field(default=None, compare=False)
    # What is regressed on what, where the test was chosen for the measure.
    _words: str = ""
    _works: tuple[str, ...] = ()
    _method: str = "asymmetry"

    def _settings(self) -> Settings:
        if self._analysis is None:
            return Settings(self._method)
        return Settings.of(self._analysis, self._method)

    def _summary(self) -> Summary:
        result = statistic_text(self._symbol, self.statistic, [], self.p_value)
        return Summary(f"{self._name}, {counted(self.k, 'study', 'studies')}", [("Result", result)])

    def _sentence(self) -> str:
        return f"{self._name}: {statistic_text(self._symbol, self.statistic, [], self.p_value)}."

    def _methods(self) -> list[Sentence]:
        return [
            say(f"Funnel-plot asymmetry was tested by {self._words or self._name}", *self._works)
        ]

    def _studies(self) -> Studies | None:
        return None if self._analysis is None else self._analysis.studies

    def _as_section(self) -> Section:
        # The page of the fit has the funnel plot already.
        return replace(super()._as_section(), figure=None)

    def _figure(self) -> Funnel | None:
        return None if self._analysis is None else funnel_of(self._analysis)


def funnel_of(analysis: Analysis, contours: bool = True) -> Funnel:
    """Return the funnel plot of the rows that have an effect."""
    studies, data = analysis.studies, analysis.studies.data
    shown = np.isfinite(data.effect + data.variance)
    filled = np.arange(analysis.k) >= analysis.k - studies.filled
    points = data.effect[shown], np.sqrt(data.variance[shown]), filled[shown]
    return Funnel(*points, analysis.pooled.estimate, studies.scale, analysis.model.level, contours)


def suited(analysis: Analysis) -> AsymmetryTest:
    """Run the test that suits the measure and the dependence."""
    studies, clusters = analysis.studies, small_study_line.clusters_for(analysis)
    if studies.filled:
        raise InputError("The filled studies were made to be symmetric: test the fit before them.")
    plain = small_study_line.asymmetry_line(studies)
    line = small_study_line.with_heterogeneity(plain)
    terms, rows = small_study_line.fit_line(line, clusters and clusters[1], analysis.model.level)
    slope, se, p, dof = (float(terms[name][1]) for name in ("estimate", "se", "p_value", "dof"))
    name, words = line.name, f"a random-effects regression of {line.words}"
    count = len(rows) if clusters is None else len(np.unique(clusters[1][rows]))
    notes = few_studies(count)
    if line.on_se and studies.scale.tied:
        notes.append(
            f"Each {studies.scale.title} and its SE are correlated by construction, and the table "
            "has no sample sizes to test on, so this finds asymmetry too often."
        )
    if clusters is None and small_study_line.is_dominated(plain, rows):
        words += ", with the jackknife's error if larger, since one study had most of the precision"
        if slope and (jackknife := small_study_line.jackknife_se(line, rows)) > se:
            se, p = jackknife, float(two_sided_p(np.array(slope / jackknife), dof))
    if len(rows) < analysis.k:
        notes.append(
            f"It leaves out {counted(analysis.k - len(rows), 'row')} with no size or effect."
        )
    if clusters is not None:
        name, words = f"{name}, cluster-robust", f"{words}, with CR2 errors by {clusters[0]}"
        if not dof >= 4:
            notes.append("It has under 4 degrees of freedom, so its p-value is not reliable.")
    notes += on_its_rows(analysis)
    with np.errstate(all="ignore"):
        t = float(np.divide(slope, se)) if slope else 0.0
    return AsymmetryTest(t, p, count, tuple(notes), name, "t", analysis, words, line.works)


def egger(analysis: Analysis) -> AsymmetryTest:
    """Run Egger's test."""
    return _tested(analysis, asymmetry.egger, "egger", "Egger's test", "t", "Egger 1997")


def begg(analysis: Analysis) -> AsymmetryTest:
    """Run Begg and Mazumdar's test."""
    return _tested(analysis, asymmetry.begg, "begg", "Begg's test", "Kendall's tau", "Begg 1994")


def _tested(
    analysis: Analysis,
    test: Callable[[Floats, Floats], tuple[float, float]],
    method: str,
    name: str,
    symbol: str,
    work: str,
) -> AsymmetryTest:
    data, scale = analysis.studies.data, analysis.studies.scale
    data = data.take(np.flatnonzero(np.isfinite(data.effect + data.variance)))
    if (k := len(data.effect)) < 3:
        raise InputError(f"{name} needs at least 3 studies, and there are {k}.")
    if np.ptp(data.variance) <= 1e-12 * data.variance.max():
        raise InputError(f"{name} needs studies that differ in precision.")
    notes = few_studies(k)
    if scale.tied:
        notes.append(
            f"Each {scale.title} and its SE are correlated by construction, so a test on the SE "
            "finds asymmetry too often. asymmetry() avoids that where it can."
        )
    if analysis.dependence or analysis.studies.count < analysis.k:
        notes.append("The test treats the rows as independent, though they are in clusters.")
    if analysis.studies.filled:
        notes.append("The test includes the filled studies, which were made to be symmetric.")
    statistic, p = test(data.effect, data.variance)
    if p < 0.05 and analysis.pooled.q_p_value < 0.1:
        notes.append(
            f"{name} leaves out heterogeneity, which these studies have, and so can find asymmetry "
            "too often. The random-effects regression allows for it."
        )
    notes += on_its_rows(analysis)
    return AsymmetryTest(statistic, p, k, tuple(notes), name, symbol, analysis, "", (work,), method)


def few_studies(k: int) -> list[str]:
    """Return the caution for a funnel plot of few studies, if it is one."""
    words = f"With fewer than {_ENOUGH} studies, asymmetry cannot be judged well."
    return [] if k >= _ENOUGH else [words]


def filled(analysis: Analysis, side: Side | None) -> Analysis:
    """Return the analysis with mirror images of the most extreme studies."""
    refits.require(analysis, 3, "trim_and_fill", plain=True)
    studies, model, data = analysis.studies, analysis.model, analysis.studies.data
    if studies.filled:
        raise InputError("This fit has been filled already.")
    side = asymmetry.thin_side(data.effect, data.variance, model) if side is None else side
    check_choice("side", side, Side)
    rows, mirrored = asymmetry.trim_and_fill(data.effect, data.variance, model, side)
    added = f"Trim and fill added {counted(len(rows), 'study', 'studies')} on the {side}."
    notes = (added, *few_studies(analysis.k), *on_its_effects(analysis))
    studies = replace(studies.with_filled(mirrored, data.variance[rows]), notes=notes)
    return replace(analysis, studies=studies)
