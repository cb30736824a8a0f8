"""Small tables of published figures. `datasets/README.md` gives each one's source and columns."""

from pathlib import Path as _Path

import pandas as _pd

__all__ = ["load", "names"]

# A wheel carries the tables inside the package; a checkout keeps them beside it.
_PACKAGED = _Path(__file__).parent / "_data"
_FOLDER = _PACKAGED if _PACKAGED.is_dir() else _Path(__file__).parents[1] / "datasets"


def names() -> list[str]:
    """Return the names that `load` accepts."""
    return sorted(path.stem for path in _FOLDER.glob("*.csv"))


def load(name: str) -> _pd.DataFrame:
    """Return a fresh copy of a table.

    Examples:
        >>> import pdes
        >>> pdes.datasets.load("stroke").shape
        (9, 7)
    """
    if name not in names():
        raise ValueError(f"name={name!r} is not one of {', '.join(map(repr, names()))}.")
    return _pd.read_csv(_FOLDER / f"{name}.csv")
