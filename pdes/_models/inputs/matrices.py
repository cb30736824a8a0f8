"""The matrices that a user gives: a sampling covariance, and correlations between levels."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pdes._advice import option
from pdes._arrays import Floats, Integers
from pdes._columns.rows.lookalikes import folded
from pdes._formatting import name_text
from pdes._models.inputs.studies import Studies
from pdes._pooling.dependent.blocks import Blocks, linked
from pdes._pooling.dependent.terms import Matrix, Within, diagonal
from pdes._problems import InputError, counted, listing

# A matrix may have been rounded for print.
_ROUNDING = 1e-6
_VARIANCE_ROUNDING = 0.01


def by_labels(given: Any, frame: pd.DataFrame) -> pd.DataFrame | None:
    """Return a labelled matrix in the table's order, if its labels name all the table's rows.

    They may be those of the index or, if they are text, the values of a column.
    """
    if not isinstance(given, pd.DataFrame):
        return None
    down, across = (pd.Index(map(name_text, axis)) for axis in (given.index, given.columns))
    if not down.is_unique or len(down) != len(across):
        return None
    across = across if set(across) == set(down) else down
    keys: list[Any] = [frame.index]
    if _has_names(given):
        keys += [frame.iloc[:, at] for at in range(frame.shape[1])]
    for key in keys:
        names = pd.Index(map(name_text, key))
        if names.is_unique and names.isin(down).all():
            return given.iloc[down.get_indexer(names), across.get_indexer(names)]
    return None


def _has_names(given: pd.DataFrame) -> bool:
    return not all(name_text(label).isdigit() for label in given.index)


def in_table_order(given: Any, studies: Studies) -> tuple[Any, tuple[str, ...]]:
    """Return a covariance with its rows in the table's order, and a note if that is in doubt."""
    if not isinstance(given, pd.DataFrame):
        return given, ()
    ordered = by_labels(given, studies.table.frame)
    if ordered is None:
        note = "The covariance's labels do not name the table's rows, so it was used by position."
        return given, (note,) if _has_names(given) else ()
    if ordered.equals(given) or given.shape != ordered.shape or _has_names(given):
        return ordered, ()
    # The numbers 0, 1, 2 may be the rows' labels, or only those that pandas gave the matrix.
    if not _has_the_variances(given, studies):
        return ordered, ()
    if not _has_the_variances(ordered, studies):
        return given, ()
    if np.array_equal(ordered, given):
        return given, ()
    return ordered, (
        "The covariance was matched to the rows by its labels, which are in another order than "
        "the table's index. To use it by position, pass an array.",
    )


def _has_the_variances(given: pd.DataFrame, studies: Studies) -> bool:
    stated = pd.to_numeric(np.diag(given), errors="coerce")[studies.rows]
    return bool((np.abs(stated / studies.data.variance - 1) <= _VARIANCE_ROUNDING).all())


def read_covariance(given: Any, studies: Studies) -> Matrix:
    """Return a sparse matrix of all the table's rows, checked for those that are pooled."""
    name = option("covariance")
    size, rows = len(studies.names), studies.rows
    try:
        values = given if sparse.issparse(given) else np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a matrix of numbers.") from None
    if values.shape != (size, size):
        shape = " × ".join(map(str, values.shape)) or "one number"
        raise InputError(
            f"{name} is {shape}, and the table has {counted(size, 'row')}. It needs a row and a "
            "column for each, in the table's order."
        )
    whole = sparse.csr_array(values, dtype=float, copy=True)
    in_use, labels = whole[rows][:, rows].tocoo(), studies.table.frame.index[rows]
    if (bad := np.flatnonzero(~np.isfinite(in_use.data))).size:
        pair = f"{labels[in_use.row[bad[0]]]} and {labels[in_use.col[bad[0]]]}"
        raise InputError(f"{name} has no finite number for rows {pair}.")
    variance, stated = studies.data.variance, in_use.diagonal()
    if (unlike := np.flatnonzero(np.abs(stated / variance - 1) > _VARIANCE_ROUNDING)).size:
        at = unlike[0]
        raise InputError(
            f"The diagonal of {name} does not match the variances in "
            f"{counted(len(unlike), 'row')}: for row {labels[at]} it has {stated[at]:.6g}, and the "
            f"table {variance[at]:.6g}. Is it in the table's order?"
        )
    gaps = (in_use - in_use.T).tocoo()
    scale = np.sqrt(stated[gaps.row]) * np.sqrt(stated[gaps.col])
    if (uneven := np.flatnonzero(np.abs(gaps.data) > _ROUNDING * scale)).size:
        pair = f"{labels[gaps.row[uneven[0]]]} and {labels[gaps.col[uneven[0]]]}"
        raise InputError(f"{name} is not symmetric: it has two values for rows {pair}.")
    return ((whole + whole.T) / 2).tocsr()


