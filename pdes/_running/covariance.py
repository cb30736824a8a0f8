"""A covariance that was given for a whole table, as it applies to the rows of one analysis."""

from typing import Any

import numpy as np
import pandas as pd

from pdes._columns.table import Columns
from pdes._specification import Specification


def with_covariance_of(
    specification: Specification, whole: pd.DataFrame, part: pd.DataFrame
) -> Specification:
    """Cut the matrix down to some rows, and reverse it where their effects have been reversed."""
    matrix = specification.options["covariance"]
    if matrix is None:
        return specification
    paired = specification.rows.get("arm") is not None
    before = part.iloc[:, :0] if paired else whole
    if not paired and not part.index.equals(whole.index):
        rows = whole.index.get_indexer(part.index)
        before, matrix = whole.iloc[rows], _cut(matrix, whole, rows)
    if (specification.effects or {}).get("reverse", False) is not False:
        prefix = specification.all_roles["prefix"]
        now, earlier = (Columns(table).output.reversed_rows(prefix) for table in (part, before))
        matrix = _reversed(matrix, part, now ^ earlier)
    return specification.with_model(covariance=matrix)


def _ordered(matrix: Any, table: pd.DataFrame) -> Any:
    from pdes._models.inputs.matrices import by_labels  # slow to import

    ordered = by_labels(matrix, table)
    return matrix if ordered is None else ordered


def _cut(matrix: Any, whole: pd.DataFrame, rows: Any) -> Any:
    """A matrix of the wrong size is left for the model to refuse."""
    matrix = _ordered(matrix, whole)
    if np.shape(matrix) != (len(whole), len(whole)):
        return matrix
    if isinstance(matrix, pd.DataFrame):
        return matrix.iloc[rows, rows]
    matrix = matrix.tocsr() if hasattr(matrix, "tocsr") else np.asarray(matrix)
    return matrix[rows][:, rows]


def _reversed(matrix: Any, table: pd.DataFrame, rows: Any) -> Any:
    matrix = _ordered(matrix, table)
    if np.shape(matrix) != (len(table), len(table)):
        return matrix
    sign = np.where(rows, -1.0, 1.0)
    if hasattr(matrix, "tocsr"):
        return matrix.multiply(sign).multiply(sign[:, None])
    return matrix * np.outer(sign, sign)
