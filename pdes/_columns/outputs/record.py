"""What was done to a table, kept in `DataFrame.attrs` so that a report can say it.

pandas drops attrs when tables that differ in them are joined, and a CSV does not hold them. So the
record holds nothing that a number depends on: without it, a report only says less.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

_KEY = "pdes"


def remember(frame: pd.DataFrame, topic: str, value: object) -> None:
    """Store a value, as plain JSON types, which Parquet needs."""
    frame.attrs = {**frame.attrs, _KEY: {**frame.attrs.get(_KEY, {}), topic: plain(value)}}


def recall(frame: pd.DataFrame, topic: str) -> Any:
    """Return what was stored, or None."""
    return frame.attrs.get(_KEY, {}).get(topic)


def plain(value: object) -> object:
    """Return a value as the types of JSON."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return value if value is None or isinstance(value, int | float | str) else str(value)
