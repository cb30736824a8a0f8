"""Correlations, and the effects that a table holds ready-made."""

from dataclasses import replace

from pdes._effects import conversions, reported
from pdes._measures import families, forms
from pdes._measures.measure import Conversion, Measure
from pdes._measures.scales import UNKNOWN, Scale

_FISHER_Z = Measure(
    name="fisher_z",
    method="correlation",
    family=families.CORRELATION,
    forms=(forms.ONE_CORRELATION,),
    formula=reported.correlation,
    scale=Scale("fisher_z", "correlation", "r", "fisher"),
    description="Fisher's z of the correlation",
    options=("scale",),
    chosen_by={"scale": "z"},
    stated_as=("Fisher's z",),
    conversion=Conversion("a correlation", {"scale": "raw"}),
    from_d=conversions.fisher_z_from_d,
)
GIVEN_EFFECT = Measure(
    name="given_effect",
    method="given",
    family=families.GIVEN_EFFECT,
    forms=(forms.EFFECTS,),
    formula=reported.given,
    scale=UNKNOWN,
    description="the effect as given",
)
_ESTIMATE = Measure(
    name="reported_estimate",
    method="reported",
    family=families.REPORTED_ESTIMATE,
    forms=(forms.REPORTED,),
    formula=reported.reported,
    scale=Scale("estimate", "estimate", "Estimate"),
    description="the estimate as reported",
    options=("log", "reported_level"),
    chosen_by={"log": False},
)
REPORTED_RATIO = replace(
    _ESTIMATE,
    name="reported_log_ratio",
    forms=(forms.REPORTED_RATIO,),
    scale=Scale("ratio", "ratio", "Ratio", "log", tied=True, ratio="unnamed"),
    description="the log of the reported ratio",
    chosen_by={"log": True},
    bias_test="group_sizes",
)

RECORDS = [
    _FISHER_Z,
    replace(
        _FISHER_Z,
        name="raw_correlation",
        scale=Scale("correlation", "correlation", "r", tied=True, unit_free=True),
        description="the correlation",
        chosen_by={"scale": "raw"},
        to_d=conversions.d_from_correlation,
        from_d=conversions.correlation_from_d,
        bias_test="correlation",
    ),
    Measure(
        name="partial_correlation",
        method="partial_correlation",
        family=families.COEFFICIENT,
        forms=(forms.PARTIAL_CORRELATION,),
        formula=reported.partial_correlation,
        scale=Scale("partial", "partial correlation", "r", tied=True, unit_free=True),
        description="the partial correlation",
        references=("Aloe 2013",),
        bias_test="correlation",
    ),
    _ESTIMATE,
    REPORTED_RATIO,
    GIVEN_EFFECT,
]
