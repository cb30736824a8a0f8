"""The test that suits an analysis, and the comment that says why."""

from typing import NamedTuple

import numpy as np

from pdes._arrays import Integers
from pdes._models.solving.analysis import Analysis
from pdes._options.values import Test
from pdes._pooling.independent.subsets import by_group, pool_subsets


class Suited(NamedTuple):
    """A value of `test`, and its reason."""

    test: Test
    reason: str


FOR_UNKNOWN_ROWS = Suited(
    "fiducial",
    "Until the rows are settled, test is the fiducial one, which covers however few or unequal the "
    "studies are.",
)
FOR_NESTED_ROWS = Suited(
    "z",
    "The z test can cover too seldom with few or unequal studies. If you nest them, name the same "
    'column as cluster too; if you do not, write test = "fiducial".',
)
FOR_ACCURACY = Suited(
    "t", "The t test is drafted since z covers too seldom with few studies. With many, they agree."
)


def suited_to(analysis: Analysis, codes: Integers | None) -> Suited:
    """Judge a random-effects fit by z, or each group of its rows."""
    codes = np.zeros(analysis.k, dtype=int) if codes is None else codes
    count = int(codes.max()) + 1
    batches = by_group(codes, count)
    pooled = pool_subsets(analysis.studies.data, batches, count, analysis.model, judged=True)
    short = int(pooled["falls_short"].sum())
    if not short:
        if analysis.k == count:
            return Suited("z", "With one study, there is only the z test.")
        return Suited("z", "These studies are many and even enough for the z interval to cover.")
    where = f" in {short:,} of the {count:,} analyses" if count > 1 else ""
    return Suited(
        "fiducial",
        f"The studies are so few or so unequal that a 95% z interval may cover 90% or less{where}. "
        'The fiducial one covers, and is wider. For the numbers of metafor or RevMan, write "z".',
    )
