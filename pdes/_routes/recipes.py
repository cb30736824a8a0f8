"""Each effect method as data: its forms, its formula, and the checks on its options."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, TypeAlias

from pdes._advice import option
from pdes._columns.inputs.recognition import with_totals
from pdes._effects import change, counts, means, proportions, rates, repeated
from pdes._effects import reported as ready_made
from pdes._effects.estimates import Estimates
from pdes._measures import forms
from pdes._options.values import (
    ChangeStandardizer,
    CorrelationScale,
    CrossoverDof,
    CrossoverScale,
    DoubleZero,
    Interval,
    ProportionScale,
    Standardizer,
    Variance,
    check_choice,
    check_flags,
    check_level,
    check_number,
)
from pdes._problems import InputError

Formula: TypeAlias = Callable[..., Estimates]


@dataclass(frozen=True)
class Recipe:
    """A formula with its options. It takes the first of its `forms` that a table is in."""

    forms: tuple[forms.Form, ...]
    formula: Formula
    measure: str
    options: Mapping[str, Any] = field(default_factory=dict)
    # Columns that the options name, by the role that each plays.
    named: Mapping[str, Hashable] = field(default_factory=dict)


def _measure(name: str, unbiased: bool) -> str:
    return name if unbiased else f"{name}_uncorrected"


def assumed(r: float | None) -> float | None:
    """Check a correlation that is to be assumed."""
    if r is not None and not (isinstance(r, Real) and -1 < r < 1):
        raise InputError(f"{option('r', r)} must be a number strictly between -1 and 1.")
    return r


def hedges(
    ci: Interval = "exact",
    variance: Variance = "large_sample",
    unbiased: bool = True,
    as_published: bool = False,
) -> Recipe:
    check_choice("ci", ci, Interval)
    check_choice("variance", variance, Variance)
    check_flags(unbiased=unbiased, as_published=as_published)
    if as_published and (ci != "exact" or variance not in ("large_sample", "exact")):
        raise ValueError("as_published=True sets both ci and variance to 'exact'.")
    options = {
        "ci": ci,
        "variance": "exact" if as_published else variance,
        "unbiased": unbiased,
        "as_published": as_published,
    }
    measure = "hedges_g" if unbiased else "cohens_d"
    return Recipe((forms.STANDARDIZED,), means.hedges, measure, options)


def welch_e(unbiased: bool = True, as_published: bool = False) -> Recipe:
    check_flags(unbiased=unbiased, as_published=as_published)
    options = {"unbiased": unbiased, "as_published": as_published}
    return Recipe((forms.STANDARDIZED,), means.welch_e, _measure("welch_e", unbiased), options)


def one_sample(
    constant: float | Hashable = 0, unbiased: bool = True, as_published: bool = False
) -> Recipe:
    check_flags(unbiased=unbiased, as_published=as_published)
    options: dict[str, Any] = {"unbiased": unbiased, "as_published": as_published}
    named = {}
    if isinstance(constant, Real):
        options["constant"] = check_number("constant", constant)
    else:
        named["constant"] = constant
    measure = _measure("one_sample_c", unbiased)
    return Recipe((forms.ONE_SAMPLE,), means.one_sample, measure, options, named)


def glass() -> Recipe:
    return Recipe((forms.GLASS,), means.glass, "glass_delta")


def bonett() -> Recipe:
    return Recipe((forms.STANDARDIZED,), means.bonett, "bonett_d")


def mean_difference() -> Recipe:
    return Recipe((forms.TWO_MEANS,), means.mean_difference, "mean_difference")


def response_ratio() -> Recipe:
    return Recipe((forms.RESPONSE_RATIO,), means.response_ratio, "log_response_ratio")


def crossover(
    scale: CrossoverScale = "independent",
    r: float | None = None,
    dof: CrossoverDof = "design",
    unbiased: bool = True,
) -> Recipe:
    check_choice("scale", scale, CrossoverScale)
    check_choice("dof", dof, CrossoverDof)
    check_flags(unbiased=unbiased)
    measure = _measure(f"crossover_{scale}", unbiased or scale == "raw")
    options = {"scale": scale, "dof": dof, "unbiased": unbiased, "assumed_r": assumed(r)}
    return Recipe((forms.CROSSOVER,), repeated.crossover, measure, options)


def paired(standardizer: Standardizer = "baseline", r: float | None = None) -> Recipe:
    check_choice("standardizer", standardizer, Standardizer)
    form = forms.PAIRED if standardizer == "baseline" else forms.PAIRED_CHANGE
    options = {"standardizer": standardizer, "assumed_r": assumed(r)}
    return Recipe((form,), repeated.paired, f"paired_{standardizer}", options)


def controlled_change(
    standardizer: ChangeStandardizer = "pooled", r: float | None = None
) -> Recipe:
    check_choice("standardizer", standardizer, ChangeStandardizer)
    options = {"standardizer": standardizer, "assumed_r": assumed(r)}
    measure = f"controlled_change_{standardizer}"
    return Recipe((forms.BEFORE_AND_AFTER,), change.controlled_change, measure, options)


def single_mean() -> Recipe:
    return Recipe((forms.ONE_MEAN,), means.single_mean, "single_mean")


def variability_ratio(relative: bool = False) -> Recipe:
    check_flags(relative=relative)
    form, measure = (
        (forms.CV_RATIO, "log_cv_ratio") if relative else (forms.SD_RATIO, "log_variability_ratio")
    )
    return Recipe((form,), means.variability_ratio, measure, {"relative": relative})


def _on_counts(
    choices: tuple[forms.Form, ...], formula: Formula, measure: str, **options: Any
) -> Recipe:
    """A recipe for events, which takes non-events in place of totals."""
    if options.get("continuity", 0) != 0:
        check_number("continuity", options["continuity"], 0, accepted="a number, 0 or more")
    check_choice("double_zero", options.get("double_zero", "drop"), DoubleZero)

    def on_totals(**arguments: Any) -> Estimates:
        return formula(**with_totals(arguments))

    return Recipe(choices, on_totals, measure, options)


def odds_ratio(continuity: float = 0.5, double_zero: DoubleZero = "drop") -> Recipe:
    options = {"continuity": continuity, "double_zero": double_zero}
    return _on_counts(forms.COUNTS, counts.odds_ratio, "log_odds_ratio", **options)


def peto() -> Recipe:
    return _on_counts(forms.COUNTS, counts.peto, "peto_log_odds_ratio")


def risk_ratio(continuity: float = 0.5, double_zero: DoubleZero = "drop") -> Recipe:
    options = {"continuity": continuity, "double_zero": double_zero}
    return _on_counts(forms.COUNTS, counts.risk_ratio, "log_risk_ratio", **options)


def risk_difference(continuity: float = 0.5) -> Recipe:
    return _on_counts(
        forms.COUNTS, counts.risk_difference, "risk_difference", continuity=continuity
    )


def rate(continuity: float = 0.5) -> Recipe:
    return _on_counts((forms.ONE_RATE,), rates.rate, "log_rate", continuity=continuity)


def rate_ratio(continuity: float = 0.5, double_zero: DoubleZero = "drop") -> Recipe:
    options = {"continuity": continuity, "double_zero": double_zero}
    return _on_counts((forms.TWO_RATES,), rates.rate_ratio, "log_rate_ratio", **options)


def rate_difference(continuity: float = 0.5) -> Recipe:
    choices = (forms.TWO_RATES,)
    return _on_counts(choices, rates.rate_difference, "rate_difference", continuity=continuity)


def proportion(scale: ProportionScale = "logit") -> Recipe:
    check_choice("scale", scale, ProportionScale)
    choices = (forms.ONE_COUNT, forms.TWO_CELLS)
    return _on_counts(choices, proportions.proportion, f"{scale}_proportion", scale=scale)


def correlation(scale: CorrelationScale = "z") -> Recipe:
    check_choice("scale", scale, CorrelationScale)
    measure = "fisher_z" if scale == "z" else "raw_correlation"
    return Recipe((forms.ONE_CORRELATION,), ready_made.correlation, measure, {"scale": scale})


def partial_correlation() -> Recipe:
    choices = (forms.PARTIAL_CORRELATION,)
    return Recipe(choices, ready_made.partial_correlation, "partial_correlation")


def reported(log: bool | None = None, reported_level: float = 0.95) -> Recipe:
    check_flags(log=False if log is None else log)
    options = {"log": bool(log), "reported_level": check_level(reported_level, "reported_level")}
    if log:
        return Recipe((forms.REPORTED_RATIO,), ready_made.reported, "reported_log_ratio", options)
    return Recipe((forms.REPORTED,), ready_made.reported, "reported_estimate", options)


def given() -> Recipe:
    return Recipe((forms.EFFECTS,), ready_made.given, "given_effect")


RECIPES: dict[str, Callable[..., Recipe]] = {
    recipe.__name__: recipe
    for recipe in (
        *(hedges, welch_e, one_sample, glass, bonett, mean_difference, response_ratio),
        *(crossover, paired, odds_ratio, peto, risk_ratio, risk_difference),
        *(controlled_change, single_mean, variability_ratio, rate, rate_ratio, rate_difference),
        *(partial_correlation, correlation, proportion, reported, given),
    )
}
