"""Going back from a table's effects to what each study's own likelihood needs."""

import numpy as np

from pdes._arrays import Floats, Integers, Mask
from pdes._columns.outputs.details import Details
from pdes._columns.table import Columns
from pdes._effects.standardized import recovered
from pdes._measures.scales import INFLATION, MEASURES
from pdes._pooling.exact import study_likelihoods as kinds
from pdes._pooling.independent.subsets import Effects

ON_COUNTS = ("log_odds_ratio", "logit_proportion", "log_rate", "log_rate_ratio")


def is_noncentral(measure: str) -> bool:
    """Whether a measure is a multiple of a noncentral t."""
    return MEASURES[measure].scale.standardized and "dof" in MEASURES[measure].extra


def scale_factors(
    table: Columns,
    data: Effects,
    codes: Integers,
    measures: list[str],
    details: Details,
    prefix: str,
) -> Floats:
    """Return each standardized row's b, k and f; NaN where they are not known."""
    found, dof = np.full((3, len(codes)), np.nan), table.numbers(f"{prefix}dof")
    known = (dof > 0) & ~(table.numbers(prefix + INFLATION) > 1)
    for code, name in enumerate(measures):
        for place, cell in enumerate(details.distinct if is_noncentral(name) else ()):
            rows, measure = known & (codes == code) & (details.codes == place), MEASURES[name]
            chosen = cell.get("variance", "large_sample")
            f = dof[rows]
            with np.errstate(all="ignore"):
                b, k = recovered(
                    data.effect[rows],
                    data.variance[rows],
                    f,
                    f + (1 if name.startswith(("glass", "paired")) else 2),
                    variance=chosen if measure.variance == "chosen" else measure.variance,
                    unbiased=not name.endswith(("uncorrected", "cohens_d")),
                    as_published=bool(cell.get("as_published")),
                )
            # The published variance of Aoki's c has n − 1 where the distribution has n.
            found[:, rows] = b, 1 / (f + 1) if name.startswith("one_sample") else k, f
    return np.where(np.isfinite(found).all(axis=0) & (found[1] > 0), found, np.nan)


def of_counts(counts: Floats, measure: str) -> tuple[Floats, Mask]:
    """Return the rows' likelihoods, and mark those that hold nothing on the effect."""
    zero, empty = np.zeros(counts.shape[1]), np.zeros(counts.shape[1], dtype=bool)
    if len(counts) == 2:
        kind = kinds.POISSON if measure == "log_rate" else kinds.BINOMIAL
        return np.array([zero + kind, *counts, zero, zero]), empty
    a, first, c, second = counts
    if measure == "log_rate_ratio":
        return np.array([zero + kinds.BINOMIAL, a, a + c, np.log(first / second), zero]), a + c == 0
    cells = np.array([a, first - a, c, second - c])
    cells[:, (cells % 1 != 0).any(axis=0)] = np.nan
    return np.array([zero + kinds.HYPERGEOMETRIC, *cells]), (a + c == 0) | (a + c == first + second)
