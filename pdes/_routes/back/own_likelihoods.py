"""Going back from a table's effects to what each study's own likelihood needs."""

from typing import Any, NamedTuple

import numpy as np

from pdes._arrays import Floats, Integers, Mask
from pdes._columns.output_names import INFLATION
from pdes._columns.outputs.details import Details
from pdes._columns.table import Columns
from pdes._effects.standardized import Standardized, recovered
from pdes._measures.catalog import MEASURES
from pdes._measures.measure import NoncentralT
from pdes._pooling.independent.subsets import Effects


class Standardizing(NamedTuple):
    """Rows whose standardized effects came by one formula, with what they came from."""

    rows: Mask
    statistic: Standardized
    # The k of their distribution, which is not always that of their variance.
    scale: Floats
    # Those of `standardized.estimate`.
    options: dict[str, Any]


def standardizings(
    table: Columns,
    data: Effects,
    codes: Integers,
    measures: list[str],
    details: Details,
    prefix: str,
) -> list[Standardizing]:
    """Return the rows that are known to be multiples of a noncentral t."""
    found = []
    dof = table.numbers(f"{prefix}dof")
    known = (dof > 0) & ~(table.numbers(prefix + INFLATION) > 1)
    for code, name in enumerate(measures):
        measure = MEASURES[name]
        if not isinstance(likelihood := measure.likelihood, NoncentralT):
            continue
        for place, cell in enumerate(details.distinct):
            rows = known & (codes == code) & (details.codes == place)
            chosen = cell.get("variance", "large_sample")
            options = {
                "variance": chosen if measure.variance == "chosen" else measure.variance,
                "unbiased": measure.chosen_by.get("unbiased", True),
                "as_published": bool(cell.get("as_published")),
            }
            f, size = dof[rows], dof[rows] + likelihood.lost_dof
            with np.errstate(all="ignore"):
                b, k = recovered(data.effect[rows], data.variance[rows], f, size, **options)
            scale = 1 / (f + 1) if likelihood.one_sample else k
            rows[np.flatnonzero(rows)] = sound = np.isfinite(b + scale) & (scale > 0)
            if sound.any():
                statistic = Standardized(b[sound], k[sound], f[sound], size[sound])
                found.append(Standardizing(rows, statistic, scale[sound], options))
    return found


def scale_factors(kinds: list[Standardizing], size: int) -> Floats:
    """Return each standardized row's b, k and f; NaN where they are not known."""
    factors = np.full((3, size), np.nan)
    for rows, statistic, scale, _ in kinds:
        factors[:, rows] = statistic.b, scale, statistic.f
    return factors
