"""Files whose columns have types: Parquet, Stata, SPSS and R."""

import io
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pdes._files.codes import Codes, labelled, without_codes
from pdes._files.grid import MAX_BYTES, check_size
from pdes._files.sources import Format
from pdes._problems import InputError


@contextmanager
def reading_a(kind: Format) -> Iterator[None]:
    """Keep a library's warnings and errors from the user, and say what they mean."""
    try:
        with warnings.catch_warnings():
            # The libraries remark on classes and encodings, in words meant for their own callers.
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own
        raise InputError(f"The {kind} file is damaged or cut short ({error}).") from None


def read_typed(
    content: bytes,
    kind: Format,
    sheet: str | int | None,
    codes: Codes,
    notes: list[str],
) -> pd.DataFrame:
    """Return a file's table. `sheet` picks one of an R workspace's, and `codes` mean missing."""
    with reading_a(kind):
        if kind == "Parquet":
            frame = _parquet(content)
            for at, name in enumerate(frame.columns):
                if missing := codes(str(name)):
                    frame.isetitem(at, without_codes(frame.iloc[:, at].values, missing))
            return frame
        if kind == "R":
            from pdes._files.r_objects import read_frame  # slow to import

            frame = read_frame(content, sheet, codes, notes)
        else:
            frame = _stata_or_spss(content, kind, codes)
    if frame.index.dtype.kind in "iu":
        frame.index = pd.Index(np.arange(len(frame)) + 1, name="row")
    times = Counter(frame.columns)
    for name in (name for name in times if times[name] > 1):
        notes.append(f"Several columns are named {name!r}; their places were added.")
    frame.columns = pd.Index(
        [
            f"{name} (column {at + 1})" if times[name] > 1 else name
            for at, name in enumerate(frame.columns)
        ]
    )
    return frame


def _parquet(content: bytes) -> pd.DataFrame:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    layout = file.metadata
    check_size("The file", columns=len(file.schema_arrow))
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


def _stata_or_spss(content: bytes, kind: Format, codes: Codes) -> pd.DataFrame:
    import pyreadstat

    reader: Any = pyreadstat.read_dta if kind == "Stata" else pyreadstat.read_sav
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        path.write_bytes(content)
        layout = reader(str(path), metadataonly=True)[1]
        check_size(
            "The file",
            cells=(layout.number_rows or 0) * layout.number_columns,
            columns=layout.number_columns,
        )
        frame, layout = reader(str(path))
    for name in frame.columns:
        if layout.readstat_variable_types.get(name) == "float" and frame[name].dtype.kind == "f":
            # Stata keeps 0.1 in single precision, where it is 0.10000000149.
            frame[name] = frame[name].to_numpy(np.float32).astype(str).astype(float)
        values = without_codes(frame[name].to_numpy(), codes(name))
        frame[name] = labelled(values, layout.variable_value_labels.get(name, {}))
    table: pd.DataFrame = frame
    return table
