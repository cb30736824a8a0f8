"""`df.es`: a thin front for the functions in the layers below."""

from typing import cast

import pandas as pd

from pdes._accessor.comparisons import ComparisonMethods
from pdes._accessor.dependent import DependentMethods
from pdes._accessor.designs import DesignMethods
from pdes._accessor.means import MeanMethods
from pdes._accessor.outcomes import OutcomeMethods
from pdes._accessor.pooling import PoolingMethods
from pdes._accessor.preparation import PreparationMethods
from pdes._options.signatures import spell_out_options

# The command line and Dask offer each of these, so a new measure needs no entry there.
EFFECT_METHODS = tuple(
    name for part in (MeanMethods, OutcomeMethods) for name in vars(part) if name[0] != "_"
)


@pd.api.extensions.register_dataframe_accessor("es")
class Accessor(
    MeanMethods,
    OutcomeMethods,
    ComparisonMethods,
    PreparationMethods,
    PoolingMethods,
    DependentMethods,
    DesignMethods,
):
    """Meta-analysis of a table of studies. No method changes the table that it is called on.

    An effect method returns the same rows, with `effect`, `variance`, `se`, `ci_low`, `ci_high`,
    `measure` and `note`. Group 1 is treatment and group 2 control. These options mean the same
    wherever they appear:

    - `level`: the confidence level, such as 0.95.
    - `columns`: your names for the inputs, such as `{"mean1": "Drug mean"}`.
    - `guess`: `False` reads only the columns that you name.
    - `errors`: `"raise"` an `InputError` that lists every bad cell, or `"coerce"` those rows to NaN
      with a note.
    - `prefix`: text to put before the output columns, or that stands before those to be pooled.
    - `reverse`: `True`, or a true/false column, flips the rows where lower is better.
    - `label`: the column that names the studies.

    Examples:
        >>> import pdes
        >>> round(pdes.datasets.load("stroke").es.hedges().es.pool().estimate, 6)
        -0.537108
    """


spell_out_options(*Accessor.__bases__)


def es(frame: pd.DataFrame) -> Accessor:
    """Return `frame.es` with its type, so that editors complete it and mypy checks it.

    Examples:
        >>> import pdes
        >>> effects = pdes.es(pdes.datasets.load("stroke")).hedges()
        >>> pdes.es(effects).pool().method
        'reml'
    """
    if not hasattr(type(frame), "es"):
        raise TypeError(f"pdes.es() takes a DataFrame, and not a {type(frame).__name__}.")
    return cast(Accessor, frame.es)
