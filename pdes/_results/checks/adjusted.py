"""What the estimate might be without publication bias: PET-PEESE, and a selection model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from pdes._advice import option
from pdes._arrays import Floats
from pdes._formatting import capital, decimals_for, estimate_text, p_text, rounded
from pdes._models.checks import refits, small_study_line
from pdes._models.checks.kept_cautions import on_its_effects, on_its_rows
from pdes._models.inputs.studies import Studies
from pdes._models.solving.analysis import Analysis
from pdes._options.values import Side, as_list, check_choice, check_number
from pdes._plots.shapes import Forest, Line
from pdes._pooling.bias import selection
from pdes._pooling.estimates.inference import Model, wald
from pdes._pooling.independent.subsets import pool_all
from pdes._pooling.search.descent import ConvergenceError
from pdes._problems import InputError
from pdes._reports.description import Sentence, Summary
from pdes._results.base.layout import Layout
from pdes._results.base.references import say
from pdes._results.base.result import Result, Settings
from pdes._results.checks.small_studies import few_studies
from pdes._results.views.model_methods import model_name

_ENDS = ("estimate", "ci_low", "ci_high")
_NUMBERS = (*_ENDS, "se", "p_value")
_SENSITIVITY = "This is a sensitivity analysis, and no corrected estimate."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Adjusted(Result):
    estimate: float
    se: float
    ci_low: float
    ci_high: float
    p_value: float
    k: int
    notes: tuple[str, ...]
    _analysis: Analysis
    # The estimates to show, each with its limits.
    _shown: dict[str, list[float]]

    def _studies(self) -> Studies:
        return self._analysis.studies

    def _text(self, ends: Sequence[float]) -> str:
        return estimate_text(
            self._studies().scale.shown(np.array(ends)), self._analysis.model.level
        )

    def _facts(self) -> list[tuple[str, str]]:
        return [(name, self._text(ends)) for name, ends in self._shown.items()]

    def _figure(self) -> Forest:
        scale = self._studies().scale
        layout = Layout()
        lines = []
        for name, ends in self._shown.items():
            estimate, low, high = scale.shown(np.array(ends))
            cells = [layout.text(estimate, low, high, decimals_for(low, high))]
            lines.append(Line("study", name, cells, estimate, low, high))
        axis = layout.axis(scale, None)
        return Forest(["Model", layout.heading(scale, self._analysis.model.level)], lines, axis)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PetPeese(_Adjusted):
    """The effect that a study of infinite size would have, on the analysis scale.

    Attributes:
        estimate: That of PEESE if PET finds an effect, and otherwise that of PET. `se`, `ci_low`,
            `ci_high` and `p_value` go with it.
        pet: The intercept of the regression on the SE.
        peese: The intercept of the regression on the variance.
        chosen: `"pet"` or `"peese"`.
    """

    pet: float
    peese: float
    chosen: str

    def _settings(self) -> Settings:
        return Settings.of(self._analysis, "pet_peese")

    def _summary(self) -> Summary:
        return Summary("PET-PEESE", [*self._facts(), ("Chosen", self.chosen.upper())])

    def _sentence(self) -> str:
        name = self.chosen.upper()
        return f"PET-PEESE, by {name}, gave {self._text(self._shown[name])}."

    def _methods(self) -> list[Sentence]:
        return [
            say(
                "PET-PEESE was fitted by weighted least squares, with PEESE chosen if PET's "
                "one-sided p was below 0.05 in the direction of the pooled effect",
                "Stanley 2014",
            )
        ]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Selection(_Adjusted):
    """A selection model, on the analysis scale.

    Attributes:
        estimate: The mean before selection. `se`, `ci_low`, `ci_high` and `p_value` go with it.
        tau2: The variance between studies before selection.
        steps: The one-sided p-values at which a study's chance of appearing changes.
        probabilities: That chance beyond each step, relative to the most significant studies'.
        selection_p_value: The likelihood-ratio test that all those are 1.
        side: The side of no effect on which results count as significant.
    """

    tau2: float
    steps: tuple[float, ...]
    probabilities: tuple[float, ...]
    selection_p_value: float
    side: str

    def _settings(self) -> Settings:
        return Settings.of(self._analysis, "selection")

    def _summary(self) -> Summary:
        facts = [*self._facts(), ("tau²", rounded(self.tau2))]
        for step, chance in zip(self.steps, self.probabilities, strict=True):
            facts.append((f"Relative chance if p > {step:g}", rounded(chance)))
        facts.append(("Test of selection", p_text(self.selection_p_value)))
        return Summary(f"Selection model, for significance on the {self.side}", facts)

    def _sentence(self) -> str:
        text = self._text(self._shown["With selection"])
        test = p_text(self.selection_p_value)
        return f"A selection model gave {text}; the test of selection gave {test}."

    def _methods(self) -> list[Sentence]:
        steps = ", ".join(f"{step:g}" for step in self.steps)
        words = f"with steps at one-sided p = {steps} for effects on the {self.side}"
        return [say(f"A selection model was fitted by maximum likelihood, {words}", "Vevea 1995")]


def _unadjusted(analysis: Analysis, job: str) -> dict[str, list[float]]:
    if not (scale := analysis.studies.scale).compares:
        raise InputError(
            f"{job} assumes selection for significance, and a {scale.title} has no test."
        )
    if analysis.studies.filled:
        raise InputError(f"{job} needs the studies as they were, before trim and fill.")
    return {capital(model_name(analysis)): [getattr(analysis.pooled, name) for name in _ENDS]}


def pet_peese(analysis: Analysis) -> PetPeese:
    """Regress the effects on their SE, and on their variance."""
    shown, studies = _unadjusted(analysis, "pet_peese"), analysis.studies
    untied = small_study_line.untied_variance(studies)
    clusters = small_study_line.clusters_for(analysis)
    variance = studies.data.variance if untied is None else untied
    fits = {}
    for name, x in (("pet", np.sqrt(variance)), ("peese", variance)):
        line = small_study_line.Line("PET-PEESE", "", studies.data.effect, x, variance)
        terms, rows = small_study_line.fit_line(
            line, clusters and clusters[1], analysis.model.level
        )
        fits[name] = {key: float(terms[key][0]) for key in _NUMBERS}
        shown[name.upper()] = [fits[name][key] for key in _ENDS]
    pet, notes = fits["pet"], [_SENSITIVITY, *few_studies(len(rows))]
    has_effect = pet["p_value"] < 0.1 and pet["estimate"] * analysis.pooled.estimate > 0
    chosen = "peese" if has_effect else "pet"
    if untied is not None:
        notes.append("The part of each SE that depends on the sample size alone stands for it.")
    elif studies.scale.tied:
        notes.append(
            f"Each {studies.scale.title} is tied to its SE, which alone can move these fits."
        )
    if clusters is not None:
        notes.append(f"The errors are cluster-robust, by {clusters[0]}.")
    if analysis.pooled.i2 > 80:
        notes.append("With this much heterogeneity, PET-PEESE is often far off.")
    notes += on_its_rows(analysis)
    both: dict[str, Any] = {name: fit["estimate"] for name, fit in fits.items()} | fits[chosen]
    return PetPeese(
        **both, chosen=chosen, k=len(rows), notes=tuple(notes), _analysis=analysis, _shown=shown
    )


def selection_model(analysis: Analysis, steps: object, side: Side | None) -> Selection:
    """Fit a chance of appearing for each interval of p-values."""
    shown, cuts = _unadjusted(analysis, "selection"), _checked(steps)
    data, notes = refits.independent_effects(analysis, 3 + len(cuts), "selection")
    level = analysis.model.level
    usual = pool_all(data, Model("ml", "z", level))
    side = ("right" if usual["estimate"] >= 0 else "left") if side is None else side
    check_choice("side", side, Side)
    sign = 1 if side == "right" else -1
    places = selection.intervals_of(sign * data.effect, data.variance, cuts)
    counts, edges = np.bincount(places, minlength=len(cuts) + 1), np.r_[0, cuts, 1]
    if not counts[at := int(counts.argmin())]:
        raise InputError(
            f"No study has a one-sided p-value (on the {side}) between {edges[at]:g} and "
            f"{edges[at + 1]:g}, so its chance of appearing cannot be estimated. Choose other "
            f"{option('steps')}."
        )
    try:
        fit = selection.fit(
            sign * data.effect, data.variance, cuts, sign * usual["estimate"], usual["tau2"]
        )
    except ConvergenceError as error:
        raise InputError(str(error)) from None
    estimate, se, dof = np.array([[sign * fit.estimate], [fit.se], [np.inf]])
    tested = wald(estimate, se, dof, 0 * se, level)
    numbers: dict[str, Any] = {name: float(tested[name][0]) for name in _NUMBERS}
    if counts.min() < 5:
        notes.append("An interval of p-values has under 5 studies, so its chance is poorly known.")
    return Selection(
        **numbers,
        tau2=fit.tau2,
        steps=tuple(cuts.tolist()),
        probabilities=tuple(fit.probabilities.tolist()),
        selection_p_value=float(scipy.special.chdtrc(len(cuts), fit.statistic)),
        side=side,
        k=len(data.effect),
        notes=(_SENSITIVITY, *notes, *on_its_effects(analysis)),
        _analysis=analysis,
        _shown=shown | {"With selection": [numbers[name] for name in _ENDS]},
    )


def _checked(steps: object) -> Floats:
    # The last interval ends at 1, whether or not that is said.
    given = [step for step in as_list(steps) if step != 1]
    cuts = [
        check_number("steps", step, 0, 1, "a one-sided p-value, such as 0.025") for step in given
    ]
    if not cuts:
        raise ValueError(f"{option('steps')} needs a one-sided p-value below 1, such as 0.025.")
    return np.unique(cuts)
