"""The data frames and matrices in an R file.

The library parses the file, and only the objects wanted are converted here. Its own conversion
fails on functions and on some columns, and keeps one of two columns with the same name.
"""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd
import rdata

from pdes._advice import next_step, option
from pdes._files.codes import Codes, labelled, without_codes
from pdes._files.grid import check_size
from pdes._problems import InputError, listing

_TYPES = rdata.parser.RObjectType
_VECTORS = (_TYPES.LGL, _TYPES.INT, _TYPES.REAL, _TYPES.STR)


def read_frame(
    content: bytes, sheet: str | int | None, codes: Codes, notes: list[str]
) -> pd.DataFrame:
    """Return the file's data frame, or the one that `sheet` picks. `codes` mean missing."""
    tables = {name: item for name, item in _objects(content) if "data.frame" in _classes(item)}
    names = list(tables)
    if not names:
        raise InputError("The R file holds no data frame.")
    if sheet is None and len(names) > 1:
        words = f"The R file holds the data frames {listing(names)}. Choose one"
        raise InputError(next_step(words, sheet=names[0]))
    name = names[sheet or 0] if sheet in (None, *range(len(names))) else str(sheet)  # type: ignore[index]
    if name not in tables:
        raise InputError(
            f"{option('sheet', sheet)} is not in the file, which has {listing(names)}."
        )
    return _frame(tables[name], codes, notes)


def read_square(content: bytes) -> pd.DataFrame:
    """Return the file's only matrix or data frame. Without names, its labels count from 0."""
    found = {
        name: item
        for name, item in _objects(content)
        if len(_attribute(item, "dim")) == 2 or "data.frame" in _classes(item)
    }
    matrices = {name: item for name, item in found.items() if item.info.type in _VECTORS} or found
    if len(matrices) != 1:
        held = f"the matrices {listing(matrices)}" if matrices else "no plain matrix"
        raise InputError(f"The R file holds {held}. Save one with saveRDS(as.matrix(x), file).")
    (item,) = matrices.values()
    if "data.frame" in _classes(item):
        return _frame(item, lambda name: (), [])
    down, across = _dimnames(item)
    values = np.asarray(_vector(item), dtype=float).reshape(_attribute(item, "dim"), order="F")
    return pd.DataFrame(values, index=down or None, columns=across or None)


def _objects(content: bytes) -> Iterator[tuple[str, Any]]:
    """Yield a workspace's objects by name, or the one object of an .rds file, or its parts."""
    is_workspace = content[:2] == b"RD"
    try:
        top = rdata.parser.parse_data(content, extension=".rda" if is_workspace else ".rds").object
    except NotImplementedError as error:
        raise InputError(
            f"The R file is cut short, or holds an object that cannot be read ({error}). Save the "
            "table alone, with saveRDS()."
        ) from None
    if is_workspace:
        yield from _pairs(top)
    elif top.info.type == _TYPES.VEC and "data.frame" not in _classes(top):
        yield from zip(_attribute(top, "names"), top.value, strict=False)
    else:
        yield "", top


def _resolved(item: Any) -> Any:
    return item.referenced_object if item.info.type == _TYPES.REF else item


def _pairs(link: Any) -> Iterator[tuple[str, Any]]:
    """Yield the entries of one of R's linked lists."""
    while link is not None and link.info.type == _TYPES.LIST:
        yield _text(_resolved(link.tag).value) or "", _resolved(link.value[0])
        link = link.value[1]


def _text(item: Any) -> str | None:
    text: str | None = rdata.conversion.convert_char(item, default_encoding="utf-8")
    return text


def _vector(item: Any) -> Any:
    """Return a vector's values, with pandas's mark for each NA."""
    if item.info.type == _TYPES.STR:
        return pd.array([_text(text) for text in item.value], dtype="string")
    if item.info.type == _TYPES.REAL:
        return np.asarray(item.value, dtype=float)
    values, absent = np.ma.getdata(item.value), np.ma.getmaskarray(item.value)
    if item.info.type == _TYPES.LGL:
        return pd.arrays.BooleanArray(values.astype(bool), absent)
    return pd.arrays.IntegerArray(values.astype(np.int32), absent)


def _attribute(item: Any, name: str) -> list[Any]:
    found = dict(_pairs(item.attributes)).get(name)
    return [] if found is None or found.info.type not in _VECTORS else _vector(found).tolist()


def _classes(item: Any) -> list[str]:
    return _attribute(item, "class")


def _dimnames(item: Any) -> list[list[str]]:
    found = dict(_pairs(item.attributes)).get("dimnames")
    sides = [] if found is None else found.value
    return [_vector(s).tolist() if s.info.type in _VECTORS else [] for s in sides] or [[], []]


def _frame(item: Any, codes: Codes, notes: list[str]) -> pd.DataFrame:
    rows = _attribute(item, "row.names")
    # R stores the row names 1 to n as NA and −n.
    size = abs(rows[1]) if len(rows) == 2 and rows[0] is pd.NA else len(rows)
    check_size("The file", cells=size * len(item.value), columns=len(item.value))
    columns = list(_columns(item, "", codes, notes))
    frame = pd.DataFrame({at: values for at, (_, values) in enumerate(columns)})
    frame.columns = pd.Index([name for name, _ in columns])
    return frame.set_axis(rows) if rows and isinstance(rows[0], str) else frame


def _columns(frame: Any, start: str, codes: Codes, notes: list[str]) -> Iterator[tuple[str, Any]]:
    """Yield the columns. Those of a matrix or a frame within it are named as R prints them."""
    for own, item in zip(_attribute(frame, "names"), frame.value, strict=True):
        name, shape = f"{start}{own}", _attribute(item, "dim")
        if "data.frame" in _classes(item):
            yield from _columns(item, f"{name}.", codes, notes)
        elif item.info.type not in _VECTORS or len(shape) > 2:
            notes.append(f"Skipped column {name!r}, whose cells are not single values.")
        elif len(shape) == 2 and shape[1] != 1:
            values, height = without_codes(_vector(item), codes(name)), shape[0]
            for at, part in enumerate(_dimnames(item)[1] or range(1, shape[1] + 1)):
                yield f"{name}.{part}", values[at * height : (at + 1) * height]
        else:
            yield name, _column(item, codes(name))


def _column(item: Any, codes: Collection[float]) -> Any:
    values, classes = _vector(item), _classes(item)
    if "factor" in classes:
        levels = _attribute(item, "levels")
        cells = [None if code is pd.NA else levels[code - 1] for code in values.tolist()]
        known = [level for level in dict.fromkeys(levels) if level is not pd.NA]
        return pd.Categorical(cells, known, ordered="ordered" in classes)
    if "Date" in classes:
        return pd.to_datetime(pd.Series(values, dtype=float), unit="D").to_numpy()
    if "integer64" in classes:
        # The package bit64 keeps its integers in the bits of doubles.
        whole = values.view(np.int64)
        values = pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    # SPSS's own codes for a missing value, which haven can keep.
    values = without_codes(values, [*codes, *_attribute(item, "na_values")])
    if (labels := dict(_pairs(item.attributes)).get("labels")) is None:
        return values
    if not {"haven_labelled", "labelled"} & set(classes):
        return values
    names = _attribute(labels, "names")
    return labelled(values, dict(zip(_vector(labels).tolist(), names, strict=False)))