def check_possible(rho: float, groups: Integers, *, strictly: bool = False) -> None:
    """Refuse a negative correlation that so many rows cannot all have with each other."""
    largest = int(np.bincount(groups).max(initial=0))
    if rho * (largest - 1) < -1 + 1e-12 * strictly:
        raise InputError(
            f"{option('rho', rho)} is impossible in a group of {largest} rows: the matrix is not "
            f"positive semi-definite below {-1 / (largest - 1):.3g}."
        )


def with_correlation(variance: Floats, groups: Integers, rho: float) -> Matrix:
    """Return the covariance of errors that have one correlation within each group."""
    check_possible(rho, groups)
    blocks, se = Blocks(groups), np.sqrt(variance)
    i, j = blocks.rows, blocks.columns
    return blocks.matrix(np.where(i == j, variance[i], rho * se[i] * se[j]))


def definite(sampling: Matrix, labels: "pd.Index[Any]") -> tuple[Matrix, list[str]]:
    """Refuse a matrix that is no covariance. A singular one is made invertible, with a note."""
    blocks, variance = Blocks(linked(sampling)), sampling.diagonal()
    i, j = blocks.rows, blocks.columns
    se = np.sqrt(variance)
    least = blocks.least_eigenvalues(Within(sampling).entries(i, j) / se[i] / se[j])
    rows = listing(labels[blocks.codes == blocks.codes[least.argmin()]], 8)
    if least.min() < -_ROUNDING / 2:
        raise InputError(
            f"The sampling covariance is not positive semi-definite, among rows {rows}: some "
            "combination of them would have a negative variance."
        )
    if least.min() > _ROUNDING / 2:
        return sampling, []
    note = (
        f"The sampling covariance is singular, among rows {rows}: the error of one follows from "
        "the others'. Their variances were raised by a millionth, and Q and I² mean little."
    )
    return sampling + diagonal(_ROUNDING * variance * (least <= _ROUNDING / 2)), [note]


def between_levels(
    given: pd.DataFrame, column: Hashable, levels: Sequence[Any]
) -> tuple[Floats, list[str]]:
    """Return the correlation of these levels, in their order, and any note."""
    name, places = f"The matrix for {column!r}", []
    for axis, kind in ((given.index, "row"), (given.columns, "column")):
        # A file has the levels as text, and a tree may differ in case and underscores.
        for spelling in (name_text, lambda level: folded(name_text(level).replace("_", " "))):
            labels = pd.Index([spelling(label) for label in axis])
            if not labels.is_unique:
                twice = listing(axis[labels.duplicated()], 5)
                raise InputError(f"{name} has more than one {kind} for {twice}.")
            positions = labels.get_indexer(pd.Index([spelling(level) for level in levels]))
            if positions.min() >= 0:
                break
        else:
            lacking = [level for level, at in zip(levels, positions, strict=True) if at < 0]
            raise InputError(
                f"{name} lacks a {kind} for {counted(len(lacking), 'level')}: "
                f"{listing(lacking, 8)}. It has {listing(axis, 4)}."
            )
        places.append(positions)
    try:
        values = given.iloc[places[0], places[1]].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold only numbers.") from None

    def refuse(bad: Floats, cause: str) -> None:
        if bad.any():
            raise InputError(f"{name} {cause} {listing(levels[at] for at in np.argwhere(bad)[0])}.")

    refuse(~np.isfinite(values), "has no finite number for")
    variances = np.diag(values)
    cause = "is no correlation (is it of distances?): its diagonal is not positive for"
    refuse(variances <= 0, cause)
    values = values / np.sqrt(variances) / np.sqrt(variances)[:, None]
    refuse(np.abs(values - values.T) > _ROUNDING, "is not symmetric: it has two values for")
    values = (values + values.T) / 2
    if (least := np.linalg.eigvalsh(values)[0]) < -_ROUNDING * len(values):
        raise InputError(
            f"{name} is not positive semi-definite: it has an eigenvalue of {least:.3g}."
        )
    notes = [] if np.allclose(variances, 1, atol=1e-4) else [f"{name} was scaled to a correlation."]
    return values + max(-least, 0) * np.eye(len(values)), notes
