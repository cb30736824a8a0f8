"""The cells of one column, whatever its dtype."""

from collections.abc import Hashable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdes._arrays import Integers

Column: TypeAlias = "pd.Series[Any]"


def private_copy(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a copy that later edits cannot reach. From pandas 3 on, an edit makes its own."""
    return frame.copy(deep=pd.__version__.startswith("2."))


def distinct_cells(column: Column) -> tuple[Integers, list[Any]]:
    """Number a column's values as they come, with −1 for a missing one, and list them."""
    try:
        codes, values = column.array.factorize()
    except TypeError:
        # Cells such as lists have no hash, and are told apart by their text.
        codes, values = column.astype(str).where(column.notna()).array.factorize()
    return codes, values.tolist()


def hashable(column: Column) -> Column:
    """Return a column that pandas can group by. Cells such as lists become their text."""
    if column.dtype != object or pd.api.types.infer_dtype(column) == "string":
        return column
    cells = [cell if isinstance(cell, Hashable) else str(cell) for cell in column]
    return pd.Series(cells, index=column.index, name=column.name, dtype=object)


def blank(column: Column) -> Any:
    """Mark the cells that are missing or hold only spaces."""
    if pd.api.types.is_numeric_dtype(column):
        return column.isna().to_numpy(dtype=bool)
    return filled_codes(column) < 0


def filled_codes(column: Column) -> Integers:
    """Number a column's values as they come, with −1 for a blank cell."""
    codes, values = distinct_cells(column)
    is_blank = [isinstance(value, str) and not value.strip() for value in values]
    return np.where(np.array([*is_blank, True])[codes], -1, codes)


def as_keys(column: Column) -> Column:
    """Return a column whose equal values pandas takes as equal, and whose gaps as one."""
    if isinstance(column.dtype, pd.ArrowDtype):
        arrow: Any = column.dtype.pyarrow_dtype
        if hasattr(arrow, "index_type"):
            cells = column.array.__arrow_array__().cast(arrow.value_type)  # type: ignore[attr-defined]
            plain = pd.arrays.ArrowExtensionArray(cells)
            column = pd.Series(plain, index=column.index, name=column.name)
    if column.dtype.kind == "f":
        # NumPy has one kind of gap, and adding zero turns −0 into 0.
        dtype = column.dtype if isinstance(column.dtype, np.dtype) else float
        values = column.to_numpy(dtype=dtype, na_value=np.nan) + 0
        return pd.Series(values, index=column.index, name=column.name)
    return column


def as_texts(column: Column) -> Any:
    """Return a column's cells as text, with "" for the blank ones."""
    return np.where(blank(column), "", column.astype(str).to_numpy(dtype=object))
