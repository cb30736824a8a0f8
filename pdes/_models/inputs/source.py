"""The table behind a result whose rows are not one effect each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import Mask
from pdes._columns.outputs.output import note_column


@dataclass(frozen=True)
class Source:
    """A private copy of a table, and the rows left out, as `Result.excluded` gives them."""

    frame: pd.DataFrame
    excluded: pd.DataFrame

    @classmethod
    def of(cls, frame: pd.DataFrame, names: "pd.Index[Any]", reasons: dict[str, Mask]) -> "Source":
        """Gather the reasons for which rows are left out."""
        texts = np.asarray(note_column(reasons, len(frame)), dtype=object)
        rows = np.flatnonzero(texts != "")
        left_out = {"study": np.asarray(names[rows]), "reason": texts[rows]}
        return cls(frame, pd.DataFrame(left_out, index=frame.index[rows]))
