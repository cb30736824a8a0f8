"""How users are told of bad input and of what was assumed."""

import inspect
import warnings
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import in_shell
from pdes._arrays import Mask

_SHOWN = 20
_FIELDS = ["row", "column", "value", "rule"]
_PACKAGE = Path(__file__).parent


class InputError(ValueError):
    """A table or file cannot be used as it is. The message shows the first 20 problems.

    Attributes:
        problems: Every problem, one a row, with the columns `row`, `column`, `value` and `rule`.
            A problem with no single row or column has `None` there.
    """

    __module__ = "pdes"

    def __init__(self, message: str, problems: pd.DataFrame | None = None) -> None:
        super().__init__(message)
        self.problems = problem(message) if problems is None else problems


class OptionError(InputError, TypeError):
    """An option does not exist, or would not be used. Python's own word for that is TypeError."""


def problem(
    rule: str, row: object = None, column: object = None, value: object = None
) -> pd.DataFrame:
    """Describe one problem."""
    return pd.DataFrame([[row, column, value, rule]], columns=_FIELDS, index=[-1], dtype=object)


def bad_cells(column: "pd.Series[Any]", bad: Mask, rule: str) -> pd.DataFrame:
    """Describe the marked cells of a column. The result is indexed by their positions."""
    positions = np.flatnonzero(bad)
    cells = column.iloc[positions]
    fields = {"row": list(cells.index), "column": [column.name] * len(cells), "value": list(cells)}
    return pd.DataFrame(fields, index=positions, dtype=object).assign(rule=rule).astype(object)


def refusal(parts: Sequence[pd.DataFrame], advice: str = "") -> InputError:
    """Gather problems into one error, in the order of the table's rows."""
    problems = pd.concat(parts).sort_index(kind="stable")
    # Two routes may read one cell.
    problems = problems[~problems.reset_index().astype(str).duplicated().to_numpy()]
    problems = problems.reset_index(drop=True)
    lines = [_describe(*fields) for fields in problems.head(_SHOWN).to_numpy()]
    if len(problems) > _SHOWN:
        lines.append(
            f"and {len(problems) - _SHOWN} more"
            + ("" if in_shell() else ", all in the error's .problems")
        )
    if len(lines) > 1:
        lines = [f"{len(problems)} problems in the table:", *(f"  {line}" for line in lines)]
    return InputError("\n".join([*lines, advice]).rstrip(), problems)


def _describe(row: object, column: object, value: object, rule: object) -> str:
    if row is None:
        return str(rule)
    shown = repr(shorten(value)) if isinstance(value, str) else str(value)
    return f"row {row}, column {column!r}: {shown} {rule}"


def shorten(text: str, limit: int = 80) -> str:
    """Cut a text to a length that fits in a message."""
    return text if len(text) <= limit else text[: limit - 1] + "…"


def listing(names: Iterable[Hashable], limit: int = 40) -> str:
    """Quote names for a message."""
    items = [name.item() if isinstance(name, np.generic) else name for name in names]
    quoted = [repr(shorten(name) if isinstance(name, str) else name) for name in items[:limit]]
    more = f" and {len(items) - limit} more" if len(items) > limit else ""
    return ", ".join(quoted) + more


def counted(number: int, one: str, many: str = "") -> str:
    """Return "1 row" or "2 rows"."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def warn(message: str) -> None:
    """Raise a warning that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
