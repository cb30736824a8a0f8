"""The pandera schema of each method's input, under the canonical column names.

A missing value passes: a method gives that row a note. `effects` is the input of pooling.

Examples:
    >>> import pdes
    >>> pdes.schemas.hedges.validate(pdes.datasets.load("stroke")).shape
    (9, 7)
"""

from pdes._columns.inputs.validation import schema as _schema
from pdes._measures import forms as _forms

hedges = _schema(_forms.STANDARDIZED)
welch_e = _schema(_forms.STANDARDIZED)
bonett = _schema(_forms.STANDARDIZED)
glass = _schema(_forms.GLASS)
one_sample = _schema(_forms.ONE_SAMPLE)
mean_difference = _schema(_forms.TWO_MEANS)
response_ratio = _schema(_forms.RESPONSE_RATIO)
crossover = _schema(_forms.CROSSOVER)
paired = _schema(_forms.PAIRED)
odds_ratio = _schema(_forms.TWO_COUNTS)
risk_ratio = _schema(_forms.TWO_COUNTS)
risk_difference = _schema(_forms.TWO_COUNTS)
correlation = _schema(_forms.ONE_CORRELATION)
proportion = _schema(_forms.ONE_COUNT)
reported = _schema(_forms.REPORTED)
effects = _schema(_forms.EFFECTS)
controlled_change = _schema(_forms.BEFORE_AND_AFTER)
single_mean = _schema(_forms.ONE_MEAN)
variability_ratio = _schema(_forms.SD_RATIO)
rate = _schema(_forms.ONE_RATE)
rate_ratio = _schema(_forms.TWO_RATES)
rate_difference = _schema(_forms.TWO_RATES)
partial_correlation = _schema(_forms.PARTIAL_CORRELATION)
