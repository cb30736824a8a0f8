"""Dependent rows, turned into independent ones to which one variance adds alike."""

import numpy as np

from pdes._arrays import Floats
from pdes._pooling.dependent.blocks import Blocks
from pdes._pooling.dependent.marginal import Inverse
from pdes._pooling.dependent.terms import Grouping


def rotated(
    blocks: Blocks, sampling: Floats, between: Floats, columns: Floats
) -> tuple[Floats, Floats]:
    """Return v and T·columns, where T takes V + τ²A to diag(v + τ²). V and A are in blocks."""
    variance, turned = np.empty(len(columns)), np.empty(columns.shape)
    stacks = zip(blocks.members, blocks.stacks(sampling), blocks.stacks(between), strict=True)
    for members, errors, true in stacks:
        whitener = np.linalg.inv(np.linalg.cholesky(true))
        variance[members], axes = np.linalg.eigh(whitener @ errors @ whitener.swapaxes(1, 2))
        turned[members] = axes.swapaxes(1, 2) @ whitener @ columns[members]
    return variance, turned


def levels_as_rows(rest: Inverse, term: Grouping, basis: Floats) -> tuple[Floats, Floats, Floats]:
    """Return a variance and a row of the design for each level, given the `rest` of the model.

    The third is the information on the coefficients that lies within the levels.
    """
    factor = term.factor()
    weighted = rest.times(factor)
    precision, axes = np.linalg.eigh(factor.T @ weighted)
    seen = precision > 1e-12 * precision[-1]
    precision = precision[seen]
    design = axes[:, seen].T @ weighted.T @ basis / precision[:, None]
    return 1 / precision, design, basis.T @ rest.times(basis) - (design.T * precision) @ design


def separate_levels_as_rows(
    rest: Inverse, term: Grouping, basis: Floats
) -> tuple[Floats, Floats, Floats]:
    """The same, where the rest of the model does not link the levels."""
    weighted = rest.times(np.column_stack([np.ones(len(basis)), basis]))
    sums = term.indicator.T @ weighted
    precision, design = sums[:, 0], sums[:, 1:] / sums[:, :1]
    within = basis.T @ weighted[:, 1:] - (design.T * precision) @ design
    return 1 / precision[precision > 0], design[precision > 0], within
