"""A sheet as rows of cells, numbered as a spreadsheet program shows them."""

import re
from dataclasses import dataclass, field
from typing import Any

from pdes._problems import InputError

MAX_BYTES = 250_000_000
MAX_CELLS = 20_000_000
MAX_COLUMNS = 10_000

# Stands in for a formula whose value the file does not hold.
UNSAVED = "<formula with no saved value>"

# What a spreadsheet shows for a formula that failed.
ERRORS = ("#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#N/A", "#SPILL!", "#CALC!")

_ADDRESS = re.compile(r"([A-Z]{1,3})([1-9]\d*)")
_INVISIBLE = str.maketrans("\xa0\u202f\u2009", "   ", "\u200b\ufeff\u200e\u200f")


@dataclass
class Grid:
    """`rows[0]` is row 1. An empty cell is "". Rows of a text file may differ in length."""

    rows: list[list[Any]]
    name: str = ""
    separator: str | None = None
    hidden: bool = False
    # Whether a text file stops without a line end, as one that was cut short does.
    ends_abruptly: bool = False
    notes: list[str] = field(default_factory=list)


def tidy(cell: Any) -> Any:
    """Strip a text of outer spaces and of characters that cannot be seen."""
    if not isinstance(cell, str):
        return cell
    return cell.strip() if cell.isascii() else cell.translate(_INVISIBLE).strip()


def filled(row: list[Any]) -> int:
    """Count the cells of a row that are not empty."""
    return len(row) - row.count("")


def text_of(cell: Any) -> str:
    """Return a cell as it reads, so that a study numbered 7 is not "7.0"."""
    return f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell)


def letters(column: int) -> str:
    """Return "A" for column 0."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def position(address: str) -> tuple[int, int]:
    """Return the row and the column of "C5", counted from 0."""
    if not (match := _ADDRESS.fullmatch(address.upper())):
        raise ValueError(f"{address!r} is not the address of a cell, such as 'C5'.")
    column = 0
    for letter in match[1]:
        column = 26 * column + ord(letter) - 64
    return int(match[2]) - 1, column - 1


def check_size(what: str, *, size: int = 0, cells: int = 0, columns: int = 0) -> None:
    """Refuse what is beyond the limits."""
    if size > MAX_BYTES:
        raise InputError(f"{what} is too large: the limit is {MAX_BYTES // 10**6} MB.")
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{what} has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. Keep those that "
            "the analysis needs. If each column is a study, turn the table so that each row is one."
        )
    if cells > MAX_CELLS:
        raise InputError(
            f"{what} is too large: it spans more than {MAX_CELLS:,} cells. If the table itself is "
            "smaller, delete the stray cells far below it or to its right."
        )
