"""What to do about cells that were refused."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pdes._advice import in_shell, next_step, option
from pdes._cells import number
from pdes._columns.by_label import ByLabel
from pdes._columns.headers.words import names_a_ratio
from pdes._columns.values import blank

# Numbers that sheets and statistics packages put where a value is missing.
MISSING_CODES = (-9, -88, -99, -888, -999, -9999, -99999)


def advice_on_cells(
    table: ByLabel, problems: Sequence[pd.DataFrame], unsure: Mapping[str, int]
) -> str:
    """Offer to leave rows out, unless that would choose them by their sign.

    `unsure` is the reading, if some of it rests on the words of a header alone.
    """
    cells = pd.concat(problems)
    values = np.array([number(value) for value in cells["value"]], dtype=float)
    if codes := [str(code) for code in MISSING_CODES if code in values]:
        words = f"If {' and '.join(codes)} means missing"
        if in_shell():
            return next_step(f"{words}, say so", missing=codes)
        return f"{words}, use pdes.read(..., missing={codes!r})."
    negative = cells["column"][values < 0]
    if ratios := [name for name in negative if names_a_ratio(str(name))]:
        return (
            f"No ratio is negative. If {ratios[0]!r} holds logs, name it as the effect, with its "
            f"variance or SE, and pass {option('measure', 'given')}."
        )
    if len(negative) or cells["rule"].str.contains("opposite sign").any():
        return "Correct them, or choose a measure that allows them."
    for name, own in cells.groupby("column", sort=False):
        count = own.index.nunique()
        filled = sum(int((~blank(table.at(at))).sum()) for at in table.positions(name))
        if count > 3 and 2 * count > filled:
            words = f"Most of {name!r} does not fit, so it may hold something else. Name each role"
            return next_step(words, columns={"ROLE": "<your column>"})
    if unsure:
        read = ", ".join(f"{table.labels[at]!r} as {role}" for role, at in unsure.items())
        return (
            f"This reading took {read}. If that is wrong, name each role with {option('columns')}. "
            f"If it is right, correct the cells, or leave those rows out with "
            f"{option('errors', 'coerce')}."
        )
    return next_step("Correct them, or leave those rows out", errors="coerce")
