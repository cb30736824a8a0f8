"""The values of the `measure` column, and the scales on which they can be pooled."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import scipy

from pdes._arrays import Floats
from pdes._effects.proportions import double_arcsine, from_double_arcsine


@dataclass(frozen=True)
class Scale:
    """What a pooled effect is, and how it is shown."""

    title: str
    short: str
    transform: Literal["none", "log", "fisher", "logit", "arcsine", "double_arcsine"] = "none"
    standardized: bool = False
    # Whether an effect's variance is worked out from the effect itself.
    tied: bool = False
    # False for what describes one group, where zero does not mean "no effect".
    compares: bool = True
    # A reversed effect is this less the effect. None where reversal has no meaning.
    mirror: float | None = 0.0
    # The sample size through which a double arcsine is shown.
    size: Any = np.inf

    def of(self, variances: Floats, *, each: bool = False) -> "Scale":
        """Return the scale that shows the pooled effect of some rows, or `each` row's own."""
        if self.transform != "double_arcsine" or not len(variances):
            return self
        # The variance is 1/(4n + 2), so it tells n even where the table has lost it.
        sizes = np.maximum((1 / variances - 2) / 4, 1)
        return replace(self, size=sizes if each else float(1 / np.mean(1 / sizes)))

    def shown(self, values: Floats | float) -> Floats:
        """Take values from the analysis scale to the one that readers know."""
        if self.transform in ("arcsine", "double_arcsine"):
            return from_double_arcsine(np.asarray(values), self.size)
        back = {"none": np.asarray, "log": np.exp, "fisher": np.tanh, "logit": scipy.special.expit}
        with np.errstate(over="ignore"):
            return np.asarray(back[self.transform](values))

    def analysed(self, values: Floats | float) -> Floats:
        """Take values from the scale that readers know to that of the analysis."""
        forth = {
            "none": np.asarray,
            "log": np.log,
            "fisher": np.arctanh,
            "logit": scipy.special.logit,
        }
        with np.errstate(all="ignore"):
            if self.transform not in forth:
                return double_arcsine(np.asarray(values), self.size)
            return np.asarray(forth[self.transform](values))

    @property
    def analysis_name(self) -> str:
        """The name of the scale of `effect`, where that is not the one shown."""
        names = {"none": "", "fisher": "Fisher's z", "double_arcsine": "double arcsine"}
        return names.get(self.transform, self.transform)

    @property
    def has_null(self) -> bool:
        """Whether zero on the analysis scale means no effect."""
        return self.compares


@dataclass(frozen=True)
class Measure:
    """One value of `measure`: its scale, its words for a methods section, and its own columns."""

    scale: Scale
    description: str
    references: tuple[str, ...] = ()
    extra: tuple[str, ...] = ()
    # The formulas of its variance and its interval; "chosen" where an option sets them.
    variance: str = ""
    interval: str = "normal"


UNKNOWN = Scale("effect", "Effect")
COLUMNS = ("effect", "variance", "se", "ci_low", "ci_high", "measure", "note")

# How each row was computed, whether it was reversed, and the factor on a cluster trial's variance.
DETAILS, REVERSED, INFLATION = RECORDS = ("effect_details", "effect_reversed", "effect_inflation")
ROUTE_COLUMNS = ("dof", "correlation", "period_effect")

_DOF = ("dof",)
_CROSSOVER = ("dof", "correlation", "period_effect")
_COMPARISON = (
    *(
        f"{stem}{side}"
        for side in "12"
        for stem in (
            *("estimate", "comparable_low", "comparable_high"),
            *("conventional_low", "conventional_high", "excludes_null"),
        )
    ),
    *("correction", "equivalent_level", "critical_value", "alpha", "p_value", "separated"),
    *("direction", "dof", "power", "type3_error", "corrected_power"),
)


def _standardized(title: str, short: str = "SMD") -> Scale:
    return Scale(title, short, standardized=True, tied=True)


def _proportion(transform: Any, mirror: float, tied: bool = False) -> Scale:
    return Scale("proportion", "Proportion", transform, tied=tied, compares=False, mirror=mirror)


def _and_uncorrected(name: str, measure: Measure) -> dict[str, Measure]:
    measure = replace(measure, variance="exact", interval="exact")
    words = f"{measure.description}, not corrected for small-sample bias"
    return {name: measure, f"{name}_uncorrected": replace(measure, description=words)}


_SMD = _standardized("standardized mean difference")
_DIFFERENCE = Scale("mean difference", "MD")
_TRIAL = ("Madeyski 2018",)
_CHOSEN, _LARGE_SAMPLE = ("chosen", "chosen"), ("large_sample", "exact")

