"""Files whose columns have types: Parquet, Stata, SPSS and R."""

import io
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import next_step, option
from pdes._files.grid import MAX_BYTES, check_size, text_of
from pdes._files.sources import Format
from pdes._problems import InputError, listing


def read_typed(content: bytes, kind: Format, sheet: str | int | None) -> pd.DataFrame:
    """Return a file's table. `sheet` picks one of an R workspace's."""
    try:
        with warnings.catch_warnings():
            # The libraries remark on classes and encodings, in words meant for their own callers.
            warnings.simplefilter("ignore")
            if kind == "Parquet":
                return _parquet(content)
            frame = _r(content, sheet) if kind == "R" else _stata_or_spss(content, kind)
    except InputError:
        raise
    except Exception as error:  # each library has errors of its own
        raise InputError(f"The {kind} file is damaged or cut short ({error}).") from None
    if frame.index.dtype.kind in "iu":
        frame.index = pd.Index(np.arange(len(frame)) + 1, name="row")
    return frame


def _parquet(content: bytes) -> pd.DataFrame:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    layout = file.metadata
    groups = [layout.row_group(at) for at in range(layout.num_row_groups)]
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    size = sum(group.total_byte_size for group in groups)
    check_size("The file, unpacked,", size=size, cells=sum(chunk.num_values for chunk in chunks))
    # A text is stored once however often it recurs, so its true size shows only on reading.
    texts = [chunk for chunk in chunks if "BYTE_ARRAY" in chunk.physical_type]
    if sum(chunk.total_uncompressed_size * chunk.num_values for chunk in texts) > MAX_BYTES:
        size = 0
        for name in {chunk.path_in_schema for chunk in texts}:
            largest = max(c.total_uncompressed_size for c in texts if c.path_in_schema == name)
            for batch in file.iter_batches(
                min(max(MAX_BYTES // largest, 1), 65_536), columns=[name]
            ):
                size += batch.nbytes
                check_size("The file, unpacked,", size=size)
    return pd.read_parquet(io.BytesIO(content))


def _stata_or_spss(content: bytes, kind: Format) -> pd.DataFrame:
    import pyreadstat

    reader: Any = pyreadstat.read_dta if kind == "Stata" else pyreadstat.read_sav
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        path.write_bytes(content)
        layout = reader(str(path), metadataonly=True)[1]
        check_size("The file", cells=(layout.number_rows or 0) * layout.number_columns)
        frame, layout = reader(str(path))
    for name in frame.columns:
        if layout.readstat_variable_types.get(name) == "float" and frame[name].dtype.kind == "f":
            # Stata keeps 0.1 in single precision, where it is 0.10000000149.
            frame[name] = frame[name].to_numpy(np.float32).astype(str).astype(float)
        frame[name] = _labelled(frame[name].to_numpy(), layout.variable_value_labels.get(name, {}))
    table: pd.DataFrame = frame
    return table


def _labelled(values: Any, labels: Mapping[Any, str]) -> Any:
    """Put labels in place of codes. Where only some, such as −99, have one, all become text."""
    column = pd.Series(values)
    present = column.dropna().unique()
    if not any(value in labels for value in present):
        return values
    if all(value in labels for value in present):
        order = list(dict.fromkeys(labels[value] for value in sorted(present)))
        return pd.Categorical(column.map(labels), categories=order)
    return column.map(
        lambda value: labels.get(value, text_of(value)), na_action="ignore"
    ).to_numpy()


def _r(content: bytes, sheet: str | int | None) -> pd.DataFrame:
    import rdata

    def from_haven(values: Any, attributes: Mapping[str, Any]) -> Any:
        if (codes := attributes.get("labels")) is None:
            return values
        names = next(iter(codes.coords.values())).to_numpy().tolist()
        return _labelled(values, dict(zip(np.ravel(codes).tolist(), names, strict=False)))

    def as_dates(days: Any, attributes: Mapping[str, Any]) -> Any:
        return pd.to_datetime(pd.Series(days), unit="D").to_numpy()

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "haven_labelled": from_haven, "Date": as_dates}
    parsed = rdata.parser.parse_data(content, extension=".rda" if content[:2] == b"RD" else ".rds")
    converted = rdata.conversion.convert(parsed, classes, default_encoding="utf-8")
    objects = converted if isinstance(converted, dict) else {"": converted}
    tables = {str(name): df for name, df in objects.items() if isinstance(df, pd.DataFrame)}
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
    check_size("The file", cells=tables[name].size)
    return tables[name].rename(columns=str)
