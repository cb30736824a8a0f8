"""The table behind a result whose rows are not one effect each."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Mask
from pdes._columns.outputs.output import note_column
from pdes._formatting import name_text
from pdes._models.inputs.studies import Studies
from pdes._specification import Specification


@dataclass(frozen=True)
class Source:
    """A private copy of a table, the rows left out, and what was asked of it."""

    frame: pd.DataFrame
    excluded: pd.DataFrame
    specification: Specification
    # The role of each header that was read.
    columns: Mapping[str, str] = field(default_factory=dict)
    # What was derived or assumed in the rows in use, each as its kind, row, study and text.
    remarks: tuple[tuple[str, str, str, str], ...] = ()
    # Which group is taken from which.
    direction: str = ""


def left_out(frame: pd.DataFrame, names: "pd.Index[Any]", reasons: dict[str, Mask]) -> pd.DataFrame:
    """Gather the reasons for which rows are left out."""
    texts = np.asarray(note_column(reasons, len(frame)), dtype=object)
    rows = np.flatnonzero(texts != "")
    columns = {"study": np.asarray(names[rows]), "reason": texts[rows]}
    return pd.DataFrame(columns, index=frame.index[rows])


def remarks_on(studies: Studies) -> list[tuple[str, str, str, str]]:
    """Return what was derived or assumed in some studies' rows, as a `Source` keeps it."""
    labels = studies.table.frame.index
    return [
        (kind, name_text(labels[at]), name_text(studies.names[at]), texts[at])
        for kind, texts in (("derived", studies.derivations), ("note", studies.remarks))
        for at in studies.rows[texts[studies.rows] != ""]
    ]
