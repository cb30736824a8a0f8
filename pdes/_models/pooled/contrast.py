"""The test between subgroups."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from pdes._columns.headers.text import header_text
from pdes._models.inputs.moderators import Design
from pdes._models.solving.analysis import Analysis, Pooled
from pdes._pooling.estimates.estimator import Joint


def on_groups(analysis: Analysis, column: Hashable, groups: list[Any]) -> Analysis:
    """Return the regression with a mean for each group."""
    name, model = header_text(column), analysis.model
    # RevMan's variant takes Q about a Mantel–Haenszel estimate, which a regression does not have.
    model = replace(model, method="dl") if model.method == "mh_random" else model
    return replace(analysis, model=model, design=Design([(name,)], {name: groups}, intercept=False))


def needs_regression(analysis: Analysis, sizes: Sequence[int]) -> bool:
    """Whether a χ² of the groups' own estimates would not hold its level."""
    model = analysis.model
    return bool(analysis.dependence) or model.test != "z" or (model.random and min(sizes) == 1)


def by_regression(regression: Analysis) -> Joint:
    """Test that the groups' means are equal."""
    means = np.eye(regression.matrix.shape[1])
    return regression.solved.estimator.joint_test(means[1:] - means[0])


def by_wald(fits: Sequence[Pooled]) -> Joint:
    """Test that the groups' own estimates, each with its own SE, are of one value."""
    estimates, errors = np.array([(fit.estimate, fit.se) for fit in fits]).T
    q = float((((estimates - np.average(estimates, weights=errors**-2)) / errors) ** 2).sum())
    return Joint(q, float(scipy.special.chdtrc(len(fits) - 1, q)), len(fits) - 1, np.inf)
