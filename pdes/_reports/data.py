"""Numbers and tables as the types of strict JSON."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd


def as_json(value: object) -> object:
    """Return a table as a list of rows, and NaN and infinity as None."""
    # Nearly every value is one of these, and the tests below are slow.
    if type(value) is float:
        return value if math.isfinite(value) else None
    if type(value) in (str, int):
        return value
    if isinstance(value, pd.DataFrame):
        value = [
            dict(zip(value.columns, row, strict=True)) for row in value.astype(object).to_numpy()
        ]
    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple | pd.Series):
        return [as_json(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value if isinstance(value, int | float | str) else str(value)
