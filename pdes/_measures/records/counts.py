"""Measures from counts of events, among participants or in person-time."""

from dataclasses import replace

import numpy as np

from pdes._effects import arms, conversions, counts, proportions, rates, shared_control
from pdes._measures import families, forms
from pdes._measures.measure import Conversion, CountLikelihood, Measure
from pdes._measures.scales import Scale
from pdes._pooling.exact import of_counts
from pdes._pooling.independent import mantel_haenszel

ODDS_RATIO = Measure(
    name="log_odds_ratio",
    method="odds_ratio",
    family=families.TWO_RISKS,
    forms=forms.COUNTS,
    formula=counts.odds_ratio,
    scale=Scale("odds_ratio", "odds ratio", "OR", "log", tied=True, ratio="odds"),
    description="the log odds ratio",
    options=("continuity", "double_zero"),
    stated_as=("odds ratio",),
    from_score=True,
    conversion=Conversion("an odds ratio"),
    to_d=conversions.d_from_log_odds_ratio,
    from_d=conversions.log_odds_ratio_from_d,
    control_share=shared_control.of_log_odds,
    of_arms=arms.log_odds,
    tallied=True,
    mantel_haenszel=mantel_haenszel.ODDS_RATIO,
    likelihood=CountLikelihood("a noncentral hypergeometric likelihood", of_counts.hypergeometric),
    bias_test="counts",
)
PETO = Measure(
    name="peto_log_odds_ratio",
    method="peto",
    family=families.TWO_RISKS,
    forms=forms.COUNTS,
    formula=counts.peto,
    scale=ODDS_RATIO.scale,
    description="Peto's log odds ratio",
    references=("Yusuf 1985",),
    from_score=True,
    bias_test="counts",
)
_SHARE = Scale(
    "proportion",
    "proportion",
    "Proportion",
    compares=False,
    is_proportion=True,
    unit_free=True,
    per_head=True,
)
_PROPORTION = Measure(
    name="raw_proportion",
    method="proportion",
    family=families.ONE_RISK,
    forms=forms.ONE_RISK,
    formula=proportions.proportion,
    scale=replace(_SHARE, tied=True, mirror=1),
    description="the proportion",
    options=("scale",),
    chosen_by={"scale": "raw"},
    tallied=True,
    bias_test="counts",
)

RECORDS = [
    ODDS_RATIO,
    PETO,
    Measure(
        name="log_risk_ratio",
        method="risk_ratio",
        family=families.TWO_RISKS,
        forms=forms.COUNTS,
        formula=counts.risk_ratio,
        scale=Scale("risk_ratio", "risk ratio", "RR", "log", tied=True, ratio="risk"),
        description="the log risk ratio",
        options=("continuity", "double_zero"),
        stated_as=("risk ratio",),
        control_share=shared_control.of_log_risk,
        of_arms=arms.log_risks,
        tallied=True,
        mantel_haenszel=mantel_haenszel.RISK_RATIO,
        bias_test="counts",
    ),
    Measure(
        name="risk_difference",
        method="risk_difference",
        family=families.TWO_RISKS,
        forms=forms.COUNTS,
        formula=counts.risk_difference,
        scale=Scale(
            "risk_difference", "risk difference", "RD", tied=True, unit_free=True, per_head=True
        ),
        description="the risk difference",
        options=("continuity",),
        corrects="variance",
        stated_as=("risk difference",),
        control_share=shared_control.of_risk,
        of_arms=arms.risks,
        tallied=True,
        mantel_haenszel=mantel_haenszel.RISK_DIFFERENCE,
        bias_test="counts",
    ),
    replace(
        _PROPORTION,
        name="logit_proportion",
        scale=replace(_SHARE, key="logit", transform="logit", tied=True),
        description="the logit of the proportion",
        chosen_by={"scale": "logit"},
        likelihood=CountLikelihood("a binomial likelihood", of_counts.binomial),
    ),
    _PROPORTION,
    replace(
        _PROPORTION,
        name="arcsine_proportion",
        scale=replace(_SHARE, key="arcsine", transform="arcsine", mirror=np.pi / 2),
        description="the arcsine of the proportion's square root",
        chosen_by={"scale": "arcsine"},
    ),
    replace(
        _PROPORTION,
        name="freeman_tukey_proportion",
        scale=replace(_SHARE, key="double_arcsine", transform="double_arcsine", mirror=np.pi / 2),
        description=(
            "the double arcsine of the proportion, shown through the harmonic mean of the sample "
            "sizes"
        ),
        references=("Freeman 1950", "Miller 1978"),
        chosen_by={"scale": "freeman_tukey"},
    ),
    Measure(
        name="log_rate",
        method="rate",
        family=families.ONE_RATE,
        forms=(forms.ONE_RATE,),
        formula=rates.rate,
        scale=Scale(
            "rate", "rate", "Rate", "log", tied=True, compares=False, mirror=None, per_head=True
        ),
        description="the log rate",
        options=("continuity",),
        tallied=True,
        likelihood=CountLikelihood("a Poisson likelihood", of_counts.poisson),
        bias_test="counts",
    ),
    Measure(
        name="log_rate_ratio",
        method="rate_ratio",
        family=families.TWO_RATES,
        forms=(forms.TWO_RATES,),
        formula=rates.rate_ratio,
        scale=Scale("rate_ratio", "rate ratio", "IRR", "log", tied=True, ratio="hazard"),
        description="the log rate ratio",
        options=("continuity", "double_zero"),
        control_share=shared_control.of_log_rate,
        of_arms=arms.log_rates,
        tallied=True,
        likelihood=CountLikelihood(
            "a binomial likelihood given the total of events", of_counts.conditional_binomial
        ),
        bias_test="counts",
    ),
    Measure(
        name="rate_difference",
        method="rate_difference",
        family=families.TWO_RATES,
        forms=(forms.TWO_RATES,),
        formula=rates.rate_difference,
        scale=Scale("rate_difference", "rate difference", "IRD", tied=True, per_head=True),
        description="the rate difference",
        options=("continuity",),
        control_share=shared_control.of_rate,
        of_arms=arms.rates,
        bias_test="group_sizes",
    ),
]