MEASURES = {
    "hedges_g": Measure(_SMD, "Hedges' g", ("Hedges 1981",), _DOF, *_CHOSEN),
    "cohens_d": Measure(_SMD, "Cohen's d, not corrected for small-sample bias", (), _DOF, *_CHOSEN),
    **_and_uncorrected(
        "welch_e",
        Measure(
            _standardized("standardized mean difference (Welch)", "e"),
            "Aoki's e, which does not assume equal variances",
            ("Aoki 2020",),
            _DOF,
        ),
    ),
    **_and_uncorrected(
        "one_sample_c",
        Measure(
            _standardized("standardized distance from a constant", "c"),
            "Aoki's c, the distance of a mean from a constant in SDs",
            ("Aoki 2020",),
            _DOF,
        ),
    ),
    "glass_delta": Measure(
        _standardized("standardized mean difference (control SD)"),
        "Glass's Δ, corrected for small-sample bias",
        ("Hedges 1981",),
        _DOF,
        *_LARGE_SAMPLE,
    ),
    "bonett_d": Measure(
        _standardized("standardized mean difference (average variance)"),
        "the mean difference over the root mean square of the two SDs",
        ("Bonett 2009",),
    ),
    **_and_uncorrected(
        "crossover_independent",
        Measure(_SMD, "the crossover effect over the SD between participants", _TRIAL, _CROSSOVER),
    ),
    **_and_uncorrected(
        "crossover_repeated",
        Measure(
            _standardized("standardized mean difference (within-participant SD)"),
            "the crossover effect over the SD within participants",
            _TRIAL,
            _CROSSOVER,
        ),
    ),
    "crossover_raw": Measure(
        _DIFFERENCE, "the crossover mean difference", _TRIAL, _CROSSOVER, interval="t"
    ),
    "paired_baseline": Measure(
        _standardized("standardized mean change (baseline SD)", "SMC"),
        "the mean change over the baseline SD, corrected for small-sample bias",
        ("Becker 1988",),
        _DOF,
        *_LARGE_SAMPLE,
    ),
    "paired_change": Measure(
        _standardized("standardized mean change (SD of change)", "SMC"),
        "the mean change over the SD of the changes, corrected for small-sample bias",
        (),
        _DOF,
        *_LARGE_SAMPLE,
    ),
    "mean_difference": Measure(_DIFFERENCE, "the difference of means"),
    "log_response_ratio": Measure(
        Scale("ratio of means", "RoM", "log", tied=True), "the log ratio of means", ("Hedges 1999",)
    ),
    "log_odds_ratio": Measure(Scale("odds ratio", "OR", "log", tied=True), "the log odds ratio"),
    "peto_log_odds_ratio": Measure(
        Scale("odds ratio", "OR", "log", tied=True), "Peto's log odds ratio", ("Yusuf 1985",)
    ),
    "log_risk_ratio": Measure(Scale("risk ratio", "RR", "log", tied=True), "the log risk ratio"),
    "risk_difference": Measure(Scale("risk difference", "RD", tied=True), "the risk difference"),
    "fisher_z": Measure(Scale("correlation", "r", "fisher"), "Fisher's z of the correlation"),
    "raw_correlation": Measure(Scale("correlation", "r", tied=True), "the correlation"),
    "partial_correlation": Measure(
        Scale("partial correlation", "r", tied=True), "the partial correlation", ("Aloe 2013",)
    ),
    "logit_proportion": Measure(_proportion("logit", 0, True), "the logit of the proportion"),
    "raw_proportion": Measure(_proportion("none", 1, True), "the proportion"),
    "arcsine_proportion": Measure(
        _proportion("arcsine", np.pi / 2), "the arcsine of the proportion's square root"
    ),
    "freeman_tukey_proportion": Measure(
        _proportion("double_arcsine", np.pi / 2),
        "the double arcsine of the proportion, shown through the harmonic mean of the sample sizes",
        ("Freeman 1950", "Miller 1978"),
    ),
    "controlled_change_pooled": Measure(
        _SMD,
        "the difference of mean changes over the pooled baseline SD, corrected for bias",
        ("Morris 2008",),
        _DOF,
        "exact",
        "exact",
    ),
    "controlled_change_separate": Measure(
        _SMD,
        "the difference of two mean changes, each over its own baseline SD and corrected for bias",
        ("Becker 1988",),
        variance="large_sample",
    ),
    "controlled_change_change": Measure(
        _standardized("standardized mean difference (SD of change)"),
        "Hedges' g of the changes",
        ("Hedges 1981",),
        _DOF,
        *_LARGE_SAMPLE,
    ),
    "controlled_change_none": Measure(_DIFFERENCE, "the difference of mean changes"),
    "single_mean": Measure(Scale("mean", "Mean", compares=False), "the mean"),
    "log_variability_ratio": Measure(
        Scale("ratio of SDs", "VR", "log"), "the log ratio of SDs", ("Nakagawa 2015",)
    ),
    "log_cv_ratio": Measure(
        Scale("ratio of coefficients of variation", "CVR", "log", tied=True),
        "the log ratio of coefficients of variation",
        ("Nakagawa 2015",),
    ),
    "log_rate": Measure(
        Scale("rate", "Rate", "log", tied=True, compares=False, mirror=None), "the log rate"
    ),
    "log_rate_ratio": Measure(Scale("rate ratio", "IRR", "log", tied=True), "the log rate ratio"),
    "rate_difference": Measure(Scale("rate difference", "IRD", tied=True), "the rate difference"),
    "given_effect": Measure(UNKNOWN, "the effect as given"),
    "reported_estimate": Measure(Scale("estimate", "Estimate"), "the estimate as reported"),
    "reported_log_ratio": Measure(
        Scale("ratio", "Ratio", "log", tied=True), "the log of the reported ratio"
    ),
    **{
        f"compared_{kind}s": Measure(
            scale,
            f"the difference of two {noun}",
            (),
            _COMPARISON,
            interval="t" if kind == "mean" else "normal",
        )
        for kind, noun, scale in (
            ("mean", "means", _DIFFERENCE),
            ("proportion", "proportions", Scale("difference of proportions", "Difference")),
            ("correlation", "Fisher's z", Scale("difference of Fisher's z", "Difference")),
            ("effect", "effects", Scale("difference of effects", "Difference")),
        )
    },
}
