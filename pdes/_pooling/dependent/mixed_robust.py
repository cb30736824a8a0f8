"""CR2 errors for a mixed model, by turning it into one of independent rows.

CR2 is unchanged when a cluster's rows are rotated, so each is rotated onto the axes of its fitted
covariance. A term that crosses the clusters becomes coefficients, each held to zero by an added row
that is a cluster of its own (Henderson's equations). So its levels count as independent units too.
"""

from dataclasses import replace

import numpy as np

from pdes._arrays import Integers
from pdes._pooling.dependent.blocks import MOST_CELLS, Blocks
from pdes._pooling.dependent.mixed import Fitted
from pdes._pooling.dependent.robust import Sandwich, sandwich
from pdes._pooling.dependent.terms import Grouping, Term, contains


def crosses(term: Term, clusters: Integers) -> bool:
    """Whether a term links rows of different clusters."""
    if not isinstance(term, Grouping):
        return False
    return term.correlation is not None or not contains(clusters, term.codes)


def mixed_sandwich(fitted: Fitted, clusters: Integers) -> Sandwich:
    """Return the CR2 estimator. The clusters must hold the blocks of the sampling covariance."""
    model, blocks = fitted.model, Blocks(clusters)
    cells = (blocks.rows, blocks.columns)
    k, p = model.basis.shape
    entries = np.asarray(model.marginal.sampling[cells]).ravel()
    crossing = []
    for variance, term in zip(fitted.inverse.variances, model.marginal.terms, strict=True):
        if not (isinstance(term, Grouping) and crosses(term, clusters)):
            entries = entries + variance * term.entries(*cells)
        elif variance > 0:
            crossing.append((np.sqrt(variance), term))
    added = sum(term.count for _, term in crossing)
    if (k + added) * (p + added) > MOST_CELLS:
        raise ValueError(
            f"Robust errors for {k:,} rows, with {added:,} levels that cross the clusters, would "
            f"take too much memory: the limit for their product is {MOST_CELLS:,}."
        )
    data = np.column_stack([model.y, model.basis, *(sd * term.factor() for sd, term in crossing)])
    variances = np.ones(k + added)
    for members, stack in zip(blocks.members, blocks.stacks(entries), strict=True):
        variances[members], axes = np.linalg.eigh(stack)
        data[members] = axes.swapaxes(1, 2) @ data[members]
    data = np.vstack([data, np.eye(added, data.shape[1], 1 + p)])
    weighted = data[:, 1:].T / variances
    residuals = data[:, 0] - data[:, 1:] @ np.linalg.solve(
        weighted @ data[:, 1:], weighted @ data[:, 0]
    )
    units = np.r_[clusters, clusters.max() + 1 + np.arange(added)]
    augmented = sandwich(residuals, data[:, 1:], variances, units)
    covariance, whitener = augmented.covariance[:p, :p], augmented.whitener[:p]
    return replace(augmented, covariance=covariance * model.unit, whitener=whitener)
