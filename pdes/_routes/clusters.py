"""The variance of a cluster trial."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Mask
from pdes._columns.inputs.designs import read_designs
from pdes._columns.inputs.validation import validate
from pdes._columns.outputs.details import columns_read
from pdes._columns.roles import only_roles
from pdes._columns.table import Columns
from pdes._effects.estimates import Estimates
from pdes._measures import forms
from pdes._options.values import ColumnMap

CLUSTERED = "variance adjusted for clusters"
UNADJUSTED = (
    "a cluster trial, taken as it stands: unless it is adjusted, supply cluster_size and icc"
)


@dataclass(frozen=True)
class Clustering:
    """Each row's factor on its variance, if the table has the columns, and what rows lack."""

    inflation: Floats | None
    reasons: dict[str, Mask]
    problems: list[pd.DataFrame]


UNCLUSTERED = Clustering(None, {}, [])


def adjust_for_clusters(
    table: Columns, given: ColumnMap, estimates: Estimates, *, needs_both: bool = False
) -> Clustering:
    """Multiply variances by 1 + (size − 1)·ICC, in place.

    With `needs_both`, a table that has only one of the two columns is left as it is.
    """
    roles = forms.CLUSTERS.roles
    said = read_designs(table, given).cluster
    positions = table.roles.find(roles, named := only_roles(given, roles))
    if not positions or (needs_both and len(positions) < 2 and not named):
        estimates.notes[UNADJUSTED] = said
        return UNCLUSTERED
    inputs = validate(table, forms.CLUSTERS, positions, "coerce")
    size, icc = inputs.values["cluster_size"], inputs.values["icc"]
    estimates.notes[UNADJUSTED] = said & np.isnan(size) & np.isnan(icc)
    reasons = inputs.reasons | {
        "a cluster trial with no ICC: supply it in a column icc": (size > 1) & np.isnan(icc),
        "a cluster trial with no cluster size: supply it in a column cluster_size": (icc > 0)
        & np.isnan(size),
    }
    inflation: Floats = np.nan_to_num(1 + (size - 1) * icc, nan=1)
    rows, root = inflation > 1, np.sqrt(inflation)
    estimates.variance = estimates.variance * inflation
    effect, low, high = estimates.effect, estimates.low, estimates.high
    with np.errstate(invalid="ignore"):
        estimates.low = np.where(rows, effect + root * (low - effect), low)
        estimates.high = np.where(rows, effect + root * (high - effect), high)
    estimates.facts["clustered", True] = rows
    estimates.facts[columns_read(table, positions)] = rows
    return Clustering(inflation, reasons, inputs.problems)
