"""The sample sizes through which a double arcsine is shown."""

import numpy as np

from pdes._arrays import Floats, Integers
from pdes._columns.output_names import INFLATION
from pdes._columns.outputs.details import details_of
from pdes._columns.table import Columns
from pdes._measures.scales import Scale


def sample_sizes(table: Columns, variance: Floats, prefix: str) -> Floats:
    """Return each row's size, and 1; for combined rows, their harmonic mean and their number."""
    details = details_of(table, prefix)
    recorded = np.array([cell.get("sizes", (np.nan, 1)) for cell in details.distinct], dtype=float)
    sizes, counts = recorded[details.codes].T
    inflation = np.nan_to_num(table.numbers(prefix + INFLATION), nan=1)
    with np.errstate(all="ignore"):
        # A row's own variance is 1/(4n + 2), so it tells n even where the table has lost it.
        own = np.maximum((inflation / variance - 2) / 4, 1)
    return np.array([np.where(np.isnan(sizes), own, sizes), counts])


def sized(scale: Scale, table: Columns, variance: Floats, prefix: str, rows: Integers) -> Scale:
    """Return the scale that shows the pooled effect of some of a table's rows."""
    if not scale.needs_size or not len(rows):
        return scale
    sizes, counts = sample_sizes(table, variance, prefix)[:, rows]
    return scale.at_size(float(counts.sum() / (counts / sizes).sum()))
