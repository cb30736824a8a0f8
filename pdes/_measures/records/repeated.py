"""Measures of trials that measure the same participants twice."""

from dataclasses import replace

from pdes._effects import change, repeated, shared_control
from pdes._measures import families, forms
from pdes._measures.measure import Measure, NoncentralT, with_uncorrected
from pdes._measures.scales import DIFFERENCE, SMD, standardized

_CROSSOVER = Measure(
    name="crossover_independent",
    method="crossover",
    family=families.CROSSOVER,
    forms=(forms.CROSSOVER,),
    formula=repeated.crossover,
    scale=SMD,
    description="the crossover effect over the SD between participants",
    references=("Madeyski 2018",),
    options=("scale", "r", "dof", "unbiased"),
    chosen_by={"scale": "independent"},
    extra_columns=("dof", "correlation", "period_effect"),
    variance="exact",
    interval="exact",
    likelihood=NoncentralT(),
    bias_test="standardized",
)
_PAIRED = Measure(
    name="paired_baseline",
    method="paired",
    family=families.PAIRED,
    forms=(forms.PAIRED,),
    formula=repeated.paired,
    scale=standardized("change_over_baseline", "standardized mean change (baseline SD)", "SMC"),
    description="the mean change over the baseline SD, corrected for small-sample bias",
    references=("Becker 1988",),
    options=("standardizer", "r"),
    chosen_by={"standardizer": "baseline"},
    extra_columns=("dof",),
    variance="large_sample",
    interval="exact",
    likelihood=NoncentralT(lost_dof=1),
    bias_test="standardized",
)
_CHANGE = Measure(
    name="controlled_change_none",
    method="controlled_change",
    family=families.CONTROLLED_CHANGE,
    forms=(forms.BEFORE_AND_AFTER,),
    formula=change.controlled_change,
    scale=DIFFERENCE,
    description="the difference of mean changes",
    options=("standardizer", "r"),
    chosen_by={"standardizer": "none"},
    stated_as=("standardized difference",),
    control_share=shared_control.of_change,
)

RECORDS = [
    *with_uncorrected(_CROSSOVER),
    *with_uncorrected(
        replace(
            _CROSSOVER,
            name="crossover_repeated",
            scale=standardized("within", "standardized mean difference (within-participant SD)"),
            description="the crossover effect over the SD within participants",
            chosen_by={"scale": "repeated"},
        )
    ),
    replace(
        _CROSSOVER,
        name="crossover_raw",
        scale=DIFFERENCE,
        description="the crossover mean difference",
        chosen_by={"scale": "raw"},
        variance="",
        interval="t",
        likelihood=None,
        bias_test="se",
    ),
    _PAIRED,
    replace(
        _PAIRED,
        name="paired_change",
        forms=(forms.PAIRED_CHANGE,),
        scale=standardized("change_over_its_sd", "standardized mean change (SD of change)", "SMC"),
        description="the mean change over the SD of the changes, corrected for small-sample bias",
        references=(),
        chosen_by={"standardizer": "change"},
    ),
    replace(
        _CHANGE,
        name="controlled_change_pooled",
        scale=SMD,
        description=(
            "the difference of mean changes over the pooled baseline SD, corrected for bias"
        ),
        references=("Morris 2008",),
        chosen_by={"standardizer": "pooled"},
        control_share=shared_control.of_change_over_pooled_sd,
        extra_columns=("dof",),
        variance="exact",
        interval="exact",
        likelihood=NoncentralT(),
        bias_test="standardized",
    ),
    replace(
        _CHANGE,
        name="controlled_change_separate",
        scale=SMD,
        description=(
            "the difference of two mean changes, each over its own baseline SD and corrected for "
            "bias"
        ),
        references=("Becker 1988",),
        chosen_by={"standardizer": "separate"},
        control_share=shared_control.of_standardized_change,
        variance="large_sample",
        bias_test="standardized",
    ),
    replace(
        _CHANGE,
        name="controlled_change_change",
        scale=standardized("of_changes", "standardized mean difference (SD of change)"),
        description="Hedges' g of the changes",
        references=("Hedges 1981",),
        chosen_by={"standardizer": "change"},
        control_share=shared_control.over_pooled_sd,
        extra_columns=("dof",),
        variance="large_sample",
        interval="exact",
        likelihood=NoncentralT(),
        bias_test="standardized",
    ),
    _CHANGE,
]
