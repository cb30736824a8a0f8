"""Options as the plain data of JSON and TOML, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pdes._options.fields import fields_of
from pdes._options.values import Name, Names, Reverse
from pdes._problems import InputError


def written(group: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return a group's options. TOML has no None and JSON no infinity, which are defaults."""
    data: dict[str, Any] = {}
    for name, value in given.items():
        if value is None or (
            isinstance(value, float) and value == np.inf == fields_of(group)[name].default
        ):
            continue
        is_one_name = fields_of(group)[name].type in (Name, Reverse)
        if name == "columns":
            data[name] = {role: _label(label) for role, label in value.items()}
        elif fields_of(group)[name].type == Names and isinstance(value, list):
            data[name] = list(map(_label, value))
        elif is_one_name and not isinstance(value, Mapping):
            data[name] = _label(value)
        else:
            data[name] = _plain(name, value)
    return data


def _label(label: Any) -> Any:
    """A column with a header of several rows is also found by those rows joined."""
    return " ".join(map(str, label)).strip() if isinstance(label, tuple) else _plain("", label)


def _plain(name: str, value: Any) -> Any:
    if isinstance(value, pd.DataFrame) and name == "related":
        table = {"index": value.index, "columns": value.columns, "data": value.to_numpy()}
        return _plain("", table)
    if name == "sets" and isinstance(value, pd.Series):
        # A mask is matched to the table by its index.
        rows = value.astype("boolean").fillna(False)
        return _plain(
            "a mask's index in sets", {"index": rows.index, "data": rows.to_numpy(dtype=bool)}
        )
    if name == "choices" and isinstance(value, pd.Index):
        return {"together": _plain("", value)}
    if name == "choices" and value is None:
        return {}
    if name == "choices" and getattr(value, "ndim", 0) == 2:
        raise InputError("choices= holds a matrix, which cannot be written down.")
    if hasattr(value, "tocoo"):
        entries = value.tocoo()
        table = {"rows": entries.row, "columns": entries.col, "values": entries.data}
        return _plain("", table) | {"size": int(value.shape[0])}
    if isinstance(value, Mapping):
        return {str(_label(key)): _plain(name, item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Index | pd.Series | pd.DataFrame):
        return _plain(name, np.asarray(value).tolist())
    if isinstance(value, list | tuple | range):
        return [_plain(name, item) for item in value]
    if value is None or isinstance(value, int | float | str):
        return value
    raise InputError(f"{name}= holds a {type(value).__name__}, which cannot be written down.")


def read(section: str, data: object) -> Any:
    """Return a section's options, with its matrices as the models take them."""
    if not isinstance(data, Mapping):
        raise InputError(f"The section {section!r} must map options to their values.")
    options = dict(data)
    try:
        if isinstance(related := options.get("related"), Mapping):
            options["related"] = {
                column: pd.DataFrame(**matrix) if isinstance(matrix, Mapping) else matrix
                for column, matrix in related.items()
            }
        if isinstance(sets := options.get("sets"), Mapping):
            options["sets"] = {
                name: _mask(**rows) if isinstance(rows, Mapping) else rows
                for name, rows in sets.items()
            }
        if isinstance(choices := options.get("choices"), Mapping):
            options["choices"] = {name: _choice(value) for name, value in choices.items()}
        if isinstance(matrix := options.get("covariance"), Mapping):
            from scipy import sparse  # slow to import

            entries = matrix["values"], (matrix["rows"], matrix["columns"])
            options["covariance"] = sparse.csr_array(entries, shape=(matrix["size"],) * 2)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"A matrix or a mask in the section {section!r} cannot be read: {error}"
        ) from None
    return options


def _mask(index: list[Any], data: list[bool]) -> "pd.Series[bool]":
    labels = [tuple(label) if isinstance(label, list) else label for label in index]
    return pd.Series(data, pd.Index(labels))


def _choice(value: Any) -> Any:
    """An empty table stands for None, and columns that go `together` are one choice."""
    if isinstance(value, list):
        return list(map(_choice, value))
    if isinstance(value, Mapping):
        return pd.Index(value["together"]) if value else None
    return value
