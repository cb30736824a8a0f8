"""The pandera schema of each method's input, under the canonical column names.

A missing value passes: a method gives that row a note. `effects` is the input of pooling.

Examples:
    >>> import pdes
    >>> pdes.schemas.hedges.validate(pdes.datasets.load("stroke")).shape
    (9, 7)
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from pdes._accessor import EFFECT_METHODS as _EFFECT_METHODS
from pdes._columns.inputs.validation import schema as _schema
from pdes._measures.catalog import METHODS as _METHODS
from pdes._measures.forms import EFFECTS as _EFFECTS

globals().update({method: _schema(_METHODS[method].forms[0]) for method in _EFFECT_METHODS})
effects = _schema(_EFFECTS)

if _TYPE_CHECKING:
    from pandera.pandas import DataFrameSchema

    def __getattr__(method: str) -> DataFrameSchema:
        raise AttributeError(method)
