"""A Bayesian random-effects fit."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from pdes._advice import option
from pdes._arrays import Floats
from pdes._formatting import capital, estimate_text, percent, rounded, span_text
from pdes._models.checks import refits
from pdes._models.checks.kept_cautions import on_its_effects
from pdes._models.inputs.studies import Studies
from pdes._models.solving.analysis import Analysis
from pdes._options.report import check_prior_sd
from pdes._options.values import check_number
from pdes._plots.shapes import Axis, Densities, Density
from pdes._pooling.independent.posterior import Posterior, Priors, posterior
from pdes._problems import InputError, OptionError, counted
from pdes._reports.description import Sentence, Summary
from pdes._results.base.references import say
from pdes._results.base.result import Result, Settings


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bayes(Result):
    """The posterior, on the analysis scale. Intervals are central.

    Attributes:
        estimate: The median of the mean effect, with the credible limits `ci_low` and `ci_high`.
        tau: The median of the SD between studies, with `tau_low` and `tau_high`.
        pi_low: The lower limit for a new study's true effect.
        pi_high: The upper one.
        bayes_factor: For an effect, against a mean of zero; NaN unless `prior_sd` is finite,
            and infinite if no float holds it.
        k: The number of studies.
        notes: What a reader should know about this fit.
    """

    estimate: float
    ci_low: float
    ci_high: float
    pi_low: float
    pi_high: float
    tau: float
    tau_low: float
    tau_high: float
    bayes_factor: float
    tau_scale: float
    prior_mean: float
    prior_sd: float
    k: int
    notes: tuple[str, ...]
    _analysis: Analysis
    _log10_factor: float = np.nan
    _ALSO_IN_JSON = ("tau2", "tau2_ci")

    @property
    def tau2(self) -> float:
        """The median of the variance between studies."""
        return self.tau**2

    @property
    def tau2_ci(self) -> tuple[float, float]:
        """Its credible limits, under the name that a fit has for them."""
        return self.tau_low**2, self.tau_high**2

    @cached_property
    def _posterior(self) -> Posterior:
        data = refits.independent_effects(self._analysis, 2, "bayes")[0]
        priors = Priors(self.tau_scale, self.prior_mean, self.prior_sd)
        return posterior(data.effect, data.variance, priors)[0]

    def probability_above(self, value: float) -> float:
        """Return the probability that the mean exceeds a value on the analysis scale."""
        return self._posterior.above(check_number("value", value))

    def _settings(self) -> Settings:
        return Settings.of(self._analysis, "bayes")

    def _studies(self) -> Studies:
        return self._analysis.studies

    def _priors(self) -> tuple[str, str]:
        name = self._studies().scale.analysis_name
        mean = f"normal, with mean {self.prior_mean:g} and SD {self.prior_sd:g}"
        mean = "flat" if np.isinf(self.prior_sd) else mean
        if name:
            mean += f", on the {name} scale"
        return mean, f"half-normal, with scale {self.tau_scale:g}"

    def _text(self) -> str:
        ends = self._studies().scale.shown(np.array([self.estimate, self.ci_low, self.ci_high]))
        return estimate_text(ends, self._analysis.model.level, "CrI")

    def _factor_text(self) -> str:
        if abs(self._log10_factor) > 300:
            return f"10 to the power {self._log10_factor:.1f}"
        # Earlier releases stored nothing larger.
        return "over 1e+304" if self.bayes_factor > 1e304 else rounded(self.bayes_factor)

    def _summary(self) -> Summary:
        scale, level = self._studies().scale, self._analysis.model.level
        reach = scale.shown(np.array([self.pi_low, self.pi_high]))
        facts = [
            (capital(scale.title), self._text()),
            (f"{percent(level)} prediction", span_text(*reach)),
            ("tau", estimate_text([self.tau, self.tau_low, self.tau_high], level, "CrI")),
        ]
        if scale.compares:
            above = self.probability_above(0)
            text = f"{above:.3f}"
            if above > 0.999:
                text = "over 0.999"
            elif above < 0.001:
                text = "under 0.001"
            facts.append((f"Probability above {float(scale.shown(0)):g}", text))
        if not np.isnan(self.bayes_factor):
            facts.append(("Bayes factor for an effect", self._factor_text()))
        facts += zip(("Prior of the mean", "Prior of tau"), self._priors(), strict=True)
        return Summary(f"Bayesian random effects, {counted(self.k, 'study', 'studies')}", facts)

    def _sentence(self) -> str:
        return f"The posterior median of the {self._studies().scale.title} was {self._text()}."

    def _methods(self) -> list[Sentence]:
        mean, tau = self._priors()
        return [
            say("A Bayesian random-effects model was computed by numerical integration over τ"),
            say(f"The prior of the mean was {mean}; that of τ was {tau}"),
        ]

    def _figure(self) -> Densities:
        fit, scale = self._posterior, self._studies().scale
        low, high = fit.quantiles(np.array([0.002, 0.998]))
        if scale.compares and low - (high - low) < 0 < high + (high - low):
            low, high = min(low, 0), max(high, 0)
        x = np.linspace(low - (high - low) / 10, high + (high - low) / 10, 400)
        log = scale.transform == "log"
        x = np.linspace(max(x[0], -200), min(x[-1], 200), len(x)) if log else x
        shown: Any = scale.shown if log else np.asarray
        title = capital(scale.title)
        if scale.analysis_name:
            title += f" ({scale.analysis_name} scale)"
        axis = Axis(title, log, float(shown(0)) if scale.compares else None)
        prior = _normal(x, self.prior_mean, self.prior_sd)
        if np.isinf(self.prior_sd):
            axis, prior = replace(axis, title=f"{title}\n(the prior is flat)"), np.nan * x
        ends = shown([self.ci_low, self.ci_high])
        mean = Density(shown(x), fit.density(x), prior, (ends[0], ends[1]), axis)
        t = np.linspace(0, 1.2 * fit.tau_quantiles(np.array([0.998]))[0], 400)
        curves = np.interp(t, fit.taus, fit.tau_density()), 2 * _normal(t, 0, self.tau_scale)
        tau = Density(t, *curves, (self.tau_low, self.tau_high), Axis("τ, the SD between studies"))
        return Densities([mean, tau], f"{percent(self._analysis.model.level)} credible interval")


def _normal(x: Floats, mean: float, sd: float) -> Floats:
    density: Floats = np.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
    return density


def fit_bayes(
    analysis: Analysis, tau_scale: float | None, prior_mean: float, prior_sd: float
) -> Bayes:
    """Integrate."""
    data, notes = refits.independent_effects(analysis, 2, "bayes")
    scale = analysis.studies.scale
    if tau_scale is None and scale.has_unit:
        raise InputError(
            f"The {scale.title} has a unit, or may have, so no prior for tau suits every review. "
            f"Give {option('tau_scale')}: about the SD that true effects might have."
        )
    positive = partial(check_number, above=0, accepted="a number above zero")
    priors = Priors(
        positive("tau_scale", 0.5 if tau_scale is None else tau_scale),
        check_number("prior_mean", prior_mean),
        check_prior_sd("prior_sd", prior_sd),
    )
    if priors.mean and np.isinf(priors.sd):
        raise OptionError(
            f"{option('prior_mean')} would not be used, since the prior is flat: give "
            f"{option('prior_sd')} too."
        )
    fit, evidence = posterior(data.effect, data.variance, priors)
    log_factor, level = np.nan, analysis.model.level
    if np.isfinite(priors.sd) and scale.compares:
        null = posterior(data.effect, data.variance, Priors(priors.tau_scale, 0, 0))[1]
        log_factor = evidence - null
    with np.errstate(over="ignore"):
        factor = float(np.exp(log_factor))
    shares = np.array([0.5, (1 - level) / 2, (1 + level) / 2])
    names = ("estimate", "ci_low", "ci_high", "pi_low", "pi_high", "tau", "tau_low", "tau_high")
    parts = (
        fit.quantiles(shares),
        fit.quantiles(shares[1:], new_study=True),
        fit.tau_quantiles(shares),
    )
    numbers = dict(zip(names, np.concatenate(parts).tolist(), strict=True))
    if len(data.effect) < 5:
        notes.append(
            "With fewer than 5 studies, the interval rests on the prior of tau: try others."
        )
    if numbers["tau"] > 2 * priors.tau_scale:
        notes.append(
            "The studies differ more than the prior of tau expects: try a larger tau_scale."
        )
    if analysis.studies.filled:
        notes.append("The filled studies are counted as if they were real.")
    bayes = Bayes(
        **numbers,
        bayes_factor=factor,
        tau_scale=priors.tau_scale,
        prior_mean=priors.mean,
        prior_sd=priors.sd,
        k=len(data.effect),
        notes=(*notes, *on_its_effects(analysis)),
        _analysis=analysis,
        _log10_factor=float(log_factor / np.log(10)),
    )
    # It is worked out again only for a result that was stored.
    vars(bayes)["_posterior"] = fit
    return bayes
