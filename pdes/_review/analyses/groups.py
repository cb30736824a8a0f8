"""The rows for each value of `each`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pdes._arrays import Integers, Mask
from pdes._columns.rows.groups import members_of
from pdes._review.expressions.scope import Scope
from pdes._review.expressions.values import text_of


def groups_of(scope: Scope, names: Sequence[str], kept: Mask) -> dict[tuple[str, ...], Integers]:
    """Return the rows of each set of values: as they come, or in a column's `order`."""
    rows = np.flatnonzero(kept)
    if not names or not len(rows):
        return {(): rows} if len(rows) else {}
    ranks, levels = zip(*(_ranked(scope, name, rows) for name in names), strict=True)
    keys, codes = np.unique(np.column_stack(ranks), axis=0, return_inverse=True)
    return {
        tuple(texts[at] for texts, at in zip(levels, key, strict=True)): rows[members]
        for key, members in zip(keys, members_of(codes.ravel()), strict=True)
    }


def _ranked(scope: Scope, name: str, rows: Integers) -> tuple[Integers, list[str]]:
    """Return each row's place among a column's levels, and those levels."""
    cells = scope.cells(name)
    texts, codes = [*cells.texts, "(blank)"], cells.codes[rows]
    ordered = map(text_of, getattr(scope.column(name).dtype, "categories", ()))
    levels = list(dict.fromkeys([*ordered, *(texts[code] for code in pd.unique(codes))]))
    places = {text: at for at, text in enumerate(levels)}
    return np.array([places.get(text, -1) for text in texts])[codes], levels
