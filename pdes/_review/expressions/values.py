"""What an expression gives for each row: a number, a cell of any kind, or a truth."""

import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Integers, Mask
from pdes._cells import number
from pdes._columns.rows.lookalikes import folded
from pdes._columns.values import Column, distinct_cells, filled_codes
from pdes._formatting import name_text


@dataclass(frozen=True, eq=False)
class Numbers:
    """NaN is a blank. `column` is the name of the one that they are, if any."""

    values: Floats
    column: str = ""

    @cached_property
    def blank(self) -> Mask:
        """The rows with no value."""
        return np.isnan(self.values)


@dataclass(frozen=True, eq=False)
class Truths:
    """`holds` is pandas' answer, in which a blank equals nothing. `blank` is where that decided."""

    holds: Mask
    blank: Mask
    column: str = ""


@dataclass(frozen=True, eq=False)
class Cells:
    """Each row's place among the distinct cells, or −1 for none.

    An expression may make an empty text, which counts as blank until it is joined to another.
    `is_written` marks text that was quoted or joined, which + joins even if it reads as a number.
    """

    codes: Integers
    distinct: list[Any]
    column: str = ""
    is_written: bool = False

    @cached_property
    def blank(self) -> Mask:
        """The rows with no value, or with only spaces."""
        blank: Mask = self.by_row([not text.strip() for text in self.texts], True, bool)
        return blank

    @cached_property
    def objects(self) -> Any:
        """Each row's cell, or None."""
        return pd.Series([*self.distinct, None], dtype=object).to_numpy()[self.codes]

    @cached_property
    def texts(self) -> list[str]:
        """The distinct cells as text."""
        return [text_of(cell) for cell in self.distinct]

    @cached_property
    def numbers(self) -> Floats:
        """Each row's number, or NaN."""
        numbers: Floats = np.array([*map(number, self.distinct), np.nan], dtype=float)[self.codes]
        return numbers

    @cached_property
    def alike(self) -> dict[object, list[int]]:
        """The places of the texts that differ only in case or spacing."""
        places: dict[object, list[int]] = {}
        for code, text in enumerate(self.texts):
            places.setdefault(folded(text), []).append(code)
        return places

    def by_row(self, of_distinct: list[Any], blank: object, dtype: type = object) -> Any:
        """Give each row what its distinct cell has."""
        return np.array([*of_distinct, blank], dtype=dtype)[self.codes]


Value: TypeAlias = Numbers | Truths | Cells


def text_of(cell: object) -> str:
    """Return a cell as text, in which 2001.0 is 2001 and a date is as in 2020-01-31."""
    if isinstance(cell, str):
        # An accent may be stored with its letter or after it, and looks the same.
        return unicodedata.normalize("NFC", cell)
    return str(cell).removesuffix(" 00:00:00") if hasattr(cell, "isoformat") else name_text(cell)


def of_column(column: Column, name: str = "") -> Value:
    """Return a column's values."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object).infer_objects()
    if column.dtype.kind == "b":
        return Truths(column.fillna(False).to_numpy(dtype=bool), column.isna().to_numpy(), name)
    if column.dtype.kind in "iuf":
        if getattr(column.dtype, "numpy_dtype", column.dtype) == np.float32:
            # In single precision, a cell that reads 0.1 is above the double 0.1.
            digits = column.to_numpy(dtype=np.float32, na_value=np.nan).astype(str)
            return Numbers(digits.astype(float), name)
        return Numbers(column.to_numpy(dtype=float, na_value=np.nan), name)
    return Cells(filled_codes(column), distinct_cells(column)[1], name)


def as_objects(value: Value, rows: Integers | slice = slice(None)) -> Any:
    """Return each row's cell, with None for a blank."""
    if isinstance(value, Cells):
        return value.objects[rows].copy()
    cells = value.values if isinstance(value, Numbers) else value.holds
    return np.where(value.blank[rows], np.array(None), cells[rows].astype(object))


def as_cells(value: Value) -> Cells:
    """Return any value as cells."""
    return value if isinstance(value, Cells) else of_objects(as_objects(value), value.column)


def of_objects(objects: Any, name: str = "") -> Cells:
    """Return some cells."""
    return Cells(*distinct_cells(pd.Series(objects, dtype=object)), name)


def as_array(value: Value) -> Any:
    """Return the column that holds a value."""
    if isinstance(value, Numbers):
        return value.values
    if isinstance(value, Truths):
        return pd.arrays.BooleanArray(value.holds.copy(), value.blank.copy())
    cells = np.where(value.blank, np.array(None), value.objects)
    # Numbers with a gap would otherwise stay objects.
    return pd.Series(cells, dtype=object).where(~value.blank, np.nan).infer_objects().array
