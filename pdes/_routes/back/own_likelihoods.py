"""Going back from a table's effects to what each study's own likelihood needs."""

import numpy as np

from pdes._arrays import Floats, Integers
from pdes._columns.output_names import INFLATION
from pdes._columns.outputs.details import Details
from pdes._columns.table import Columns
from pdes._effects.standardized import recovered
from pdes._measures.catalog import MEASURES
from pdes._measures.measure import NoncentralT
from pdes._pooling.independent.subsets import Effects


def scale_factors(
    table: Columns,
    data: Effects,
    codes: Integers,
    measures: list[str],
    details: Details,
    prefix: str,
) -> Floats:
    """Return each standardized row's b, k and f; NaN where they are not known."""
    factors = np.full((3, len(codes)), np.nan)
    dof = table.numbers(f"{prefix}dof")
    known = (dof > 0) & ~(table.numbers(prefix + INFLATION) > 1)
    for code, name in enumerate(measures):
        measure = MEASURES[name]
        if not isinstance(likelihood := measure.likelihood, NoncentralT):
            continue
        for place, cell in enumerate(details.distinct):
            rows = known & (codes == code) & (details.codes == place)
            chosen = cell.get("variance", "large_sample")
            f = dof[rows]
            with np.errstate(all="ignore"):
                b, k = recovered(
                    data.effect[rows],
                    data.variance[rows],
                    f,
                    f + likelihood.lost_dof,
                    variance=chosen if measure.variance == "chosen" else measure.variance,
                    unbiased=measure.chosen_by.get("unbiased", True),
                    as_published=bool(cell.get("as_published")),
                )
            factors[:, rows] = b, 1 / (f + 1) if likelihood.one_sample else k, f
    return np.where(np.isfinite(factors).all(axis=0) & (factors[1] > 0), factors, np.nan)
